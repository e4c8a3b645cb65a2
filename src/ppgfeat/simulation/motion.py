"""What movement adds to a PPG."""

import numpy as np

from ppgfeat._checks import FloatArray


def bursts(time: FloatArray, share: float, random: np.random.Generator) -> FloatArray:
    """Return bursts of 0.3 to 4 Hz noise, about three pulse heights tall: one in each 20 s."""
    if share == 0:
        return np.zeros(len(time))
    length = 20.0 * share
    slot, within = np.divmod(time, 20.0)
    frequencies, phases = random.uniform(0.3, 4, 24), random.uniform(0, 2 * np.pi, 24)
    into = within - random.uniform(0, 20.0 - length, int(slot[-1]) + 1)[slot.astype(int)]
    envelope = np.clip(np.minimum(into, length - into) / 0.2, 0, 1)
    shaking = sum(np.sin(2 * np.pi * f * time + p) / np.sqrt(f) for f, p in zip(frequencies, phases, strict=True))
    return 0.4 * envelope * shaking
