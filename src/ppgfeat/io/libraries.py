"""Keeping a format's library from printing, and hearing what it has to say."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

from ppgfeat._checks import foreign_warnings


@contextmanager
def hushed(library: str) -> Iterator[io.StringIO]:
    """Gather what `library` prints or logs as an error, and drop its warnings. Our threads take turns."""
    said = io.StringIO()
    handler, logger = logging.StreamHandler(said), logging.getLogger(library)
    handler.setLevel(logging.ERROR)
    with foreign_warnings(), redirect_stdout(said):
        before = logger.handlers, logger.propagate
        logger.handlers, logger.propagate = [handler], False
        try:
            yield said
        finally:
            logger.handlers, logger.propagate = before
