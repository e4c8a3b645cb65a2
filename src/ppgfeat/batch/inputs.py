"""The recordings that a run is given, each once, and the state of their files."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from ppgfeat.io.reading import PathLike, as_path, files_of, find_recordings


class FileState(NamedTuple):
    """What tells, without reading a file, that it has not changed."""

    name: str
    size: int
    changed: int  # ns since 1970


@dataclass(frozen=True)
class Input:
    """One recording."""

    label: str  # its path as the user wrote it
    path: Path  # absolute. A link to a file stays a link, for its name and its sidecars matter
    files: tuple[Path, ...]  # all that reading it may open; none if it is out of reach
    states: frozenset[FileState]

    @classmethod
    def at(cls, given: PathLike) -> "Input":
        """Look at a recording's files."""
        written = as_path(given, "each of paths")
        path = real(written.parent) / written.name
        label = os.fsencode(given).decode(errors="replace")
        try:
            found = {file: file.stat() for file in sorted(files_of(path))}
        except OSError:
            found = {}
        states = frozenset(FileState(file.name, state.st_size, state.st_mtime_ns) for file, state in found.items())
        return cls(label, path, tuple(found), states)

    @property
    def size(self) -> int:
        """The bytes in its files."""
        return sum(state.size for state in self.states)

    @cached_property
    def digest(self) -> str | None:
        """A hash of what its files hold, whatever they are called; None if one cannot be read."""
        try:
            return hashlib.sha256(b"".join(sorted(map(_hash, self.files)))).hexdigest()[:32]
        except OSError:
            return None


def list_inputs(paths: PathLike | Iterable[PathLike], out: Path) -> list[Input]:
    """Return the recordings that `paths` names. Of paths that lead to the same files, the first counts."""
    inputs: dict[frozenset[Path], Input] = {}
    for found in map(Input.at, _search(paths, out) if isinstance(paths, str | os.PathLike) else paths):
        inputs.setdefault(frozenset(map(real, found.files or [found.path])), found)
    if not inputs:
        raise ValueError("paths names no recording; pass files, or a folder that holds some")
    return list(inputs.values())


def real(path: Path) -> Path:
    """Follow links as far as they lead. `Path.resolve` raises on a loop."""
    return Path(os.path.realpath(path))


def _search(given: PathLike, out: Path) -> list[PathLike]:
    if not as_path(given).is_dir():
        return [given]
    return [path for path in find_recordings(given) if out not in real(path).parents]


def _hash(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
