"""Opening gzip files, zip files and folders, in memory and within limits."""

import gzip
import io
import re
import zlib
from collections.abc import Sequence
from pathlib import PurePosixPath
from zipfile import ZipFile

LARGEST = 8 * 2**30  # bytes expanded; a week at 125 Hz is about 1.5 GB of text
ALWAYS_ALLOWED = 256 * 2**20  # bytes expanded, however small the archive
HIGHEST_RATIO = 100  # above that size; recordings compress 3 to 20 times
CHUNK = 2**24
GZIP_MARK = b"\x1f\x8b"
GZIP_WINDOW, BARE_WINDOW = 16 + zlib.MAX_WBITS, -zlib.MAX_WBITS  # how zlib is told the wrapping
ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")


def check_expansion(expanded: int, packed: int) -> None:
    """Refuse an archive that grows beyond any recording."""
    limit = min(LARGEST, max(ALWAYS_ALLOWED, HIGHEST_RATIO * packed))
    if expanded > limit:
        raise ValueError(
            f"it expands past {limit / 2**20:,.0f} MiB, the limit for an archive of its size; "
            "if it is a real recording, unpack it yourself"
        )


def gunzip(packed: bytes) -> bytes:
    """Expand a gzip file. Its stated size cannot be trusted, so the limit is checked on the way."""
    expanded = io.BytesIO()
    with gzip.GzipFile(fileobj=io.BytesIO(packed)) as file:
        while chunk := file.read(CHUNK):
            expanded.write(chunk)
            check_expansion(expanded.tell(), len(packed))
    return expanded.getvalue()


def inflated_size(packed: bytes, window: int = zlib.MAX_WBITS) -> tuple[int, bool]:
    """Measure deflated data, within the limit, before a library expands it without one. Say whether it is whole."""
    size, rest, inflater = 0, packed, zlib.decompressobj(window)
    while True:
        chunk = inflater.decompress(rest, CHUNK)
        size += len(chunk)
        check_expansion(size, len(packed))
        rest = inflater.unconsumed_tail
        if inflater.eof and window == GZIP_WINDOW and inflater.unused_data.startswith(GZIP_MARK):
            rest, inflater = inflater.unused_data, zlib.decompressobj(window)
        elif inflater.eof or not (chunk or rest):
            return size, inflater.eof


def open_zip(packed: bytes) -> ZipFile:
    """Open a zip file whose members, which never outgrow their stated sizes, fit the limit."""
    archive = ZipFile(io.BytesIO(packed))
    check_expansion(sum(member.file_size for member in archive.infolist()), len(packed))
    return archive


def is_hidden(name: str) -> bool:
    """Tell whether any part of a relative path is an operating system's or an editor's own."""
    return any(part.startswith((".", "__MACOSX", "~$")) for part in PurePosixPath(name).parts)


def main_member(names: Sequence[str]) -> str:
    """Choose, among the files of an export, the one that holds the PPG."""
    visible = [name for name in names if not is_hidden(name) and not name.endswith("/")]
    for pattern in (r"(^|/)bvp\.csv$", r"\.hea$", r"(ppg|bvp|pleth|physio)[^/]*(?<!\.json)$", r""):
        matching = [name for name in visible if re.search(pattern, name, re.IGNORECASE)]
        if len(matching) == 1:
            return matching[0]
        if matching:
            listed = ", ".join(sorted(matching)[:8]) + (", ..." if len(matching) > 8 else "")
            raise ValueError(f"it holds {len(matching)} files that could be the recording ({listed}); pass one")
    raise ValueError("it holds no file")
