"""From one file to its table, as the command line and `extract_files` both do it."""

from dataclasses import dataclass

import pandas as pd

from ppgfeat._checks import as_positive, as_rate, check_choice
from ppgfeat.beats.polarity import POLARITIES, Polarity
from ppgfeat.features.catalogue import COLUMNS, Features, given, select
from ppgfeat.features.tables import beat_features
from ppgfeat.features.window_table import window_features
from ppgfeat.recording import Recording


@dataclass(frozen=True)
class Extraction:
    """The parameters that decide a table. `columns` are resolved, so they mean the same in any release."""

    columns: tuple[str, ...]
    optional: tuple[str, ...]  # signals that a file may lack, for only "all" asked for their columns
    window: float | None
    step: float | None
    fs: float | None
    channel: str | int | None
    polarity: Polarity
    decimal: str | None

    @classmethod
    def checked(
        cls,
        features: Features,
        window: float | None,
        step: float | None,
        fs: float | None,
        channel: str | int | None,
        polarity: Polarity,
        decimal: str | None,
    ) -> "Extraction":
        """Validate the parameters before any file is read."""
        check_choice(polarity, "polarity", POLARITIES)
        if window is None and step is not None:
            raise ValueError(f"step={step!r} needs a window; pass the window in seconds as well")
        names = [features] if isinstance(features, str) else list(features)
        selection, named = (
            select(asked, "beat" if window is None else "window", ["ecg", "abp"])
            for asked in (names, [name for name in names if name != "all"])
        )
        optional = tuple(sorted({"ecg", "abp"} - {group.needs for group, _ in named}))
        window = None if window is None else as_positive(window, "window")
        step = window if step is None else as_positive(step, "step")
        columns = tuple(column.name for _, column in selection)
        return cls(columns, optional, window, step, None if fs is None else as_rate(fs), channel, polarity, decimal)

    def table(self, recording: Recording) -> pd.DataFrame:
        """Return a row per pulse or window, without the columns of an optional signal that is absent."""
        absent = set(self.optional) - set(given(ecg=recording.ecg, abp=recording.abp))
        columns = [name for name in self.columns if COLUMNS[name][0].needs not in absent]
        ppg, fs, ecg, abp = recording.ppg, recording.fs, recording.ecg, recording.abp
        if self.window is None:
            return beat_features(ppg, fs, columns, ecg, abp, polarity=self.polarity)
        return window_features(ppg, fs, columns, self.window, self.step, ecg, abp, polarity=self.polarity)
