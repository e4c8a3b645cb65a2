"""A file in, a `Recording` out."""

from ppgfeat.io.reading import find_recordings, read

__all__ = ["find_recordings", "read"]
