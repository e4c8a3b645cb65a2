"""The page of a recording."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ppgfeat import plot
from ppgfeat._checks import as_signal
from ppgfeat.beats.coverage import coverage
from ppgfeat.beats.detection import find_beats
from ppgfeat.beats.polarity import Polarity
from ppgfeat.beats.record import Beats
from ppgfeat.features.catalogue import COLUMNS
from ppgfeat.features.tables import beat_features
from ppgfeat.features.window_table import window_features
from ppgfeat.io.reading import PathLike
from ppgfeat.plot import style
from ppgfeat.recording import Recording
from ppgfeat.report.pages import picture, write_page

if TYPE_CHECKING:
    pass

CLOSE_UP = 12.0  # s
TREND_WINDOW = 60.0  # s; recordings of under five such windows show each pulse instead
MOST_TREND_POINTS = 600
FATES = {  # what became of each second: its colour, and the words for it
    "good": (style.BLUE, "good pulses"),
    "rejected": (style.ORANGE, "pulses that are unlike their neighbours, noisy or clipped"),
    "pulseless": (style.SKY, "no whole pulse: a pause, noise, or the cut pulses at an end"),
    "flat": (style.PURPLE, "flat or saturated signal"),
    "missing": (style.GREY, "missing samples"),
}
HEADLINE = ("heart_rate", "rmssd", "sdnn", "respiratory_rate")
KEY_FEATURES = (
    "pulse_rate",
    "cp",
    "sut",
    "width50",
    "amplitude",
    "perfusion",
    "reflection_index",
    "b_over_a",
    "aging_index",
)


def write_report(
    recording: Recording, path: PathLike, *, title: str = "PPG recording", polarity: Polarity = "auto"
) -> Path:
    """Write one HTML page that says what was read, how much is usable, and what the pulses look like.

    Returns
    -------
    Path
        Where the page is. It needs no other file and no network.
    """
    if not isinstance(recording, Recording):
        raise TypeError(f"recording must be a ppgfeat.Recording, as from read, got {type(recording).__name__}")
    ppg, fs = as_signal(recording.ppg), recording.fs
    beats = find_beats(ppg, fs, polarity=polarity)
    table = beat_features(ppg, fs, beats=beats)
    overall = window_features(ppg, fs, HEADLINE, beats=beats).iloc[0]
    seconds = coverage(ppg, beats)
    figures = {"signal": _signal_figures(ppg, beats), "pulse": [], "trends": []}
    if beats.good.any():
        shapes = {
            "The typical pulse": plot.typical_pulse,
            "Landmarks": plot.pulse,
            "Widths": plot.widths,
            "Gaussian fit": plot.gaussians,
        }
        figures["pulse"] = [picture(name, style.SQUARE, partial(draw, ppg, fs, beats)) for name, draw in shapes.items()]
        figures["trends"] = _trend_figures(ppg, beats, table)
    way_up = "upside down" if beats.inverted else "upright"
    return write_page(
        "recording.html",
        path,
        title=title,
        facts={
            "Channel": recording.channel or "unnamed",
            "Rate": f"{fs:g} Hz",
            "Length": _duration(recording.seconds),
            "Start": f"{recording.start:%Y-%m-%d %H:%M:%S %Z}" if recording.start else "not recorded",
            "Which way up": way_up if beats.good.any() or polarity != "auto" else "cannot tell",
            "Pulses": f"{beats.good.sum():,} good of {len(beats):,}",
        },
        usable=seconds["good"] / recording.seconds,
        fates=[
            (*FATES[kind], seconds[kind] / recording.seconds, _duration(seconds[kind]))
            for kind in FATES
            if seconds[kind]
        ],
        headline=[(name, _number(overall[name]), COLUMNS[name][1].unit) for name in HEADLINE],
        figures=figures,
        key_features=_summary(table[table.good][list(KEY_FEATURES)]),
        all_features=_summary(table[table.good].iloc[:, 3:]),
    )


def _signal_figures(ppg: np.ndarray, beats: Beats) -> list[tuple[str, str]]:
    draw, length = partial(plot.signal, ppg, beats.fs, beats), len(ppg) / beats.fs
    figures = [picture("The whole recording", style.WIDE, draw)]
    start = 0.0
    if length > 2 * CLOSE_UP:
        middle = (
            np.percentile(beats.peak[beats.good], 50, method="nearest") / beats.fs if beats.good.any() else length / 2
        )
        start = float(np.clip(middle - CLOSE_UP / 2, 0, length - CLOSE_UP))
        figures.append(picture("A close-up", style.WIDE, partial(draw, start=start, stop=start + CLOSE_UP)))
    near = ppg[int(start * beats.fs) :][: int(2 * CLOSE_UP * beats.fs)]
    return [
        *figures,
        picture("The spectrum there" if start else "The spectrum", style.WIDE, partial(plot.spectrum, near, beats.fs)),
    ]


def _trend_figures(ppg: np.ndarray, beats: Beats, table: pd.DataFrame) -> list[tuple[str, str]]:
    length, names = len(ppg) / beats.fs, ["pulse_rate", "amplitude", "width50"]
    if length >= 5 * TREND_WINDOW:
        names = ["heart_rate", "rmssd", "respiratory_rate", *names[1:]]
        table = window_features(ppg, beats.fs, names, max(TREND_WINDOW, length / MOST_TREND_POINTS), beats=beats)
    size = (style.WIDE[0], 2.3)
    return [picture(COLUMNS[name][1].definition, size, partial(plot.trends, table, name)) for name in names]


def _summary(table: pd.DataFrame) -> list[tuple[str, ...]]:
    quartiles = table.quantile([0.5, 0.25, 0.75])
    return [
        (name, *map(_number, quartiles[name]), COLUMNS[name][1].unit, COLUMNS[name][1].definition) for name in table
    ]


def _number(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.3g}"


def _duration(seconds: float) -> str:
    size, symbol = style.time_unit(seconds)
    return f"{seconds / size:.1f} {symbol}"
