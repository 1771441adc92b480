"""The aligner."""

from typing import Any, Self

import numpy as np
from sklearn.base import TransformerMixin

from srcframe._arrays import Floats
from srcframe._estimators.fitted import fit_of
from srcframe._estimators.parameter_docs import with_parameter_docs
from srcframe._results.on_grid import aligned_on_grid
from srcframe._results.subjects import fitted_curves_of
from srcframe._results.support import template_span
from srcframe._selection.fit import Fit
from srcframe._views.grid import grid_size
from srcframe.sklearn._base import CurveEstimator, init_like_src, warn_of_order


@with_parameter_docs
class CurveAligner(TransformerMixin, CurveEstimator):  # type: ignore[misc]
    """Aligns curves to a learnt template, and puts them on one grid.

    It takes the arguments of `srcframe.SRC`, and their options as in `warp__anchors`.
    `random_state` may also be None or a `RandomState`.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    model_ : SRC
        The fitted model, with its `results_`. It can be plotted and saved.
    times_ : ndarray of shape (n,)
        The template times of that grid, as many as the median fitted curve has points.

    Examples
    --------
    >>> from srcframe import simulate
    >>> from srcframe.sklearn import CurveAligner
    >>> data = simulate(1, b1=0.5, group_sizes=(9, 7), n_points=20)
    >>> X = data.curves.values.reshape(16, 20, 2)
    >>> CurveAligner().fit(X).transform(X[:3]).shape
    (3, 20, 2)
    """

    __init__ = init_like_src(1)

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, covariates: Any = None) -> Self:
        """Learn the template, or one for each of `n_clusters`.

        Parameters
        ----------
        X : array of shape (N, n) or (N, n, D), or list of arrays, or Curves
            One curve for each subject, with NaN for gaps.
        y : any, default=None
            Ignored.
        sample_weight : array of shape (N,), default=None
            How many times each subject counts.
        covariates : DataFrame or array of shape (N, p), default=None
            A row for each subject, in the order of X.

        Returns
        -------
        CurveAligner
            This estimator, now fitted.
        """
        warn_of_order(X, sample_weight=sample_weight, covariates=covariates)
        self._fit_model(self._curves(X, reset=True), covariates, sample_weight=sample_weight)
        fit = fit_of(self.model_)
        units = fit.transform.standardiser
        self.times_ = units.origin + units.span * _grid(fit, grid_size(fit.sample.data, 2))
        return self

    def transform(self, X: Any, covariates: Any = None) -> Floats:
        """Give each curve's values at the template times `times_`.

        Parameters
        ----------
        X : array of shape (N, n) or (N, n, D), or list of arrays, or Curves
            New curves, with the coordinates and the units that the fit had.
        covariates : DataFrame or array of shape (N, p), default=None
            A row for each subject, in the order of X.

        Returns
        -------
        ndarray of shape (N, n) or (N, n, D)
            Interpolated linearly, held level beyond a curve's ends, and averaged over trials.
            A coordinate that a subject lacks is NaN.
        """
        new = self._new(X, covariates)
        grid = _grid(fit_of(self.model_), len(self.times_))
        values = aligned_on_grid(fitted_curves_of(self.model_.apply(*new)), grid)
        return values[:, :, 0] if values.shape[2] == 1 else values


def _grid(fit: Fit, size: int) -> Floats:
    """Even standardised times over the time domain, or over a staged cohort's course."""
    start, end = template_span(fit) if fit.model.domain.is_course else (0.0, 1.0)
    return np.linspace(start, end, size)


# Pickles then name the class by its public home.
CurveAligner.__module__ = "srcframe.sklearn"
