"""Write the feature reference from the catalogue, and draw the pictures from simulated data."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import ppgfeat

DOCS = Path(__file__).parent
LONGEST_LISTED = 100  # columns; a larger group shows its first two and its last
INTRODUCTION = """\
# Features

<!-- Written by docs/generate.py from the declarations in src/ppgfeat/features and from repeatability.csv. -->

`ppgfeat.catalog()` returns these tables as a DataFrame. Ask for a group, a column, or a list of them.
In `window_features`, a per-beat column is the median over the window's good pulses.

Heights, widths and areas are taken above the straight line from a pulse's onset to its offset. The unit
`1` is a pure number. `a.u.` is the unit of the PPG as given, so those columns scale with its gain; the
others do not. [Pulse shape](shape.md) gives the rules for the landmarks.

ICC says [how well a column repeats](shape.md#which-features-repeat) on 2.1 s segments of the same people, from 0 to 1.
It is blank where a column needs a longer signal or a second one.

![A pulse and its first three derivatives, with every landmark labelled](images/landmarks.png)
"""


def reference():
    sections = [INTRODUCTION]
    icc = pd.read_csv(DOCS / "repeatability.csv", dtype=str, index_col="name").ICC  # from benchmarks/shape.py
    for (group, level), rows in ppgfeat.catalog().groupby(["group", "level"], sort=False):
        lines = [
            f"| `{row.name}` | `{row.unit}` | {row.definition} | {row.source} | {icc.get(row.name, '')} |"
            for row in rows.itertuples()
        ]
        if len(lines) > LONGEST_LISTED:
            lines[2:-1] = ["| ... | | | | |"]
        count = f"{len(rows)} column{'s' * (len(rows) > 1)}"
        header = (
            f"## {group}\n\n{count} per {level}.\n\n| name | unit | definition | source | ICC |\n|---|---|---|---|---|"
        )
        sections.append("\n".join([header, *lines, ""]))
    return "\n".join(sections)


def draw():
    clean = ppgfeat.simulate(20, 500, 62, rise=0.13, reflection=0.45, reflection_delay=0.25)
    figure = Figure((6.5, 6), layout="constrained")
    ppgfeat.plot.pulse(clean.ppg, clean.fs, ax=figure.add_subplot())
    figure.savefig(DOCS / "images/landmarks.png", dpi=100)

    shaken = ppgfeat.simulate(20, 125, 66, reflection=0.45, noise=0.01, motion=0.15, seed=1)
    figure = Figure((12, 7), layout="constrained")
    axes = figure.subplot_mosaic("sss;pwg", height_ratios=(2, 4.6))
    for key, plot in zip("spwg", ("signal", "pulse", "widths", "gaussians"), strict=True):
        getattr(ppgfeat.plot, plot)(shaken.ppg, shaken.fs, ax=axes[key])
    figure.savefig(DOCS / "images/overview.png", dpi=100)


if __name__ == "__main__":
    (DOCS / "features.md").write_text(reference(), encoding="utf-8")
    draw()
