"""From a file's channels to a `Recording`, with an account of what was decided."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np

from ppgfeat._checks import FloatArray
from ppgfeat.io.channels import INTERVALS, best_pulse, candidates, having, listing, optical
from ppgfeat.io.companions import Companions
from ppgfeat.io.file import File
from ppgfeat.io.names import OPTICAL, Role
from ppgfeat.io.source import Channel, Source, Trust
from ppgfeat.io.time.choosing import SAME_PACE
from ppgfeat.io.time.clocks import SAMPLE
from ppgfeat.io.time.placing import Ruling, alongside, rule, same_rows
from ppgfeat.recording import Provenance, Recording

MOST_MISSING = 0.1  # of the samples, without a warning
TREND_RATE = 2.0  # Hz; a row to a beat, or to a second, is slower
HEART_RATES = (25.0, 220.0)  # bpm
HEARTBEATS = (0.25, 2.5)  # s from one to the next


def assemble(source: Source, file: File) -> tuple[Recording, list[str]]:
    """Choose the PPG and put everything on its grid. Return the recording, and the doubts to warn of."""
    if file.clock_name and not source.columns:
        raise ValueError(f"clock={file.clock_name!r} names a column, but this format has none; pass 'auto' or None")
    channels = _distinct(source.channels)
    options = candidates(channels, file.channel)
    rulings = _rulings(options, source, file)
    if file.channel is None and options[0].role not in OPTICAL:
        _check_is_waveform(options[0], rulings[options[0]].grid.fs, channels)
    placed = {option: rulings[option].place(option) for option in options}
    chosen = options[best_pulse([(placed[option], rulings[option].grid.fs) for option in options])]
    ruling, fs = rulings[chosen], rulings[chosen].grid.fs

    def on_grid(channel: Channel) -> FloatArray | None:
        return (
            placed[channel] if channel in placed and same_rows(channel, chosen) else alongside(channel, chosen, ruling)
        )

    shining = {chosen, *optical(channels)}
    lights = {c.name: samples for c in channels if c in shining and (samples := on_grid(c)) is not None}
    companions = Companions([channel for channel in channels if channel is not chosen], fs, on_grid)
    recording = Recording(
        placed[chosen],
        fs,
        companions.ecg(),
        companions.abp(),
        start=source.start and source.start + timedelta(seconds=ruling.grid.delay),
        channel=chosen.name,
        channels=lights,
        acc=companions.acc(),
        start_in_scan=source.start_in_scan,
    )
    doubts = [*source.notes, *ruling.notes, *_doubts(recording, chosen, file)]
    roles = dict.fromkeys(source.columns, "not used") | {c.name: _role(c, companions.used) for c in channels}
    roles |= dict.fromkeys(lights, "optical") | {chosen.name: "the PPG"}
    if ruling.clock and ruling.clock.name in roles:
        roles[ruling.clock.name] = "the clock"
    notes = (*doubts, *companions.remarks)
    provenance = Provenance(source.format, roles, _clock_in_words(ruling, chosen, file), ruling.rate, notes)
    return replace(recording, provenance=provenance), doubts


def _distinct(channels: list[Channel]) -> list[Channel]:
    """Number the channels that repeat a name."""
    names = [channel.name for channel in channels]
    return [
        replace(channel, name=f"{channel.name} ({seen + 1})") if (seen := names[:k].count(channel.name)) else channel
        for k, channel in enumerate(channels)
    ]


def _rulings(options: list[Channel], source: Source, file: File) -> dict[Channel, Ruling]:
    """Time each candidate; once for all that were sampled together."""
    rulings: dict[Channel, Ruling] = {}
    for option in options:
        shared = next((ruling for other, ruling in rulings.items() if same_rows(option, other)), None)
        ruling = shared or rule(option, file.fs, source.rate_origin, use_clock=file.clock is not None)
        if ruling is None:
            hint = "; if these are intervals between beats, use ppgfeat.interval_features"
            raise ValueError(
                f"it gives no sampling rate; pass fs= in Hz ({listing(source.channels)})"
                + hint * _could_be_intervals(option)
            )
        rulings[option] = ruling
    return rulings


def _check_is_waveform(channel: Channel, fs: float, channels: list[Channel]) -> None:
    """Refuse a file of beats or trends, in which a channel passed for the PPG only for want of another."""
    if _spaced_by_itself(channel) or (fs < TREND_RATE and having(channels, Role.INTERVAL)):
        raise ValueError(INTERVALS)
    if fs < TREND_RATE:
        raise ValueError(f"its rows come at {fs:.3g} Hz, so it holds trends and no PPG ({listing(channels)})")


def _doubts(recording: Recording, chosen: Channel, file: File) -> Iterator[str]:
    if file.fs and abs(file.fs / recording.fs - 1) > SAME_PACE:
        yield f"its own rate of {recording.fs:g} Hz is used instead of fs={file.fs:g}, unless you pass clock=None"
    if (missing := recording.missing) > MOST_MISSING:
        yield f"{100 * missing:.0f} % of its samples are missing"
    if file.channel is None and chosen.role is Role.DERIVED and _keeps_within(chosen, HEART_RATES):
        yield f"{chosen.name!r} is its only channel, but may be a heart rate rather than a PPG"


def _keeps_within(channel: Channel, limits: tuple[float, float], unit: float = 1.0) -> bool:
    values = channel.samples[np.isfinite(channel.samples)] * unit
    return bool(len(values) and limits[0] < np.quantile(values, 0.05) and np.quantile(values, 0.95) < limits[1])


def _could_be_intervals(channel: Channel) -> bool:
    """Tell whether a channel of unknown role keeps to the range of heartbeats, in s or in ms."""
    return channel.role is Role.UNKNOWN and any(_keeps_within(channel, HEARTBEATS, unit) for unit in (1, 1e-3))


def _spaced_by_itself(channel: Channel) -> bool:
    """Tell whether the values of a channel are the times between its rows, in whatever unit."""
    if channel.clock is None or channel.role is not Role.UNKNOWN or len(channel.samples) < 3:
        return False
    steps, values = np.diff(channel.clock.seconds[:SAMPLE]), channel.samples[:SAMPLE]
    return any(_scatter(steps / own) < 0.2 * min(_scatter(steps), _scatter(own)) for own in (values[1:], values[:-1]))


def _scatter(values: FloatArray) -> float:
    """Return the median departure from the median, relative to it."""
    return float(np.median(abs(values / np.median(values) - 1)))


def _role(channel: Channel, used: list[Channel]) -> str:
    return channel.role.value + ("" if channel in used else ", not used")


def _clock_in_words(ruling: Ruling, channel: Channel, file: File) -> str:
    clock = ruling.clock
    if clock is None:
        if file.clock is None:
            return "ignored, as asked"
        return "none; the rows are evenly spaced" + ("" if channel.counter is None else ", and a counter shows losses")
    trust = "certain" if clock.trust is Trust.CERTAIN else "a guess"
    samples = "kept as recorded" if ruling.grid.seconds is None else "uneven, and resampled"
    return f"{clock.name!r}, read as {clock.unit} ({trust}); the samples are {samples}"
