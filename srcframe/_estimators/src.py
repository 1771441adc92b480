"""The estimator."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin

from srcframe._arrays import Floats, Ints
from srcframe._errors import SrcframeWarning
from srcframe._estimators.applying import new_sample, tables_for
from srcframe._estimators.fitted import Fitted, fit_curves, fit_of
from srcframe._estimators.label_trap import warns_of_labels
from srcframe._estimators.parameter_docs import with_parameter_docs
from srcframe._inference.new_subjects import log_densities
from srcframe._parallel.workers import Progress, cores, one_library_thread
from srcframe._prepare.knowledge import Knowledge
from srcframe._results.fit_warnings import warn_of_shrunken_templates
from srcframe._results.headlines import notebook_summary
from srcframe._results.subjects import SubjectTables
from srcframe._settings.settings import DEFAULTS
from srcframe._storage.loading import read_model
from srcframe._storage.old_pickles import old_pickle_contents
from srcframe._storage.pickles import from_pickle, to_pickle
from srcframe._storage.saving import write_model
from srcframe.seams import Allocation, Criterion, Kernel, Noise, Preprocessor, Warp


@with_parameter_docs
class SRC(Fitted, ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """Simultaneous registration and clustering of curves, after Zeng, Shi and Kim.

    The arguments are the keys of a spec's `model:` block. A plug-in is given by name, as a mapping
    with `name` and its options, or as an object. Shapes count N subjects and K clusters.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    labels_ : ndarray of shape (N,)
        Each subject's cluster, in the order in which the subjects first appear. Cluster 0 is the
        largest.
    responsibilities_ : ndarray of shape (N, K)
        Each cluster's posterior probability.
    n_clusters_ : int
        The number of clusters that was given or chosen.
    log_likelihood_ : float
        That of the fitted model; or if several numbers were tried, that of the search at this one.
    converged_ : bool
        Whether EM converged, in the search and in the final fit.
    selection_ : DataFrame
        A row for each number of clusters tried.
    settings_ : dict
        The arguments with every automatic choice made. They reproduce the fit.
    results_ : Results
        Tidy tables in your own ids and units.

    Examples
    --------
    >>> import srcframe
    >>> data = srcframe.simulate(1, b1=0.5, group_sizes=(9, 7), n_points=20)
    >>> model = srcframe.SRC(n_clusters=2).fit(data.curves)
    >>> model.results_.summary()["cluster_sizes"]
    [9, 7]
    >>> new = srcframe.simulate(1, seed=1, b1=0.5, group_sizes=(2, 1), n_points=20).curves
    >>> model.predict(new)
    array([0, 0, 1])
    >>> model.predict_proba(new).shape
    (3, 2)
    >>> model.apply(new).memberships()["cluster"].tolist()
    [0, 0, 1]
    >>> bool(model.score(new) == model.score_samples(new).mean())
    True
    >>> model.save("model.npz")
    >>> srcframe.SRC(n_clusters=2).fit_predict(data.curves).shape
    (16,)
    """

    def __init__(
        self,
        n_clusters: int | list[int] | str = DEFAULTS["n_clusters"],
        *,
        cluster_by: str = DEFAULTS["cluster_by"],
        adjust_for: str | Sequence[str] | None = tuple(DEFAULTS["adjust_for"]),
        warp: str | Mapping[str, Any] | Warp = DEFAULTS["warp"],
        kernel: str | Mapping[str, Any] | Kernel = DEFAULTS["kernel"],
        noise: str | Mapping[str, Any] | Noise = DEFAULTS["noise"],
        allocation: str | Mapping[str, Any] | Allocation | None = DEFAULTS["allocation"],
        criterion: str | Mapping[str, Any] | Criterion = DEFAULTS["criterion"],
        template: str | Mapping[str, Any] = DEFAULTS["template"],
        variation: str | Mapping[str, Any] = DEFAULTS["variation"],
        views: str | Sequence[Any] = DEFAULTS["views"],
        periodic: bool | float = DEFAULTS["periodic"],
        preprocess: str | Mapping[str, Any] | Preprocessor | Sequence[Any] | None = DEFAULTS[
            "preprocess"
        ],
        time_scale: str = DEFAULTS["time_scale"],
        time_margin: Sequence[float] = tuple(DEFAULTS["time_margin"]),
        noise_floor: float | str = DEFAULTS["noise_floor"],
        share_variances: bool = DEFAULTS["share_variances"],
        assignment: str = DEFAULTS["assignment"],
        init: str = DEFAULTS["init"],
        search: Mapping[str, Any] | None = DEFAULTS["search"],
        n_starts: int = DEFAULTS["n_starts"],
        max_iter: int = DEFAULTS["max_iter"],
        tol: float = DEFAULTS["tol"],
        n_resamples: int = DEFAULTS["n_resamples"],
        n_jobs: int | None = DEFAULTS["n_jobs"],
        random_state: int = DEFAULTS["random_state"],
    ) -> None:
        self.n_clusters = n_clusters
        self.cluster_by = cluster_by
        self.adjust_for = adjust_for
        self.warp = warp
        self.kernel = kernel
        self.noise = noise
        self.allocation = allocation
        self.criterion = criterion
        self.template = template
        self.variation = variation
        self.views = views
        self.periodic = periodic
        self.preprocess = preprocess
        self.time_scale = time_scale
        self.time_margin = time_margin
        self.noise_floor = noise_floor
        self.share_variances = share_variances
        self.assignment = assignment
        self.init = init
        self.search = search
        self.n_starts = n_starts
        self.max_iter = max_iter
        self.tol = tol
        self.n_resamples = n_resamples
        self.n_jobs = n_jobs
        self.random_state = random_state

    @warns_of_labels
    def fit(
        self,
        curves: Any,
        covariates: Any = None,
        neighbours: Any = None,
        *,
        y: Any = None,
        labels: Any = None,
        start: Any = None,
        sample_weight: Any = None,
        progress: Progress | None = None,
    ) -> Self:
        """Align and cluster the curves.

        Parameters
        ----------
        curves : Curves, or array of shape (N, n) or (N, n, D), or list of arrays
            One curve for each subject. Arrays are read as by `Curves.from_arrays`.
        covariates : DataFrame or array of shape (N, p), default=None
            A table indexed by subject, or an array in the subjects' order. The columns in
            `adjust_for` act on the curves, and the others on the allocation. If one of the former
            differs between trials, index the table by (subject, trial).
        neighbours : sequence of pairs, default=None
            Pairs of the ids of subjects that tend to share a cluster.
        y : any, default=None
            Ignored, as by scikit-learn's clusterers.
        labels : array of shape (N,), or Series or mapping by id, default=None
            The known classes of some or all subjects, with None or NaN for the others. They are
            held fixed, and the sorted classes are the first clusters. With all, it is a classifier.
        start : array of shape (N,), or Series or mapping by id, or Curves, default=None
            The groups from which EM starts: each subject's, or a reference curve for each group.
        sample_weight : array of shape (N,), or Series or mapping by id, default=None
            How many times each subject counts.
        progress : callable, default=None
            Called with a stage's name, the steps done, and the steps in all. The last is an
            estimate in the rounds of a large fit, and a limit under `n_clusters="auto"`.

        Returns
        -------
        SRC
            This model, now fitted.
        """
        arguments, knowledge = self.get_params(deep=False), Knowledge(labels, start, sample_weight)
        self._adopt(fit_curves(arguments, curves, covariates, neighbours, knowledge, progress))
        for message in self._fit.warnings:
            warnings.warn(message, SrcframeWarning, stacklevel=3)
        return self

    @warns_of_labels
    def fit_predict(
        self, curves: Any, covariates: Any = None, neighbours: Any = None, *, y: Any = None
    ) -> Any:
        """Fit, and return each subject's cluster.

        Parameters
        ----------
        curves : Curves, or array of shape (N, n) or (N, n, D), or list of arrays
            One curve for each subject. Arrays are read as by `Curves.from_arrays`.
        covariates : DataFrame or array of shape (N, p), default=None
            A table indexed by subject, or an array in the subjects' order.
        neighbours : sequence of pairs, default=None
            Pairs of the ids of subjects that tend to share a cluster.
        y : any, default=None
            Ignored.

        Returns
        -------
        ndarray of shape (N,)
            The model's `labels_`.
        """
        return self.fit(curves, covariates=covariates, neighbours=neighbours).labels_

    def apply(
        self, curves: Any, covariates: Any = None, neighbours: Any = None, *, durations: Any = None
    ) -> SubjectTables:
        """Classify and align new subjects, and give their tables.

        The model does not change.

        Parameters
        ----------
        curves : Curves, or array of shape (N, n) or (N, n, D), or list of arrays
            The new subjects, with the coordinates and the units that the fit had.
        covariates : DataFrame or array of shape (N, p), default=None
            Their covariates, if the fit had any.
        neighbours : sequence of pairs, default=None
            Pairs of ids, among the new subjects.
        durations : float, timedelta or mapping, default=None
            How long each curve will last: one duration for all, or a mapping from some ids to
            theirs. Without it, a curve counts as whole under `time_scale="subject"`.

        Returns
        -------
        SubjectTables
            Their memberships, warps, aligned curves and reconstructions.
        """
        sample = new_sample(fit_of(self), curves, covariates, neighbours, durations)
        return tables_for(self._fit, sample, self.n_jobs)

    def predict_proba(self, curves: Any, covariates: Any = None, neighbours: Any = None) -> Floats:
        """Give each new subject's posterior probability of each cluster.

        Parameters
        ----------
        curves : Curves, or array of shape (N, n) or (N, n, D), or list of arrays
            The new subjects, with the coordinates and the units that the fit had.
        covariates : DataFrame or array of shape (N, p), default=None
            Their covariates, if the fit had any.
        neighbours : sequence of pairs, default=None
            Pairs of ids, among the new subjects.

        Returns
        -------
        ndarray of shape (N, K)
            Probabilities that sum to 1 in each row.
        """
        memberships = self.apply(curves, covariates, neighbours).memberships()
        return memberships[[f"p_{k}" for k in range(self.n_clusters_)]].to_numpy().copy("C")

    def predict(self, curves: Any, covariates: Any = None, neighbours: Any = None) -> Ints:
        """Give each new subject's most probable cluster.

        Parameters
        ----------
        curves : Curves, or array of shape (N, n) or (N, n, D), or list of arrays
            The new subjects, with the coordinates and the units that the fit had.
        covariates : DataFrame or array of shape (N, p), default=None
            Their covariates, if the fit had any.
        neighbours : sequence of pairs, default=None
            Pairs of ids, among the new subjects.

        Returns
        -------
        ndarray of shape (N,)
            Whole numbers from 0 to K − 1.
        """
        return self.predict_proba(curves, covariates, neighbours).argmax(axis=1)

    def score_samples(self, curves: Any, covariates: Any = None) -> Floats:
        """Give the log density of each new subject's curves under the model, in your units.

        Parameters
        ----------
        curves : Curves, or array of shape (N, n) or (N, n, D), or list of arrays
            The new subjects, with the coordinates and the units that the fit had.
        covariates : DataFrame or array of shape (N, p), default=None
            Their covariates, if the fit had any.

        Returns
        -------
        ndarray of shape (N,)
            The log of the clusters' densities, averaged with the subject's mixing weights. It is
            of the values that remain after any screening and preprocessing.
        """
        fit, sample = fit_of(self), new_sample(fit_of(self), curves, covariates)
        with one_library_thread():
            data = replace(sample.data, threads=cores(self.n_jobs))
            return log_densities(fit, data)[sample.subject_place]

    def score(self, curves: Any, covariates: Any = None, *, y: Any = None) -> float:
        """Give the mean log density of new subjects.

        Parameters
        ----------
        curves : Curves, or array of shape (N, n) or (N, n, D), or list of arrays
            The new subjects, with the coordinates and the units that the fit had.
        covariates : DataFrame or array of shape (N, p), default=None
            Their covariates, if the fit had any.
        y : any, default=None
            Ignored.

        Returns
        -------
        float
            The mean of `score_samples`. The higher, the better the model foretells these curves.
        """
        return float(self.score_samples(curves, covariates).mean())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole fit to one file, for `srcframe.load`.

        The file contains the fitted subjects' ids, curves and covariates: guard it like the data.

        Parameters
        ----------
        path : str or path
            The file to write, such as "model.npz". An earlier file there is replaced.
        """
        write_model(fit_of(self), path)

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        call: str = super().__repr__(N_CHAR_MAX)
        if not hasattr(self, "_fit"):
            return call
        sizes = np.bincount(self.labels_, minlength=self.n_clusters_).tolist()
        return f"<{call}, fitted to {len(self.labels_):,} subjects in clusters of sizes {sizes}>"

    @property
    def _repr_html_(self) -> Callable[[], str]:
        """What a notebook shows: a short summary of the fit, or else scikit-learn's diagram."""
        if not hasattr(self, "_fit"):
            return super()._repr_html_
        return lambda: notebook_summary(self.results_.summary())

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        if not hasattr(self, "_fit"):
            return super()._repr_mimebundle_(**options)
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        if fit := state.pop("_fit", None):
            for derived in ("results_", "selection_"):  # their classes change between releases
                del state[derived]
            state["_saved"] = to_pickle(fit)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        state.pop("_sklearn_version", None)
        saved = state.pop("_saved", None)
        if old_fit := state.pop("_fit", None):
            saved = old_pickle_contents(old_fit, state.pop("_source"))
        self.__dict__ = SRC().get_params(deep=False) | state  # it may predate some arguments
        if saved:
            self._adopt(from_pickle(saved))
            warn_of_shrunken_templates(self._fit)


# Pickles then name the class by its public home.
SRC.__module__ = "srcframe"


def load(path: str | os.PathLike[str]) -> SRC:
    """Read the fitted model that `SRC.save` or a run wrote.

    Parameters
    ----------
    path : str or path
        The saved file, such as the model.npz in a folder of results.

    Returns
    -------
    SRC
        The fitted model. Its arguments are its `settings_`.

    Examples
    --------
    >>> import srcframe
    >>> data = srcframe.simulate(1, b1=0.5, group_sizes=(9, 7), n_points=20)
    >>> srcframe.SRC(n_clusters=2).fit(data.curves).save("model.npz")
    >>> srcframe.load("model.npz").n_clusters_
    2
    """
    fit = read_model(path)
    warn_of_shrunken_templates(fit)
    model = SRC(**fit.settings.model_dump())
    model._adopt(fit)
    return model
