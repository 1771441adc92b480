"""The classifier."""

from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, column_or_1d

from srcframe._arrays import Floats
from srcframe._errors import InputError
from srcframe._estimators.parameter_docs import with_parameter_docs
from srcframe._results.fit_warnings import warn_of_unseen
from srcframe.sklearn._base import CurveEstimator, init_like_src, warn_of_order


@with_parameter_docs
class CurveClassifier(ClassifierMixin, CurveEstimator):  # type: ignore[misc]
    """Classifies curves, with a template, warps and bands for each class.

    It takes the arguments of `srcframe.SRC`, and their options as in `warp__anchors`.
    `random_state` may also be None or a `RandomState`.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    model_ : SRC
        The fitted model, with its `results_`. It can be plotted and saved.
    classes_ : ndarray of shape (K,)
        The sorted labels. Class k is cluster k of `model_`.

    Examples
    --------
    >>> from srcframe import simulate
    >>> from srcframe.sklearn import CurveClassifier
    >>> data = simulate(1, b1=0.5, group_sizes=(9, 7), n_points=20)
    >>> X = data.curves.values.reshape(16, 20, 2)
    >>> model = CurveClassifier().fit(X, ["well"] * 9 + ["ill"] * 7)
    >>> model.predict(X[[0, -1]]).tolist(), model.predict_proba(X).shape
    (['well', 'ill'], (16, 2))
    >>> model.score(X[:2], ["well", "ill"])
    0.5
    """

    __init__ = init_like_src(None)

    def fit(self, X: Any, y: Any, sample_weight: Any = None, covariates: Any = None) -> Self:
        """Learn the classes.

        Parameters
        ----------
        X : array of shape (N, n) or (N, n, D), or list of arrays, or Curves
            One curve for each subject, with NaN for gaps.
        y : array of shape (N,)
            Each subject's class, in the order of X. Every class needs two subjects or more.
        sample_weight : array of shape (N,), default=None
            How many times each subject counts.
        covariates : DataFrame or array of shape (N, p), default=None
            A row for each subject, in the order of X.

        Returns
        -------
        CurveClassifier
            This estimator, now fitted.
        """
        curves = self._curves(X, reset=True)
        warn_of_order(X, y=y, sample_weight=sample_weight, covariates=covariates)
        labels = check_array(
            column_or_1d(y, warn=True), ensure_2d=False, dtype=None, input_name="y"
        )
        check_classification_targets(labels)
        if len(classes := np.unique(labels)) < 2:
            raise InputError("`y` has only one class. Give subjects of two classes or more.")
        self._fit_model(curves, covariates, labels=labels, sample_weight=sample_weight)
        self.classes_ = classes
        return self

    def predict(self, X: Any, covariates: Any = None) -> Any:
        """Give each subject's most probable class.

        Parameters
        ----------
        X : array of shape (N, n) or (N, n, D), or list of arrays, or Curves
            New curves, with the coordinates and the units that the fit had.
        covariates : DataFrame or array of shape (N, p), default=None
            A row for each subject, in the order of X.

        Returns
        -------
        ndarray of shape (N,)
            Entries of `classes_`.
        """
        best = self.predict_proba(X, covariates).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: Any, covariates: Any = None) -> Floats:
        """Give each subject's probability of each class, and warn of curves unlike any.

        Parameters
        ----------
        X : array of shape (N, n) or (N, n, D), or list of arrays, or Curves
            New curves, with the coordinates and the units that the fit had.
        covariates : DataFrame or array of shape (N, p), default=None
            A row for each subject, in the order of X.

        Returns
        -------
        ndarray of shape (N, K)
            Probabilities in the order of `classes_`.
        """
        new = self._new(X, covariates)
        return self.model_.predict_proba(*new)

    def score(self, X: Any, y: Any, sample_weight: Any = None, covariates: Any = None) -> float:
        """Give the fraction of subjects that are classified rightly.

        Parameters
        ----------
        X : array of shape (N, n) or (N, n, D), or list of arrays, or Curves
            New curves, with the coordinates and the units that the fit had.
        y : array of shape (N,)
            The true classes. One that the fit did not see gets a warning, and counts as wrong.
        sample_weight : array of shape (N,), default=None
            How many times each subject counts.
        covariates : DataFrame or array of shape (N, p), default=None
            A row for each subject, in the order of X.

        Returns
        -------
        float
            The accuracy.
        """
        found = self.predict(X, covariates)
        warn_of_order(X, y=y, sample_weight=sample_weight)
        warn_of_unseen(column_or_1d(y).tolist(), self.classes_.tolist())
        return float(accuracy_score(y, found, sample_weight=sample_weight))


# Pickles then name the class by its public home.
CurveClassifier.__module__ = "srcframe.sklearn"
