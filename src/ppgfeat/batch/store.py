"""The data set's folder. Only the run that holds its lock changes what a reader sees; workers write drafts."""

import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ppgfeat._checks import require, warn
from ppgfeat.batch.manifest import MANIFEST
from ppgfeat.batch.parts import PART_NAME, Part
from ppgfeat.io.writing import UNFINISHED

LOCK = ".lock"


@contextmanager
def claimed(out: Path) -> Iterator[None]:
    """Keep other runs out of a new or earlier data set. The system frees the lock of a run that is killed."""
    if out.exists() and not out.is_dir():
        raise ValueError(f"out must be a folder, but {out} is a file")
    out.mkdir(parents=True, exist_ok=True)
    visible = [path.name for path in out.iterdir() if not path.name.startswith(".")]
    if visible and MANIFEST not in visible:
        raise ValueError(f"{out} holds other files; give out a new or empty folder")
    filelock = require("filelock", "batch")
    with ExitStack() as stack:
        try:
            stack.enter_context(filelock.FileLock(out / LOCK, timeout=0))
        except filelock.Timeout:
            raise ValueError(f"another run is writing to {out}; wait for it to end, or use another folder") from None
        except NotImplementedError:
            warn(f"the file system of {out} has no locks, so start no other run on it meanwhile")
        stack.callback(_remove_drafts, out)
        yield


def read_parts(out: Path) -> list[Part]:
    """Return the parts, and remove any that is damaged, so that its recordings are redone."""
    parts = []
    for path in sorted(path for path in out.iterdir() if PART_NAME.fullmatch(path.name)):
        if part := Part.read(path):
            parts.append(part)
        else:
            path.unlink()
    return parts


def new_draft(out: Path) -> Path:
    """Name a file that readers pass over."""
    return out / f".{uuid.uuid4().hex}{UNFINISHED}"


def publish(draft: Path, position: int) -> None:
    """Make a draft a part. `position` is that of its first recording, so that readers get the rows in order."""
    draft.replace(draft.with_name(f"{position:08}-{uuid.uuid4().hex[:12]}.parquet"))


def _remove_drafts(out: Path) -> None:
    for draft in out.glob(f".*{UNFINISHED}"):
        draft.unlink(missing_ok=True)
