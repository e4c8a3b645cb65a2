"""A pulse as a sum of Gaussians (Mouney 2020)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ppgfeat._checks import FloatArray, as_count, as_rate, as_signal
from ppgfeat._interpolation import curve_at
from ppgfeat._jit import kernel
from ppgfeat.pulse.mixture import MEAN, NARROWEST, SHARE, SIGMA, WORK_MIXTURES, fit_mixture
from ppgfeat.pulse.pulses import Pulses

MOST_COMPONENTS = 8
THOROUGH = (1e-6, 500)  # one pulse: the tolerance, as a share of its length, and the most cycles
BRISK = (3e-3, 16)  # the tables: a few milliseconds
FEWEST_POINTS = 32  # at which the tables sample a pulse
MOST_POINTS = 96
WIDEST_SPACING = 0.03  # s between them; under the sigma of any systolic wave


@dataclass(frozen=True, eq=False)
class GaussianFit:
    """Gaussians fitted to a pulse, in time order.

    Attributes
    ----------
    amplitude, mean, sigma : ndarray
        Each component's height, and its time from the first sample and width in seconds.
    r2 : float
        The share of the samples' variance that the model explains.
    converged : bool
        Whether the iteration settled.
    """

    amplitude: FloatArray
    mean: FloatArray
    sigma: FloatArray
    r2: float
    converged: bool

    def components(self, time: ArrayLike) -> FloatArray:
        """Return a row per component, evaluated at `time` in seconds. Their sum is the model."""
        return _bells(np.asarray(time, float), self.amplitude, self.mean, self.sigma)


def fit_gaussians(pulse: ArrayLike, fs: float, n_components: int = 2, *, polish: bool = False) -> GaussianFit:
    """Fit Gaussians to the samples as given, by expectation-maximisation.

    The heights are the weights of the sample times, so negative ones count as zero: remove the
    baseline first. Unlike in Mouney 2020, the tails that the pulse cuts off are allowed for. Means
    stay inside the pulse, and sigmas from 1 % to half of its length.

    Parameters
    ----------
    pulse : array_like
        An upright pulse. With a gap or no positive sample, the result is NaN.
    fs : float
        The sampling rate in Hz.
    n_components : int
        How many Gaussians.
    polish : bool
        Whether to finish by least squares, which maximises `r2`.

    Examples
    --------
    >>> time = np.arange(100) / 100
    >>> pulse = np.exp(-0.5 * ((time - 0.2) / 0.05) ** 2) + 0.5 * np.exp(-0.5 * ((time - 0.5) / 0.1) ** 2)
    >>> fit_gaussians(pulse, 100).mean.round(3)
    array([0.2, 0.5])
    """
    samples, fs = as_signal(pulse, "pulse"), as_rate(fs)
    count = as_count(n_components, "n_components", 1, MOST_COMPONENTS)
    if len(samples) < 3 * count:
        raise ValueError(f"pulse has {len(samples)} samples; {count} Gaussians need at least {3 * count}")
    mixture: FloatArray = np.empty((3, count))
    curves = np.empty((count + 1, len(samples)))
    work = np.empty((WORK_MIXTURES, 3, count))
    converged = fit_mixture(np.maximum(samples, 0), mixture, curves, work, *THOROUGH)
    time = np.linspace(0, 1, len(samples))
    if polish and not np.isnan(mixture).any():
        mixture, converged = _least_squares(time, samples, mixture)
    mixture = mixture[:, np.argsort(mixture[MEAN])]
    with np.errstate(all="ignore"):
        r2 = 1 - np.mean((samples - _bells(time, *mixture).sum(axis=0)) ** 2) / samples.var()
    seconds = (len(samples) - 1) / fs
    r2 = float(r2) if np.isfinite(r2) else np.nan
    return GaussianFit(mixture[SHARE], mixture[MEAN] * seconds, mixture[SIGMA] * seconds, r2, bool(converged))


def _bells(time: FloatArray, height: FloatArray, mean: FloatArray, sigma: FloatArray) -> FloatArray:
    return height[:, None] * np.exp(-0.5 * ((time - mean[:, None]) / sigma[:, None]) ** 2)


def _least_squares(time: FloatArray, samples: FloatArray, mixture: FloatArray) -> tuple[FloatArray, bool]:
    from scipy.optimize import least_squares

    count, scale = mixture.shape[1], np.array([[abs(samples).max()], [1], [1]])
    low, high = np.repeat([0, 0, NARROWEST], count), np.repeat([np.inf, 1, 1], count)
    result = least_squares(
        lambda flat: _bells(time, *flat.reshape(3, count)).sum(axis=0) - samples / scale[0],
        (mixture / scale).ravel(),
        bounds=(low, high),
    )
    return result.x.reshape(3, count) * scale, result.success


def two_gaussians(pulses: Pulses) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Fit every levelled pulse. Return the heights, means and sigmas (a row per component; seconds), and r2."""
    geometry = (pulses.onset, pulses.offset, pulses.foot, pulses.tilt)
    mixtures, r2 = _fit_pulses(pulses.samples, pulses.fs, *geometry, *BRISK)
    return mixtures[SHARE], mixtures[MEAN] * pulses.duration, mixtures[SIGMA] * pulses.duration, r2


@kernel
def _fit_pulses(
    x: FloatArray,
    fs: float,
    onset: FloatArray,
    offset: FloatArray,
    foot: FloatArray,
    tilt: FloatArray,
    tolerance: float,
    cycles: int,
) -> tuple[FloatArray, FloatArray]:
    mixtures, r2 = np.full((3, 2, len(onset)), np.nan), np.full(len(onset), np.nan)
    heights, weights, curves = np.empty(MOST_POINTS), np.empty(MOST_POINTS), np.empty((3, MOST_POINTS))
    mixture, work = np.empty((3, 2)), np.empty((WORK_MIXTURES, 3, 2))
    for j in range(len(onset)):
        if np.isnan(tilt[j]):
            continue
        length = offset[j] - onset[j]
        n = min(max(int(length / fs / WIDEST_SPACING / 16 + 0.9) * 16, FEWEST_POINTS), MOST_POINTS)  # whole vectors
        mean = residual = spread = 0.0
        for i in range(n):
            along = i * length / (n - 1)
            heights[i] = curve_at(x, onset[j] + along) - foot[j] - tilt[j] * along
            weights[i], mean = max(heights[i], 0.0), mean + heights[i] / n
        fit_mixture(weights[:n], mixture, curves, work, tolerance, cycles)
        for i in range(n):
            residual, spread = residual + (heights[i] - curves[2, i]) ** 2, spread + (heights[i] - mean) ** 2
        r2[j] = np.nan if np.isnan(mixture[MEAN, 0]) else 1 - residual / spread
        swap = int(mixture[MEAN, 0] > mixture[MEAN, 1])
        for row in range(3):
            mixtures[row, 0, j], mixtures[row, 1, j] = mixture[row, swap], mixture[row, 1 - swap]
    return mixtures, r2
