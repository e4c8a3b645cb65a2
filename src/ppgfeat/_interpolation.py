"""Reading a signal between its samples, for use inside kernels."""

from ppgfeat._checks import FloatArray
from ppgfeat._jit import kernel


@kernel
def value_at(x: FloatArray, position: float) -> float:
    """Interpolate `x` linearly at a fractional position. NaN in, NaN out; past the ends, the end value."""
    if position != position:
        return position
    position = min(max(position, 0.0), len(x) - 1.0)
    i = int(position)
    return x[i] if position == i else x[i] + (position - i) * (x[i + 1] - x[i])


@kernel
def vertex(before: float, at: float, after: float) -> float:
    """Return the offset, within half a sample, of the turning point of the parabola through three samples."""
    shift = 0.5 * (before - after) / (before - 2 * at + after)
    return min(max(shift, -0.5), 0.5) if shift == shift else 0.0
