"""Write the formats into docs/files.md, from their declarations."""

import re
from pathlib import Path

from ppgfeat.io.formats import FORMATS
from ppgfeat.io.formats.refused import REFUSED

PAGE = Path(__file__).with_name("files.md")
MARKS = "<!-- written by docs/formats.py -->", "<!-- end of what is written -->"


def tables() -> str:
    rows = ["| format | extensions | extra | notes |", "|---|---|---|---|"]
    for known in sorted(FORMATS, key=lambda known: known.name.lower()):
        extensions = " ".join(f"`{extension}`" for extension in known.extensions)
        notes = known.notes + ("" if known.real_sample else ". Tested on made-up files only")
        rows.append(f"| {known.name} | {extensions} | {f'`{known.extra}`' if known.extra else ''} | {notes} |")
    refused = "; ".join(refused.name for refused in REFUSED)
    return "\n".join([*rows, "", f"These are not read, and the error says what to do instead: {refused}."])


def with_tables(page: str) -> str:
    before, _, after = re.split("|".join(MARKS), page)
    return f"{before}{MARKS[0]}\n\n{tables()}\n\n{MARKS[1]}{after}"


if __name__ == "__main__":
    PAGE.write_text(with_tables(PAGE.read_text("utf-8")), "utf-8")
