"""The command line: a thin shell over the library."""

from ppgfeat.cli.commands import main

__all__ = ["main"]
