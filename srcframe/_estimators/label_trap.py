"""Warns where class labels seem to have been passed as covariates, as scikit-learn would pass y."""

import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import pandas as pd

from srcframe._errors import SrcframeWarning

F = TypeVar("F", bound=Callable[..., Any])


def warns_of_labels(fit: F) -> F:
    """Wrap a method of (curves, covariates), which cannot itself tell how it got the second."""

    @wraps(fit)
    def checked(self: Any, *arguments: Any, **keywords: Any) -> Any:
        if len(arguments) > 1 and _look_like_labels(arguments[1]):
            warnings.warn(
                "The second argument looks like class labels, but SRC takes it as a covariate, "
                "which then helps to form the clusters. If it is one, write `covariates=`. If not, "
                "leave it out; in a Pipeline or a search, use `srcframe.sklearn.CurveClusterer`.",
                SrcframeWarning,
                stacklevel=2,
            )
        return fit(self, *arguments, **keywords)

    return cast(F, checked)


def _look_like_labels(given: Any) -> bool:
    """Whether it is one flat list of names or whole numbers, most of which repeat."""
    if not pd.api.types.is_list_like(given) or getattr(given, "ndim", 1) != 1:
        return False
    if not isinstance(given, list | tuple) and not hasattr(given, "ndim"):
        return False
    cells = list(given)
    is_discrete = all(
        pd.api.types.is_scalar(x) and not (pd.api.types.is_float(x) and x % 1) for x in cells
    )
    return is_discrete and 1 < len(set(cells)) <= len(cells) / 2
