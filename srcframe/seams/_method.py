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
    """One replicate of a data set, without its true labels."""

    curves: "Curves"
    model: Mapping[str, Any]
    """Every argument of `SRC` as the study sets it, with plug-ins as objects. A method that is no
    such model still takes `n_clusters` from here, and all its randomness from `random_state`."""
    covariates: "pd.DataFrame | None" = None
    """Indexed by subject, in the curves' order."""
    neighbours: Sequence[tuple[Hashable, Hashable]] | None = None
    """Pairs of subject ids."""
    grid: Floats | None = None
    """(n,): the times at which mean curves are scored, or None where the true ones are unknown."""


@dataclass(frozen=True, eq=False)
class Clustering:
    """What a method found."""

    labels: Ints
    """(N,) whole numbers from 0, in the curves' order."""
    n_clusters: int | None = None
    """K, which exceeds every label. By default the number of distinct labels is reported."""
    means: Floats | None = None
    """(K, n, D): each cluster's mean curve on the task's `grid`, if the method has such curves."""


class Method(Plugin):
    """A way to cluster subjects, which can enter a comparison."""

    @abstractmethod
    def fit(self, task: Task) -> Clustering:
        """The same task must give the same result. Raise `InputError` if it does not suit."""
