"""Formats that are known but not read, and what to do about each."""

import re
from typing import NamedTuple

from ppgfeat.io.file import File


class Refused(NamedTuple):
    """A format that is not read."""

    name: str
    mark: bytes  # a pattern for its first bytes
    remedy: str


EXPORT, UNPACK = "export the signal as CSV", "unpack it, or pack it with gzip or zip"
REFUSED = (
    Refused("an old or encrypted Excel file", rb"\xd0\xcf\x11\xe0", "save it as .xlsx or .csv"),
    Refused("a pickle", rb"\x80[\x02-\x05]", "pickles are never loaded, for they can run code; save plain arrays"),
    Refused("a DICOM file", rb".{128}DICM", "extract the scanner's _PULS.log from it"),
    Refused("an SQLite database", rb"SQLite format 3", EXPORT),
    Refused("a Feather or Arrow file", rb"ARROW1|FEA1", "save it as Parquet"),
    Refused("a LabVIEW TDMS file", rb"TDS[mh]", EXPORT),
    Refused("a GDF file", rb"GDF \d\.\d\d", "convert it to EDF"),
    Refused("a BrainVision header", rb"(\xef\xbb\xbf)?Brain ?Vision Data Exchange", "convert the recording to EDF"),
    Refused("an R data file", rb"RD[AX][23]\n|X\n\x00\x00\x00[\x02\x03]", EXPORT),
    Refused("an SPSS file", rb"\$FL[23]", EXPORT),
    Refused("a Garmin FIT file", rb"[\x0c\x0e].{7}\.FIT", "it holds heart rates and intervals, not a PPG"),
    Refused("a WAV file", rb"RIFF.{4}WAVE", "load it with scipy.io.wavfile, and pass on the samples"),
    Refused("a video", rb".{4}ftyp|RIFF.{4}AVI |\x1a\x45\xdf\xa3", "save the mean colour of each frame as CSV"),
    Refused("a picture or a PDF", rb"\x89PNG|\xff\xd8\xff|%PDF-", EXPORT),
    Refused("XML or HTML", rb"(?i:(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html))", EXPORT),
    Refused("a 7z, RAR, bzip2, xz or zstd archive", rb"7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd", UNPACK),
    Refused("a beats file", rb'(\xef\xbb\xbf)?"?peak"?[,;\t]"?good\b', "give it as --beats, beside its recording"),
    Refused("a tar archive", rb".{257}ustar", "unpack it"),
    Refused("a Git LFS or git-annex pointer", rb"version https://git-lfs|/annex/objects/", "fetch its content"),
)


def check_not_refused(file: File) -> None:
    """Name the format of a file that is known not to be read."""
    for refused in REFUSED:
        if re.match(refused.mark, file.head, re.DOTALL):
            raise ValueError(f"it is {refused.name}, which ppgfeat does not read as a recording; {refused.remedy}")
