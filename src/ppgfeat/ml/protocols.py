"""How each of the five papers tested its method, and what it claims.

A limit or a grid that is marked as ours stands in for one that the paper's text does not give.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

Grid = dict[str, list[Any]]
Limits = tuple[float, float]

METRICS = {"mae": "MAE", "rmse": "RMSE", "sd": "SD of single errors", "person_sd": "SD of the groups' mean errors"}

HEART_RATES = (40, 150)  # bpm; ours
PRESSURES = ((70, 200), (40, 120))  # mmHg, SBP and DBP; ours


@dataclass(frozen=True)
class Protocol:
    """A paper's way from its data to its figures. Every split is of rows at random."""

    metric: str  # a column of `Evaluation.metrics`
    claims: dict[tuple[str, str], tuple[float, float]]  # SBP and DBP by features and model; the first is its headline
    n_splits: int | None = None  # None leaves out a row at a time
    test_size: dict[str, float] = field(default_factory=dict)  # by model, in place of folds
    grids: dict[str, Grid] = field(default_factory=dict)  # by model, in the parameters of the recipe's last step
    chosen_on: Literal["validation", "test"] = "validation"
    heart_rates: Limits | None = None
    pressures: tuple[Limits, Limits] | None = None


def _recurrent(*sizes: tuple[int, ...]) -> Grid:
    return {"hidden_sizes": list(sizes), "learning_rate": [1e-3, 1e-2]}


_INNER = "estimator__transformedtargetregressor__regressor__"
_MAQSOOD_GRIDS: dict[str, Grid] = {  # ours; its Table 2 gives only the winners
    "forest": {"estimator__n_estimators": [50, 100, 200]},
    "adaboost": {"estimator__n_estimators": [50, 100], "estimator__learning_rate": [0.1, 1.0]},
    "svr": {f"{_INNER}C": [0.01, 0.1, 1.0]},
    **{cell: _recurrent((64,), (128,)) for cell in ("lstm", "bilstm", "gru")},
}

PROTOCOLS = {
    "khalid2018": Protocol("person_sd", {("published", "tree"): (6.5, 5.2)}, n_splits=10),
    "elhajj2020": Protocol(
        "mae",
        {
            ("published", "gru"): (3.25, 1.43),
            ("published", "lstm"): (3.23, 1.59),
            ("published", "mlp"): (4.23, 2.37),
            ("published", "linear"): (12.14, 4.54),
        },
        test_size=dict.fromkeys(("linear", "mlp", "lstm", "gru"), 0.2),
        grids={  # ours, around the paper's winners
            "mlp": {
                f"{_INNER}hidden_layer_sizes": [(70, 100, 150), (100,)],
                f"{_INNER}learning_rate_init": [1e-3, 1e-2],
            },
            "lstm": _recurrent((64, 512), (64,)),
            "gru": _recurrent((128, 256, 512), (128,)),
        },
        heart_rates=HEART_RATES,
        pressures=PRESSURES,
    ),
    "larsen2020": Protocol(
        "mae",
        {("nine", "svr"): (5.09, 2.69), ("nine", "linear_svr"): (19.6, 9.6), ("nine", "bayesian"): (5.76, 3.04)},
        n_splits=5,
        test_size={"bayesian": 0.15},
        grids={"bayesian": {"hidden_units": [100, 150, 200]}},
        chosen_on="test",
    ),
    "mouney2020": Protocol(
        "rmse", {("spectrum", "lars"): (18.07**0.5, 7.95**0.5), ("temporal", "lars"): (11.31**0.5, 8.36**0.5)}
    ),
    "maqsood2021": Protocol(
        "mae",
        {
            ("A", "gru"): (3.68, 5.34),
            ("B", "lstm"): (4.70, 4.68),
            ("C", "lstm"): (4.60, 4.98),
            ("C", "bilstm"): (5.42, 6.17),
        },
        test_size=dict.fromkeys(("linear", *_MAQSOOD_GRIDS), 0.2),  # ours
        grids=_MAQSOOD_GRIDS,
        chosen_on="test",
        pressures=PRESSURES,
    ),
}
