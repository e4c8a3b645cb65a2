"""How a random split flatters a blood-pressure model. Needs the ml extra.

These simulated people's pulses have nothing to do with their pressures. A forest still scores well under a random
split, for it recognises each person by their pulse.
"""

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.pipeline import make_pipeline

import ppgfeat
from ppgfeat.ml import BPRegressor, PPGFeatures, evaluate

PEOPLE, SEGMENTS, FS = 25, 10, 125

if __name__ == "__main__":
    random = np.random.default_rng(0)
    segments, pressures = [], []
    for person in range(PEOPLE):
        heart_rate, rise, reflection = random.uniform((55, 0.12, 0.1), (100, 0.2, 0.6))
        ppg = ppgfeat.simulate(8 * SEGMENTS, FS, heart_rate, person, rise=rise, reflection=reflection, noise=0.01).ppg
        segments += np.split(ppg, SEGMENTS)
        pressures += list(random.uniform((100, 60), (160, 90)) + random.normal(0, 2, (SEGMENTS, 2)))

    model = make_pipeline(PPGFeatures(FS, "kurylyak"), BPRegressor(ExtraTreesRegressor(50), random_state=0))
    for split in ("random", "person"):
        result = evaluate(model, segments, pressures, groups=np.repeat(range(PEOPLE), SEGMENTS), split=split)
        print(result.heading[0], result.metrics[["mae", "baseline_mae"]].round(1), "", sep="\n")
