"""The transform from the user's input to the engine's data: learnt at fit, and then frozen."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from srcframe._arrays import Floats, Ints, owners_of
from srcframe._data.covariates import Encoding
from srcframe._data.curves import Curves
from srcframe._data.neighbours import adjacency
from srcframe._errors import InputError
from srcframe._prepare.data import Data
from srcframe._prepare.preprocessing import Preprocessing
from srcframe._prepare.standardiser import Standardiser, TimeScaling
from srcframe._settings.settings import Settings
from srcframe.seams import Cohort, Kernel
from srcframe.seams._guard import is_markov

MAX_DENSE_POINTS = 2000


@dataclass(frozen=True, eq=False)
class Sample:
    """Subjects as the user gave them, and as the engine sees them."""

    curves: Curves
    """The preprocessed curves, with the coordinates in the order that they had at fit."""
    data: Data
    """The same in an order that follows from the data alone, so that the user's cannot matter."""
    place: Ints
    """For each of the user's subjects, its place in `data`."""
    time_scaling: TimeScaling

    @classmethod
    def ordered(cls, curves: Curves, time_scaling: TimeScaling, given: Data, order: Ints) -> Self:
        data = given.take(order)
        if data.cohort.neighbours is not None:
            # Or sums over neighbours would still run in the user's order.
            data.cohort.neighbours.sort_indices()
        return cls(curves, data, np.argsort(order), time_scaling)


@dataclass(frozen=True, eq=False)
class InputTransform:
    """All that is learnt before the engine starts. Fitted and new subjects pass through it."""

    preprocessing: Preprocessing
    standardiser: Standardiser
    encoding: Encoding
    kernel: Kernel
    """It decides whether the data are laid out for dense factors."""

    @classmethod
    def learn(cls, settings: Settings, curves: Curves, covariates: Any) -> Self:
        preprocessing, curves = Preprocessing.learn(
            settings.preprocess, settings.time_scale, curves
        )
        standardiser = Standardiser.learn(
            curves,
            settings.time_scale,
            settings.time_margin,
            settings.share_variances,
            settings.periodic,
        )
        encoding = Encoding.learn(covariates, curves.ids)
        return cls(preprocessing, standardiser, encoding, settings.kernel)

    def apply(
        self,
        curves: Curves,
        covariates: Any = None,
        neighbours: Any = None,
        durations: Floats | None = None,
    ) -> Sample:
        """Preprocess, standardise, encode and order these subjects."""
        curves = self.preprocessing.apply(curves)
        if (longest := np.diff(curves.offsets).max()) > MAX_DENSE_POINTS and self.is_dense:
            raise InputError(
                f"A curve has {longest} points, and the kernel {self.kernel.name!r} as set "
                f"takes cubic time, which limits it to {MAX_DENSE_POINTS}. `matern` with "
                "smoothness 0.5, 1.5 or 2.5 takes linear time."
            )
        graph = None if neighbours is None else adjacency(neighbours, curves.ids)
        cohort = Cohort(self.encoding.encode(covariates, curves.ids), graph)
        time_scaling = self.standardiser.time_scaling(curves, durations)
        given = self.standardised(curves, time_scaling, cohort)
        return Sample.ordered(curves, time_scaling, given, _canonical_order(given, curves))

    def standardised(self, curves: Curves, time_scaling: TimeScaling, cohort: Cohort) -> Data:
        """Preprocessed curves as the engine's data, still in the user's order.

        A value outside the time domain has no template to meet, and becomes a gap.
        """
        times, domain = time_scaling.times(curves), self.standardiser.domain
        values = _sort_replicates(curves, self.standardiser.values(curves))
        values[~domain.contains(times)] = np.nan
        return Data(times, values, curves.offsets, cohort, self.is_dense, domain=domain)

    @property
    def is_dense(self) -> bool:
        return not is_markov(self.kernel)


def _sort_replicates(curves: Curves, values: Floats) -> Floats:
    """Sort the rows at one time by value again, now in the engine's order of the columns."""
    if np.diff(curves.times).all():
        return values
    return values[np.lexsort((*values.T, curves.times, owners_of(curves.offsets)))]


def _canonical_order(data: Data, curves: Curves) -> Ints:
    """Sort by a fingerprint of each standardised curve; only identical subjects go by id."""
    phases = 7.3 * data.times[:, None] + np.arange(data.values.shape[1])
    marks = np.nansum(np.sin(data.values + phases), axis=1)
    fingerprints = np.bincount(owners_of(data.offsets), marks, len(data))
    names = np.array([str(id_) for id_ in curves.ids])
    return np.lexsort((names, *data.cohort.covariates.T, fingerprints))
