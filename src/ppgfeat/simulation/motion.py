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


def steps(time: FloatArray, cadence: float, random: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """Return what walking or running adds to a PPG, about 1 tall, and the acceleration: a column per axis, in g.

    The arm swings once in two steps, each step has an overtone, and pace and vigour wander a little.
    """

    def wander() -> FloatArray:
        return sum(np.sin(2 * np.pi * (f * time + random.random())) for f in random.uniform(0.02, 0.3, 4)) / np.sqrt(2)

    phase = 2 * np.pi * cadence / 60 * time + 0.4 * wander()
    vigour = 1 + 0.15 * wander()

    def mixture() -> FloatArray:
        heights = {0.5: random.uniform(0, 0.6), 1: 1, 2: random.uniform(0, 0.3)}
        return vigour * sum(h * np.sin(k * phase + 2 * np.pi * random.random()) for k, h in heights.items()) / 2

    return mixture(), np.column_stack([mixture(), mixture(), 1 + mixture()])
