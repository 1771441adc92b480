"""Fits and fitted models without scikit-learn, which is slow to import and which a run spares."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from srcframe._data.curves import Curves
from srcframe._em.rounds import with_rounds
from srcframe._errors import FitError, InputError, SrcframeWarning, caught_warnings
from srcframe._estimators.pipeline import fit_pipeline
from srcframe._parallel.workers import Progress, one_library_thread
from srcframe._prepare.knowledge import Knowledge
from srcframe._results.fit_warnings import fit_warnings
from srcframe._results.results import Results
from srcframe._selection.fit import Fit


class Fitted:
    """A fit, with the attributes that `SRC` documents."""

    def __init__(self, fit: Fit) -> None:
        self._adopt(fit)

    def _adopt(self, fit: Fit) -> None:
        self._fit = fit
        self.responsibilities_ = fit.memberships[fit.sample.subject_place]
        self.labels_ = self.responsibilities_.argmax(axis=1)
        self.n_clusters_: int = fit.best["n_clusters"]
        self.log_likelihood_: float = fit.best["log_likelihood"]
        self.converged_: bool = fit.best["converged"]
        self.settings_ = fit.settings.model_dump()
        self.results_ = Results(fit)
        self.selection_: pd.DataFrame = self.results_.selection()


def fit_of(model: Fitted) -> Fit:
    """The model's frozen fit, for the rest of the package."""
    if not hasattr(model, "_fit"):
        from sklearn.exceptions import NotFittedError

        raise NotFittedError("This SRC is not fitted yet. Call `fit`, or `srcframe.load`.")
    return model._fit


def fit_curves(
    arguments: Mapping[str, Any],
    curves: Any,
    covariates: Any,
    neighbours: Any,
    knowledge: Knowledge,
    progress: Progress | None,
) -> Fit:
    """Run the pipeline. srcframe's own warnings are kept in the fit, and others are passed on."""
    with caught_warnings() as caught, one_library_thread(), with_rounds(progress) as told:
        try:
            given = as_curves(curves), covariates, neighbours, knowledge
            fit = fit_pipeline(arguments, *given, told)
        except np.linalg.LinAlgError as error:
            raise FitError(
                f"The fit broke down numerically ({error}). Set a `noise_floor` above 0, "
                "or use fewer knots or anchors."
            ) from error
    for other in caught:
        if other.category is not SrcframeWarning:
            warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    ours = [str(w.message) for w in caught if w.category is SrcframeWarning]
    return replace(fit, warnings=tuple(dict.fromkeys(ours + fit_warnings(fit))))


def as_curves(given: Any) -> Curves:
    if isinstance(given, pd.DataFrame):
        raise InputError(
            "A table can be read in more than one way. Pass `Curves.from_frame(table, ...)` if "
            "it has a row for each subject and time, or `Curves.from_wide(table)` if each row is "
            "one curve, with the times as headers."
        )
    return given if isinstance(given, Curves) else Curves.from_arrays(given)
