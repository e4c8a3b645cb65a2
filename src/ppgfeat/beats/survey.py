"""From samples to scored rises, and from a choice among them to evidence on each pulse."""

from typing import NamedTuple

import numpy as np

from ppgfeat.beats import signs
from ppgfeat.beats.candidates import find_candidates, score
from ppgfeat.beats.fidelity import Raw, check_fidelity
from ppgfeat.beats.limits import Limits, delimit
from ppgfeat.beats.model import Model
from ppgfeat.beats.quality import Evidence
from ppgfeat.beats.slope import Trace
from ppgfeat.beats.tracking import Rises


class Survey(NamedTuple):
    """A signal, and all that is known of it before its upstrokes are chosen."""

    raw: Raw
    trace: Trace  # upright
    inverted: bool  # whether `raw` is
    rises: Rises

    @property
    def sign(self) -> float:
        """The factor that turns `raw` upright."""
        return -1.0 if self.inverted else 1.0


def survey(raw: Raw, trace: Trace, inverted: bool, model: Model) -> Survey:
    """Turn `trace` upright, in place, and score its rises."""
    if inverted:
        trace.turn_over()
    candidates = find_candidates(trace, raw.samples, raw.fs)
    rises = Rises(candidates.position / trace.fs, score(trace, candidates, model.upstroke), candidates.run)
    return Survey(raw, trace, inverted, rises)


def examine(found: Survey, upstrokes: Rises) -> tuple[Limits, Evidence]:
    """Delimit the pulse of each upstroke, and measure the signs of those that are whole."""
    trace, run = found.trace, upstrokes.run
    limits = delimit(trace.height, trace.fs, upstrokes.time * trace.fs, trace.starts[run], trace.stops[run])
    whole = np.flatnonzero(limits.whole)
    pulses = Limits(*(positions[whole] for positions in limits))
    fidelity = check_fidelity(found.raw, found.sign, trace, pulses)
    with np.errstate(all="ignore"):
        in_sequence = signs.rhythm_signs(found.rises, upstrokes, limits, trace.fs)
        in_sequence |= signs.likeness_signs(trace, limits, run)
        measured = {name: values[whole] for name, values in in_sequence.items()}
        measured |= signs.shape_signs(trace, pulses, run[whole])
        measured |= {"noise": np.sqrt(fidelity.noise), "jerk": np.log(fidelity.jerk)}
        shown = signs.in_context(signs.as_rows(measured), run[whole])
    return limits, Evidence(list(measured), shown, fidelity)
