"""The detector's parts, fitted in the order in which they run."""

import numpy as np
from scipy.ndimage import median_filter

from benchmarks.matching import INTERVAL_TOLERANCE
from ppgfeat.beats import candidates, polarity
from ppgfeat.beats.model import Costs, Model
from ppgfeat.beats.quality import as_inputs
from ppgfeat.beats.survey import Survey, examine
from ppgfeat.beats.tracking import LONGEST_BEAT, Rises, track_upstrokes
from training.networks import fit_network

STARTING_COSTS = (  # where the search begins, for each pass; the first has no usual interval to pull towards
    Costs(bonus=2.0, restart=8.0, change=5.0, dearest_change=1.5, pull=0.0, dearest_pull=0.0),
    Costs(bonus=2.7, restart=8.0, change=1.0, dearest_change=2.0, pull=5.5, dearest_pull=2.5),
)
ROUNDS, TRIES, KEPT = 4, 20, 6  # in each round the costs move to the mean of the best few random tries
SPOILT = 0.8  # the disturbance from which a pulse's shape is lost
NO_PULSE = 10  # how many other mistakes it is worth to trust a signal with no human pulse in it
TOO_FAST = 0.225  # s; 250 bpm and some jitter. Where the intervals are shorter, no pulse deserves trust


def fit_model(reels, left_out=(), seed=0):
    """Fit everything on the clips of all but the people `left_out`."""
    allowed = [~np.isin(reel.person, list(left_out)) for reel in reels]
    upstroke = fit_upstroke(reels, allowed, seed)
    rises = [score(reel, upstroke) for reel in reels]
    costs = fit_costs(reels, allowed, rises, seed)
    return Model(fit_polarity(reels, allowed, seed), upstroke, fit_verdict(reels, allowed, rises, costs, seed), *costs)


def fit_polarity(reels, allowed, seed):
    views = []
    for reel, runs in zip(reels, allowed, strict=True):
        starts, stops = polarity.blocks(reel.trace)
        usable = (runs & reel.oriented)[reel.trace.run_of(starts)]
        views.append(polarity.views(reel.trace, starts[usable], stops[usable]))
    upright = np.concatenate(views)
    return fit_network(upright, np.ones(len(upright)), (48, 24), 12, seed, mirrored=polarity.upside_down(upright))


def fit_upstroke(reels, allowed, seed):
    views, labels = [], []
    for reel, runs in zip(reels, allowed, strict=True):
        usable = reel.known & runs[reel.candidates.run]
        views.append(candidates.views(reel.trace, reel.candidates, 0, len(usable))[usable])
        labels.append(reel.upstroke[usable])
    return fit_network(np.concatenate(views), np.concatenate(labels), (64, 32, 16), 16, seed)


def score(reel, network):
    odds = candidates.score(reel.trace, reel.candidates, network)
    return Rises(reel.candidates.position / reel.trace.fs, odds, reel.candidates.run)


def fit_costs(reels, allowed, rises, seed):
    """Search for the fewest missed and false beats on real pulses. Where there are none, the verdict will say so."""
    trials = []
    for reel, runs, scored in zip(reels, allowed, rises, strict=True):
        usable = np.flatnonzero((runs & (reel.person != ""))[scored.run] & (scored.run % 4 == 0))
        trials.append((scored.take(usable), reel.known[usable], reel.beat[usable]))

    def as_costs(values):
        return [Costs(*row) for row in values.tolist()]

    def merit(values):
        total = 0
        for scored, known, beat in trials:
            chosen = track_upstrokes(scored, *as_costs(values))
            found = beat[chosen[known[chosen]]]
            total += 2 * np.count_nonzero(np.diff(found[found >= 0])) - len(found)
        return total

    values = np.array(STARTING_COSTS)
    random = np.random.default_rng(seed)
    for _ in range(ROUNDS):
        tries = values * np.exp(0.2 * random.standard_normal((TRIES, *values.shape)))
        values = tries[np.argsort([merit(costs) for costs in tries])[-KEPT:]].mean(axis=0)
    return as_costs(values)


def judged_pulses(reel, rises, costs):
    """Return what the verdict is shown of each whole pulse, whether it deserves trust, and its run, or -1 if unknown.

    It does if it is an unspoilt heartbeat, and the next pulse is the next heartbeat at the right interval.
    """
    chosen = track_upstrokes(rises, *costs)
    upstrokes = rises.take(chosen)
    limits, evidence = examine(Survey(reel.raw, reel.trace, False, rises), upstrokes)
    beat, known = reel.beat[chosen], reel.known[chosen]
    interval = np.diff(limits.upstroke) / reel.trace.fs
    followed = (np.diff(upstrokes.run) == 0) & (interval <= LONGEST_BEAT)
    right = (np.diff(beat) == 1) & (abs(interval - np.diff(reel.heartbeats[beat])) < INTERVAL_TOLERANCE)
    too_fast = median_filter(abs(np.diff(reel.heartbeats, append=np.inf)), 7) < TOO_FAST
    sound = (beat >= 0) & (reel.disturbance[beat] < SPOILT) & ~too_fast[beat] & np.append(right | ~followed, True)
    known &= np.append(known[1:] | ~followed, True)
    return as_inputs(evidence.shown), sound[limits.whole], np.where(known, upstrokes.run, -1)[limits.whole]


def fit_verdict(reels, allowed, rises, costs, seed):
    inputs, labels, importance = [], [], []
    for reel, runs, scored in zip(reels, allowed, rises, strict=True):
        shown, sound, run = judged_pulses(reel, scored, costs)
        usable = (run >= 0) & runs[run]
        inputs.append(shown[usable])
        labels.append(sound[usable])
        importance.append(np.where((reel.person == "") & ~reel.oriented, NO_PULSE, 1)[run[usable]])
    inputs, labels, importance = (np.concatenate(parts) for parts in (inputs, labels, importance))
    return fit_network(inputs, labels, (48, 32, 16), 20, seed, importance=importance)
