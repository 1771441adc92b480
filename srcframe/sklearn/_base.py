"""What the estimators share: the arguments of `SRC`, nested parameters, and the forms of X."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel
from sklearn.base import BaseEstimator
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from srcframe._data.curves import Curves
from srcframe._errors import SrcframeWarning
from srcframe._estimators.src import SRC
from srcframe._settings.settings import NO_VARIATION, Settings
from srcframe.seams._plugin import Plugin
from srcframe.seams._registry import describe

# The options that a word stands for, where it is no plug-in's name.
_WORDS: dict[tuple[str, str], dict[str, Any]] = {
    ("template", "separate"): {},
    ("template", "shared"): {"shared": True},
    ("variation", "auto"): {},
    ("variation", "none"): NO_VARIATION.model_dump(),
}


def init_like_src(n_clusters: int | None) -> Callable[..., None]:
    """An `__init__` with the arguments of `SRC`, and this default of `n_clusters` or none."""
    this, count, *others = inspect.signature(SRC.__init__).parameters.values()
    counts = [] if n_clusters is None else [count.replace(default=n_clusters)]
    signature = inspect.Signature([this, *counts, *others], return_annotation=None)

    def __init__(self: Any, *arguments: Any, **keywords: Any) -> None:
        given = signature.bind(self, *arguments, **keywords)
        given.apply_defaults()
        vars(self).update(list(given.arguments.items())[1:])

    vars(__init__)["__signature__"] = signature
    return __init__


class CurveEstimator(BaseEstimator):  # type: ignore[misc]
    model_: SRC

    def set_params(self, **params: Any) -> Self:
        """Set arguments, or their options as in `warp__anchors`."""
        super().set_params(**{key: value for key, value in params.items() if "__" not in key})
        for path, value in params.items():
            key, _, option = path.partition("__")
            if option:
                options = _as_options(key, self.get_params(deep=False).get(key))
                super().set_params(**{key: options | {option: value}})
        return self

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get the arguments, and with `deep` the options of those that are mappings."""
        found: dict[str, Any] = super().get_params(deep=False)
        blocks = {key: value for key, value in found.items() if deep and isinstance(value, Mapping)}
        return found | {f"{key}__{name}": x for key in blocks for name, x in blocks[key].items()}

    def _fit_model(self, curves: Curves, covariates: Any, **given: Any) -> Self:
        arguments: dict[str, Any] = {"n_clusters": "auto"} | self.get_params(deep=False)
        if not isinstance(seed := arguments["random_state"], int | np.integer):
            arguments["random_state"] = check_random_state(seed).randint(2**31 - 1)
        # As everywhere in scikit-learn, a Series counts by position and not by its index.
        given = {key: np.asarray(x) if hasattr(x, "__array__") else x for key, x in given.items()}
        self.model_ = SRC(**arguments).fit(
            curves, covariates=_by_position(covariates, curves), **given
        )
        starts = self.model_.results_.starts()
        self.n_iter_ = int(starts["iterations"][starts["best"]].max())
        return self

    def _curves(self, X: Any, *, reset: bool) -> Curves:
        """X as curves. An array must have the width that it had at fit."""
        if not reset:
            check_is_fitted(self)
        is_list = isinstance(X, list | tuple | pd.Series) or getattr(X, "shape", ())[1:] == ()
        if isinstance(X, Curves) or (is_list and _is_ragged(X)):
            for name in ("n_features_in_", "feature_names_in_") if reset else ():
                if hasattr(self, name):
                    delattr(self, name)
            return X if isinstance(X, Curves) else Curves.from_arrays(list(X))
        rules = {"allow_nd": True, "ensure_all_finite": "allow-nan", "dtype": np.float64}
        # Lists may be ragged at fit and of one length later, or the reverse.
        if isinstance(X, list | tuple) and not reset and not hasattr(self, "n_features_in_"):
            return Curves.from_arrays(X)
        least = {"ensure_min_features": 2, "ensure_min_samples": 2} if reset else {}
        return Curves.from_arrays(validate_data(self, X, reset=reset, **rules, **least))

    def _new(self, X: Any, covariates: Any) -> tuple[Curves, Any]:
        curves = self._curves(X, reset=False)
        warn_of_order(X, covariates=covariates)
        return curves, _by_position(covariates, curves)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        return tags


def warn_of_order(X: Any, **given: Any) -> None:
    """Warn of each Series or table whose index holds the subjects of X in another order."""
    if not isinstance(X, Curves | pd.DataFrame | pd.Series):
        return
    # As text, since ids that were read from two files may be numbers in one only.
    ids = list(map(str, X.ids if isinstance(X, Curves) else X.index))
    for name, each in given.items():
        if not isinstance(each, pd.DataFrame | pd.Series):
            continue
        index = list(map(str, each.index))
        if index != ids and sorted(index) == sorted(ids):
            order = "list(X.ids)" if isinstance(X, Curves) else "X.index"
            warnings.warn(
                f"The index of `{name}` holds the subjects of X in another order, but as "
                "everywhere in scikit-learn its rows are matched by position. To match them by "
                f"id, give `{name}.loc[{order}]`. If the positions are right, give "
                f"`{name}.set_axis({order})`.",
                SrcframeWarning,
                stacklevel=3,
            )


def _is_ragged(X: Any) -> bool:
    return pd.api.types.is_list_like(X) and len({np.shape(curve) for curve in X}) > 1


def _by_position(covariates: Any, curves: Curves) -> Any:
    is_table = isinstance(covariates, pd.DataFrame | pd.Series) and len(covariates) == len(curves)
    return (
        covariates.set_axis(pd.Index(curves.ids, tupleize_cols=False)) if is_table else covariates
    )


def _as_options(key: str, given: Any) -> dict[str, Any]:
    if isinstance(given, Plugin):
        return describe(given)
    if isinstance(given, BaseModel | Mapping):
        return dict(given)
    if isinstance(given, str) and key in (
        "warp",
        "kernel",
        "noise",
        "allocation",
        "criterion",
        "preprocess",
    ):
        return {"name": given}
    if isinstance(given, str) and (key, given) in _WORDS:
        return dict(_WORDS[key, given])
    fault = (
        f"is {given!r}, which has no options" if key in Settings.model_fields else "is no argument"
    )
    raise ValueError(
        f"`{key}` {fault}. Set an option of a plug-in that is named, as in `warp__anchors`."
    )
