"""Handing groups and weights to any model, with or without scikit-learn's metadata routing."""

from collections.abc import Iterator
from typing import Any

from sklearn import config_context, get_config
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import VotingRegressor
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from ppgfeat._checks import FloatArray, IntArray


def steps_of(model: Any) -> dict[str, Any]:
    """Return the working steps of a pipeline, however nested, by the prefix of their parameters; or the model."""
    if not isinstance(model, Pipeline):
        return {"": model}
    working = ((name, step) for name, step in model.steps if step not in (None, "passthrough"))
    return {f"{name}__{prefix}": inner for name, step in working for prefix, inner in steps_of(step).items()}


def last_step(model: Any) -> Any:
    """Return the step that predicts."""
    return list(steps_of(model).values())[-1]


def splits_by_group(model: Any) -> bool:
    """Whether any part of the model has a `cv` that cannot do without groups."""
    return any(map(_has_cv_by_group, (model, *model.get_params().values())))


def fit_with(
    model: Any, X: Any, y: Any, groups: IntArray | None = None, sample_weight: FloatArray | None = None, **others: Any
) -> Any:
    """Fit `model`, giving the groups to the steps that can use them, and the weights to the one that predicts.

    Under metadata routing the steps' own requests decide, unless none has asked for weights that are given.
    """
    grouped = steps_of(model) if groups is not None else {}
    for step in grouped.values():
        for part in _on_the_same_rows(step):
            if _has_cv_by_group(part) and not (part is step and _is_search(step)):
                part.cv = list(part.cv.split(X, y, groups))  # the groups cannot reach it, but its folds can

    weighted = sample_weight is not None
    if get_config()["enable_metadata_routing"] and (not weighted or requests(model, "fit", "sample_weight")):
        offered = {"groups": groups, "sample_weight": sample_weight}
        wanted = {name: values for name, values in offered.items() if requests(model, "fit", name)}
        return model.fit(X, y, **{name: values for name, values in wanted.items() if values is not None}, **others)

    named: dict[str, Any] = {_weight_name(model): sample_weight} if weighted else {}
    for prefix, step in grouped.items():
        if _has_cv_by_group(step) if hasattr(step, "cv") else has_fit_parameter(step, "groups"):
            named[f"{prefix}groups"] = groups
    with config_context(enable_metadata_routing=False):
        return model.fit(X, y, **named | others)


def requests(consumer: Any, method: str, name: str) -> bool:
    """Whether a method asks for this metadata."""
    try:
        return bool(get_routing_for_object(consumer).consumes(method, [name]))
    except NotImplementedError:  # AdaBoost has no routing
        return False


def _has_cv_by_group(part: Any) -> bool:
    return requests(getattr(part, "cv", None), "split", "groups")


def _on_the_same_rows(model: Any) -> Iterator[Any]:
    """Yield the model, and the parts that it fits to all of its rows."""
    yield model
    parts = []
    if isinstance(model, Pipeline):
        parts = list(steps_of(model).values())
    elif isinstance(model, VotingRegressor):
        parts = [member for _, member in model.estimators]
    elif isinstance(model, TransformedTargetRegressor):
        parts = [model.regressor]
    elif isinstance(model, MultiOutputRegressor):
        parts = [model.estimator]
    for part in parts:
        yield from _on_the_same_rows(part)


def _is_search(model: Any) -> bool:
    return hasattr(model, "refit") and hasattr(model, "estimator")


def _weight_name(model: Any) -> str:
    """Return the keyword by which `fit` hands the weights on to the regressor inside."""
    prefix, last = list(steps_of(model).items())[-1]
    if _is_search(last):
        return prefix + _weight_name(last.estimator)
    if isinstance(last, TransformedTargetRegressor) and last.regressor is not None:
        return prefix + _weight_name(last.regressor)
    if not any(has_fit_parameter(last, name) for name in ("sample_weight", "fit_params", "params", "kwargs")):
        raise ValueError(f"{type(last).__name__} takes no sample_weight; fit without it, or choose another regressor")
    return f"{prefix}sample_weight"
