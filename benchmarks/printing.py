"""The command line and the output that every benchmark shares."""

import argparse
from pathlib import Path


def data_folder(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder of recordings that benchmarks/README.md describes")
    folder = parser.parse_args().data
    if not folder.is_dir():
        parser.error(f"{folder} is not a folder")
    return folder


def show(title, rows, digits=1):
    """Print dictionaries as a Markdown table."""
    rows = list(rows)
    names = list(dict.fromkeys(name for row in rows for name in row))
    cells = [
        [f"{v:.{digits}f}" if isinstance(v := row.get(name, ""), float) else str(v) for name in names] for row in rows
    ]
    lines = ["| " + " | ".join(line) + " |" for line in (names, ["---"] * len(names), *cells)]
    print(f"\n{title}\n", *lines, sep="\n", flush=True)
