"""Opening what an earlier release pickled."""

from typing import Any, ClassVar

from sklearn.base import BaseEstimator


class Migrating(BaseEstimator):
    """An estimator that has gained parameters or fitted attributes since 0.1.0.

    A class lists them in `_added`, each with the value that makes an older pickle behave as it did.
    """

    _added: ClassVar[dict[str, Any]] = {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for cls in type(self).__mro__:
            state = vars(cls).get("_added", {}) | state
        super().__setstate__(state)
