"""What the stages of a fit pass to each other."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._em.estimate import Estimate
from srcframe._prepare.data import Data
from srcframe._selection.separation import Separation
from srcframe._settings.settings import Settings
from srcframe._views.consensus import Consensus
from srcframe._views.landmarks import Landmarks


class Problem(NamedTuple):
    """What is to be fitted."""

    settings: Settings
    data: Data
    log_scales: Floats
    """The log of each coordinate's scale, which puts likelihoods in the user's units."""

    def on_one_thread(self) -> "Problem":
        return self._replace(data=replace(self.data, threads=1))


class Partition(NamedTuple):
    labels: Ints
    """Each curve's cluster, or −1 if it is too short for the views."""
    separation: Separation
    search: Estimate | None = None
    """The search that found it."""
    landmarks: Landmarks | None = None
    """What places subjects in it, if the views found it."""
    support: Floats | None = None
    """The views' support (S, K) for each subject's clusters; NaN if its curves are too short."""

    @classmethod
    def of_one_cluster(cls, data: Data) -> "Partition":
        return cls(np.zeros(len(data), dtype=np.int64), Separation(1))


@dataclass(frozen=True, eq=False)
class Proposal:
    """A partition for each number of clusters that was tried."""

    settings: Settings
    """The settings for the final fit."""
    partitions: dict[int, Partition]
    n_clusters: int
    """The most promising number. Its partition is fitted first, and its fit decides the route."""
    reason: str
    """Why this source was taken, in words."""
    consensus: Consensus | None = None
    """The views, if they made the partitions or are to help a classifier."""
    is_by_separation: bool = False
    """Whether the partitions' separation chose that number, and not the criterion."""

    @property
    def partition(self) -> Partition:
        return self.partitions[self.n_clusters]
