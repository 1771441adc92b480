"""The estimator."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import ValidationError
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.exceptions import NotFittedError

from srcframe._arrays import Floats, Ints
from srcframe._data.curves import Curves
from srcframe._em.steps import Steps
from srcframe._errors import FitError, InputError, SrcframeWarning
from srcframe._inference.new_subjects import classify
from srcframe._parallel.workers import cores, one_library_thread
from srcframe._prepare.durations import read_durations
from srcframe._prepare.prepare import pose
from srcframe._results.fit_warnings import doubts
from srcframe._results.results import Results
from srcframe._results.subjects import SubjectTables
from srcframe._selection.fit import Fit, Progress, solve
from srcframe._settings.messages import explain
from srcframe._settings.settings import Settings
from srcframe._storage.loading import read_model
from srcframe._storage.saving import write_model


class SRC(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """Simultaneous registration and clustering, after Zeng, Shi and Kim.

    The arguments are those of a spec's `model:` block. A plug-in is given by name, as a mapping
    with `name` and its options, or as an object.

    Attributes after `fit`
    ----------------------
    labels_ : (N,), in the order in which the subjects first appear. Cluster 0 is the largest.
    responsibilities_ : (N, K), each cluster's posterior probability.
    n_clusters_, log_likelihood_, converged_ : of the best start at the chosen K.
    selection_ : a table with a row for each K tried.
    settings_ : the arguments with every automatic choice made; they reproduce the fit.
    results_ : tidy tables in the user's own ids and units.
    """

    def __init__(
        self,
        n_clusters: int | list[int] = 2,
        *,
        warp: Any = "hermite",
        kernel: Any = "matern",
        allocation: Any = None,
        criterion: Any = "bic",
        template: str | Mapping[str, Any] = "separate",
        preprocess: Any = None,
        time_scale: str = "common",
        time_margin: tuple[float, float] | list[float] = (0.0, 0.0),
        noise_floor: float | str = "auto",
        share_variances: bool = False,
        assignment: str = "soft",
        init: str = "informed",
        n_starts: int = 6,
        max_iter: int = 200,
        tol: float = 1e-3,
        n_resamples: int = 0,
        n_jobs: int | None = None,
        random_state: int = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.warp = warp
        self.kernel = kernel
        self.allocation = allocation
        self.criterion = criterion
        self.template = template
        self.preprocess = preprocess
        self.time_scale = time_scale
        self.time_margin = time_margin
        self.noise_floor = noise_floor
        self.share_variances = share_variances
        self.assignment = assignment
        self.init = init
        self.n_starts = n_starts
        self.max_iter = max_iter
        self.tol = tol
        self.n_resamples = n_resamples
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(
        self,
        curves: Any,
        covariates: Any = None,
        neighbours: Any = None,
        *,
        progress: Progress | None = None,
    ) -> Self:
        """Fit to `Curves`, or to anything that `Curves.from_arrays` takes.

        `covariates` is a DataFrame indexed by subject, or an (N, p) array in the subjects' order.
        `neighbours` holds pairs of subject ids.
        `progress` is called with a stage's name, the steps done, and the steps in all.
        """
        settings = self._settings()
        with warnings.catch_warnings(record=True) as caught, one_library_thread():
            warnings.simplefilter("always", SrcframeWarning)
            problem = pose(settings, _as_curves(curves), covariates, neighbours)
            try:
                fit = solve(problem, progress or (lambda *_: None))
            except np.linalg.LinAlgError as error:
                raise FitError(
                    f"The fit broke down numerically ({error}). Set a `noise_floor` above 0, "
                    "or use fewer knots or anchors."
                ) from error
        notes = [str(w.message) for w in caught if w.category is SrcframeWarning] + doubts(fit)
        self._adopt(replace(fit, warnings=tuple(dict.fromkeys(notes))))
        for note in self._fit.warnings:
            warnings.warn(note, SrcframeWarning, stacklevel=2)
        for other in caught:
            if other.category is not SrcframeWarning:
                warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
        return self

    def fit_predict(self, curves: Any, covariates: Any = None, neighbours: Any = None) -> Any:
        """Fit, and return `labels_`."""
        return self.fit(curves, covariates, neighbours).labels_

    def apply(
        self, curves: Any, covariates: Any = None, neighbours: Any = None, *, durations: Any = None
    ) -> SubjectTables:
        """Classify and align new subjects, and give their tables. The model does not change.

        The arguments are those of `fit`; `neighbours` pairs the new subjects with each other.
        Under `time_scale: subject` a curve counts as whole, unless `durations` says how long it
        will last: one duration for all, or a mapping from some ids to theirs.
        """
        fit, curves = self._fitted(), _as_curves(curves)
        if not len(curves):
            raise InputError("There are no subjects to predict. Give at least one curve.")
        whole = None if durations is None else read_durations(durations, curves, fit.settings)
        with one_library_thread():
            sample = fit.intake.admit(fit.settings, curves, covariates, neighbours, whole)
            data = replace(sample.data, threads=cores(self.n_jobs))
            state = classify(Steps(fit.model, data), fit.state.parameters)
        return SubjectTables(fit, sample, state)

    def predict_proba(self, curves: Any, covariates: Any = None, neighbours: Any = None) -> Floats:
        """Each new subject's posterior probability of each cluster, (N, K)."""
        return self.apply(curves, covariates, neighbours)._shares

    def predict(self, curves: Any, covariates: Any = None, neighbours: Any = None) -> Ints:
        """Each new subject's most probable cluster, (N,)."""
        return self.predict_proba(curves, covariates, neighbours).argmax(axis=1)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole fit to one file, for `srcframe.load`.

        The file contains the fitted subjects' ids, curves and covariates: guard it like the data.
        """
        write_model(self._fitted(), path, self._source)

    def _fitted(self) -> Fit:
        if not hasattr(self, "_fit"):
            raise NotFittedError("This SRC is not fitted yet. Call `fit`, or `srcframe.load`.")
        return self._fit

    def _settings(self) -> Settings:
        given = _plain(self.get_params(deep=False))
        try:
            return Settings.model_validate(given)
        except ValidationError as error:
            raise InputError(explain(error, Settings, given)) from None

    def _adopt(self, fit: Fit, source: dict[str, Any] | None = None) -> None:
        self._fit, self._source = fit, source
        self.responsibilities_ = fit.state.responsibilities[fit.sample.place]
        self.labels_ = self.responsibilities_.argmax(axis=1)
        self.n_clusters_: int = fit.best["n_clusters"]
        self.log_likelihood_: float = fit.best["log_likelihood"]
        self.converged_: bool = fit.best["converged"]
        self.settings_ = fit.settings.model_dump()
        self.results_ = Results(fit)
        self.selection_: pd.DataFrame = self.results_.selection()


def load(path: str | os.PathLike[str]) -> SRC:
    """The fitted model that `SRC.save` or a run wrote. Its arguments are its `settings_`."""
    fit, source = read_model(path)
    model = SRC(**fit.settings.model_dump())
    model._adopt(fit, source)
    return model


def _as_curves(given: Any) -> Curves:
    if isinstance(given, pd.DataFrame):
        raise InputError(
            "A table can be read in more than one way. Pass `Curves.from_frame(table, ...)`, or "
            "`table.to_numpy()` if each row is one curve."
        )
    return given if isinstance(given, Curves) else Curves.from_arrays(given)


def _plain(value: Any) -> Any:
    """NumPy's numbers, tuples and ranges as the types that a spec would hold."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
