"""The contract of a method that a comparison can fit and score."""

from abc import abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from srcframe._arrays import Floats, Ints
from srcframe.seams._plugin import Plugin

if TYPE_CHECKING:
    import pandas as pd

    from srcframe._data.curves import Curves


@dataclass(frozen=True, eq=False)
class Task:
    """What a method is given: one replicate of a data set, without its true labels.

    Parameters
    ----------
    curves : Curves
        The curves of N subjects.
    model : mapping
        Every argument of `SRC` as the study sets it, with plug-ins as objects. Any other kind of
        method still takes `n_clusters` from here, and all its randomness from `random_state`.
    covariates : DataFrame with N rows, default=None
        The covariates, indexed by subject and in the curves' order.
    neighbours : sequence of tuple, default=None
        Pairs of subject ids.
    grid : ndarray of shape (n,), default=None
        The times at which mean curves are scored, or None where the true ones are unknown.

    Examples
    --------
    >>> from srcframe import simulate
    >>> from srcframe.seams import Task
    >>> task = Task(simulate(n_points=20).curves, {"n_clusters": 2, "random_state": 0})
    >>> len(task.curves), task.model["n_clusters"]
    (60, 2)
    """

    curves: "Curves"
    model: Mapping[str, Any]
    covariates: "pd.DataFrame | None" = None
    neighbours: Sequence[tuple[Hashable, Hashable]] | None = None
    grid: Floats | None = None


@dataclass(frozen=True, eq=False)
class Clustering:
    """What a method found.

    Parameters
    ----------
    labels : ndarray of int, of shape (N,)
        Each subject's cluster, counted from 0, in the curves' order.
    n_clusters : int, default=None
        K, which exceeds every label. With None, the number of distinct labels is reported.
    means : ndarray of shape (K, n, D), default=None
        Each cluster's mean curve on the task's `grid`, if the method has such curves.

    Examples
    --------
    Three clusters, of which the last is empty:

    >>> import numpy as np
    >>> from srcframe.seams import Clustering
    >>> Clustering(np.array([0, 1, 0]), n_clusters=3)
    Clustering(labels=array([0, 1, 0]), n_clusters=3, means=None)
    """

    labels: Ints
    n_clusters: int | None = None
    means: Floats | None = None


class Method(Plugin):
    """Base class of methods: ways to cluster subjects, which `compare` can fit and score.

    A subclass sets `name`, declares its options as pydantic fields, and defines `fit`. The hook
    `srcframe_methods` offers it by name.

    Examples
    --------
    >>> from srcframe.seams import Clustering, Method
    >>> from srcframe.testing import check_method
    >>> class HighOrLow(Method):
    ...     name = "high-or-low"
    ...     def fit(self, task):
    ...         first = task.curves.values[task.curves.offsets[:-1], 0]
    ...         return Clustering((first > first.mean()).astype(int))
    >>> check_method(HighOrLow())
    """

    @abstractmethod
    def fit(self, task: Task) -> Clustering:
        """Cluster the task's subjects. The same task must give the same result.

        Parameters
        ----------
        task : Task
            The data, and the study's settings.

        Returns
        -------
        Clustering
            The labels, and optionally the clusters' mean curves.

        Raises
        ------
        InputError
            If the data do not suit the method.
        """
