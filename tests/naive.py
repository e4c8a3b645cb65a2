"""Slow, obvious twins of the kernels, and signals with known answers."""

import itertools

import numpy as np
from scipy import signal, stats


def bell(time, mean, sigma, height=1.0):
    return height * np.exp(-0.5 * ((time - mean) / sigma) ** 2)


def pulse_train(fs, seconds=20, period=0.8, waves=((0.18, 0.05, 1.0), (0.42, 0.09, 0.4))):
    """Identical pulses of Gaussians (mean, sigma, height), one from each multiple of the period."""
    phase = np.arange(round(seconds * fs)) / fs % period
    return sum(bell(phase + shift, *wave) for wave in waves for shift in (-period, 0, period))


def levelled(pulse):
    return pulse - np.linspace(pulse[0], pulse[-1], len(pulse))


def widths(pulse, fs, share):
    """Seconds from the rising crossing to the peak, and from there to the falling one."""
    pulse = levelled(pulse)
    peak = pulse.argmax()
    level = share * pulse[peak]
    below = np.flatnonzero(pulse <= level)
    left, right = below[below < peak][-1], below[below > peak][0]
    rising = np.interp(level, pulse[[left, left + 1]], [left, left + 1])
    falling = np.interp(level, pulse[[right, right - 1]], [right, right - 1])
    return (peak - rising) / fs, (falling - peak) / fs


def low_pass(x, fs):
    taps = signal.firwin(2 * round(0.15 * fs) + 1, 8, window=("kaiser", 5), fs=fs)
    return np.convolve(x, taps, "same")


def slope(x, rise, drift):
    """The slope over +-rise samples, less the mean of the samples ahead over those behind."""
    local = np.convolve(x, np.r_[1, np.zeros(2 * rise - 1), -1], "same") / (2 * rise)
    return local - np.convolve(x, np.r_[np.ones(drift), 0, -np.ones(drift)], "same") / (drift * (drift + 1))


def best_sequence(time, odds, usual, costs):
    """Try every subset of a few candidates that lie within one longest beat."""

    def score(chosen):
        chosen = list(chosen)
        intervals = np.diff(time[chosen])
        pulls = np.minimum(costs.pull * abs(np.log(intervals / usual[chosen[1:]])), costs.dearest_pull)
        changes = np.minimum(costs.change * abs(np.diff(np.log(intervals))), costs.dearest_change)
        return np.sum(odds[chosen] + costs.bonus) - pulls.sum() - changes.sum() if all(intervals >= 0.17) else -np.inf

    subsets = (c for n in range(len(time) + 1) for c in itertools.combinations(range(len(time)), n))
    return list(max(subsets, key=score))


def em_step(y, share, mean, sigma):
    """One EM step, with the unseen tails written out as samples."""
    n = len(y)
    time = np.arange(-6 * n, 7 * n) / (n - 1)
    seen = slice(6 * n, 7 * n)
    density = share[:, None] * stats.norm.pdf(time, mean[:, None], sigma[:, None])
    weights = density * y.sum() / density[:, seen].sum()
    weights[:, seen] = y * density[:, seen] / density[:, seen].sum(axis=0)
    mass = weights.sum(axis=1)
    mean = weights @ time / mass
    return np.array([mass / mass.sum(), mean, np.sqrt((weights * (time - mean[:, None]) ** 2).sum(axis=1) / mass)])


def burg(x, order):
    forward, backward, a = x - x.mean(), x - x.mean(), np.ones(1)
    for _ in range(order):
        forward, backward = forward[1:], backward[:-1]
        k = -2 * forward @ backward / (forward @ forward + backward @ backward)
        forward, backward, a = forward + k * backward, backward + k * forward, np.r_[a, 0] + k * np.r_[0, a[::-1]]
    return a[1:]


def matched(found, truth, tolerance):
    """Tell which of `truth` have one of `found` within `tolerance`."""
    found, truth = np.asarray(found, float), np.asarray(truth, float)
    return abs(truth[:, None] - np.r_[found, np.inf]).min(axis=1) <= tolerance
