"""Scoring detected beats against reference beats. All times are in seconds."""

from typing import NamedTuple

import numpy as np

BEAT_TOLERANCE = 0.15
INTERVAL_TOLERANCE = 0.05
LAGS = np.arange(-2, 2, 0.02)


class Match(NamedTuple):
    f1: float
    scored: np.ndarray  # per found beat: whether the reference can judge it
    right: np.ndarray  # per found interval: whether it is a true interval
    true_intervals: int


def inside(times, spans):
    return np.searchsorted(spans.ravel(), times, side="right") % 2 == 1


def nearest(times, among):
    return np.searchsorted((among[1:] + among[:-1]) / 2, times)


def match(found, reference, spans) -> Match:
    """Match one to one at the best single lag."""
    wanted = inside(reference, spans)
    true_intervals = (wanted[1:] & wanted[:-1]).sum()
    if len(found) < 2:
        return Match(0.0, np.zeros(len(found), bool), np.zeros(0, bool), true_intervals)

    def at(lag):
        times = found - lag
        partner = nearest(times, reference)
        close = nearest(reference, times)[partner] == np.arange(len(times))
        close &= abs(times - reference[partner]) < BEAT_TOLERANCE
        correct = close & wanted[partner]
        scored = correct | (~close & inside(times, spans))
        error = abs(np.diff(found) - np.diff(reference[partner]))
        right = correct[1:] & correct[:-1] & (np.diff(partner) == 1) & (error < INTERVAL_TOLERANCE)
        return (
            200 * correct.sum() / (scored.sum() + wanted.sum()),
            (INTERVAL_TOLERANCE - error[right]).sum(),
            scored,
            right,
        )

    # On a regular rhythm a lag one beat off matches as many beats, so the intervals choose their own lag.
    tries = [at(lag) for lag in LAGS]
    *_, scored, right = max(tries, key=lambda attempt: attempt[1])
    return Match(max(attempt[0] for attempt in tries), scored, right, true_intervals)


def figures(matches, verdicts):
    """Return percentages over records, given each one's match and which of its beats are called good."""
    right = offered = 0
    for found, good in zip(matches, verdicts, strict=True):
        both = (good & found.scored)[1:] & (good & found.scored)[:-1]
        right, offered = right + (found.right & both).sum(), offered + both.sum()
    true = sum(found.true_intervals for found in matches)
    return {
        "F1": np.mean([found.f1 for found in matches]),
        "precision": 100 * right / offered if offered else np.nan,
        "yield": 100 * right / true,
        "wrong": 100 * (offered - right) / true,
    }
