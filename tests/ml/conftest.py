import numpy as np
import pytest

import ppgfeat

pytest.importorskip("sklearn")


@pytest.fixture(scope="session")
def cohort():
    """Segments with their ECG, whose pressure follows the pulse's rise; two for each of 20 people."""
    rise = np.repeat(np.random.default_rng(0).uniform(0.12, 0.24, 20), 2)
    made = [ppgfeat.simulate(10.5, 100, seed=k, rise=value, noise=0.005) for k, value in enumerate(rise)]
    y = np.c_[60 + 400 * rise, 50 + 150 * rise]
    return np.array([m.ppg for m in made]), np.array([m.ecg for m in made]), y, np.arange(40) // 2


@pytest.fixture(scope="session")
def table():
    """Features of 100 people, four rows each. The first two tell the pressure, up to a personal offset."""
    random, people = np.random.default_rng(0), np.arange(400) // 4
    X = random.normal(size=(100, 5))[people] + 0.5 * random.normal(size=(400, 5))
    y = (
        [125, 75]
        + X[:, :2] @ [[12, 2], [3, 7]]
        + 4 * random.normal(size=(100, 2))[people]
        + random.normal(size=(400, 2))
    )
    return X, y, people
