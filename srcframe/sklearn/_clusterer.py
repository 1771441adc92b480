"""The clusterer."""

from typing import Any, Self

from sklearn.base import ClusterMixin

from srcframe._arrays import Floats, Ints
from srcframe._estimators.parameter_docs import with_parameter_docs
from srcframe.sklearn._base import CurveEstimator, init_like_src, warn_of_order


@with_parameter_docs
class CurveClusterer(ClusterMixin, CurveEstimator):  # type: ignore[misc]
    """Aligns and clusters curves, and ignores y.

    It takes the arguments of `srcframe.SRC`, and their options as in `warp__anchors`.
    `random_state` may also be None or a `RandomState`.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    model_ : SRC
        The fitted model, with its `results_`. It can be plotted and saved.
    labels_ : ndarray of shape (N,)
        Each subject's cluster.

    Examples
    --------
    >>> from srcframe import simulate
    >>> from srcframe.sklearn import CurveClusterer
    >>> data = simulate(1, b1=0.5, group_sizes=(9, 7), n_points=20)
    >>> X = data.curves.values.reshape(16, 20, 2)
    >>> model = CurveClusterer(2).fit(X)
    >>> model.predict(X[[0, -1]]), model.predict_proba(X).shape
    (array([0, 1]), (16, 2))
    >>> bool(model.score(X) == model.score_samples(X).mean())
    True
    """

    __init__ = init_like_src(2)

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, covariates: Any = None) -> Self:
        """Align and cluster the curves.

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
        CurveClusterer
            This estimator, now fitted.
        """
        warn_of_order(X, sample_weight=sample_weight, covariates=covariates)
        self._fit_model(self._curves(X, reset=True), covariates, sample_weight=sample_weight)
        self.labels_ = self.model_.labels_
        return self

    def predict(self, X: Any, covariates: Any = None) -> Ints:
        """Give each subject's most probable cluster.

        Parameters
        ----------
        X : array of shape (N, n) or (N, n, D), or list of arrays, or Curves
            New curves, with the coordinates and the units that the fit had.
        covariates : DataFrame or array of shape (N, p), default=None
            A row for each subject, in the order of X.

        Returns
        -------
        ndarray of shape (N,)
            Whole numbers from 0 to K − 1.
        """
        return self.predict_proba(X, covariates).argmax(axis=1)

    def predict_proba(self, X: Any, covariates: Any = None) -> Floats:
        """Give each subject's probability of each cluster.

        Parameters
        ----------
        X : array of shape (N, n) or (N, n, D), or list of arrays, or Curves
            New curves, with the coordinates and the units that the fit had.
        covariates : DataFrame or array of shape (N, p), default=None
            A row for each subject, in the order of X.

        Returns
        -------
        ndarray of shape (N, K)
            Probabilities that sum to 1 in each row.
        """
        new = self._new(X, covariates)
        return self.model_.predict_proba(*new)

    def score_samples(self, X: Any, covariates: Any = None) -> Floats:
        """Give each subject's log density under the model.

        Parameters
        ----------
        X : array of shape (N, n) or (N, n, D), or list of arrays, or Curves
            New curves, with the coordinates and the units that the fit had.
        covariates : DataFrame or array of shape (N, p), default=None
            A row for each subject, in the order of X.

        Returns
        -------
        ndarray of shape (N,)
            As from `SRC.score_samples`.
        """
        new = self._new(X, covariates)
        return self.model_.score_samples(*new)

    def score(self, X: Any, y: Any = None, covariates: Any = None) -> float:
        """Give the mean log density of the subjects.

        Parameters
        ----------
        X : array of shape (N, n) or (N, n, D), or list of arrays, or Curves
            New curves, with the coordinates and the units that the fit had.
        y : any, default=None
            Ignored.
        covariates : DataFrame or array of shape (N, p), default=None
            A row for each subject, in the order of X.

        Returns
        -------
        float
            The higher, the better the model foretells these curves.
        """
        return float(self.score_samples(X, covariates).mean())


# Pickles then name the class by its public home.
CurveClusterer.__module__ = "srcframe.sklearn"
