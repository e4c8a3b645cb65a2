"""The frequency bands of heart rate variability."""

import reprlib
from collections.abc import Mapping
from itertools import pairwise
from types import MappingProxyType

from ppgfeat._checks import as_number, check_choice

Bands = Mapping[str, tuple[float, float]]

ADULT: Bands = MappingProxyType({"vlf": (0.0033, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)})  # Hz; Task Force 1996
HIGHEST = 10.0  # Hz; half the heart rate of a shrew


def as_bands(bands: Bands | None) -> Bands:
    """Return the adult's bands, with those in `bands` in their place."""
    if bands is None:
        return ADULT
    if not isinstance(bands, Mapping):
        raise TypeError(f"bands must be a dict such as {{'hf': (0.24, 1.04)}}, got {reprlib.repr(bands)}")
    chosen = dict(ADULT)
    for name, edges in bands.items():
        check_choice(name, "a key of bands", ADULT)
        try:
            low, high = edges
        except (TypeError, ValueError):
            raise TypeError(f"bands[{name!r}] must be a pair (low, high) in Hz, got {reprlib.repr(edges)}") from None
        low, high = (as_number(edge, f"bands[{name!r}]", 0, HIGHEST) for edge in (low, high))
        if low >= high:
            raise ValueError(f"bands[{name!r}] must rise from low to high, got {low:g} and {high:g} Hz")
        chosen[name] = low, high
    for lower, upper in pairwise(chosen):
        if chosen[lower][1] > chosen[upper][0]:
            raise ValueError(
                f"bands: {lower} ends at {chosen[lower][1]:g} Hz but {upper} begins at {chosen[upper][0]:g}; "
                "set both, so that they do not overlap"
            )
    return chosen
