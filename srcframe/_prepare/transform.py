"""The transform from the user's input to the engine's data: learnt at fit, and then frozen."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from srcframe._arrays import Floats, Ints, owners_of
from srcframe._data.covariates import Encoding
from srcframe._data.curves import Curves
from srcframe._data.neighbours import adjacency
from srcframe._data.trials import by_trial
from srcframe._errors import InputError, SrcframeWarning
from srcframe._numerics.time_domain import TimeDomain
from srcframe._prepare.data import Data
from srcframe._prepare.preprocessing import Preprocessing
from srcframe._prepare.roles import CovariateRoles
from srcframe._prepare.screening import Screening, WildValues, wild_warning
from srcframe._prepare.standardiser import Standardiser, TimeScaling
from srcframe._settings.settings import Settings
from srcframe.seams import Cohort, Kernel
from srcframe.seams._guard import is_markov

MAX_DENSE_POINTS = 2000


@dataclass(frozen=True, eq=False)
class Sample:
    """Subjects as the user gave them, and as the engine sees them."""

    ids: tuple[Hashable, ...]
    """The subjects' ids."""
    curves: Curves
    """A curve for each subject, or for each trial with the id (subject, trial). They are screened
    and preprocessed, and have the coordinates in the order that they had at fit."""
    owner: Ints
    """Each curve's subject."""
    data: Data
    """The curves in an order that follows from the data alone, so that the user's cannot matter."""
    place: Ints
    """For each of the user's curves, its place in `data`."""
    time_scaling: TimeScaling
    wild: WildValues
    """The values that screening left out. Its `subjects` are positions in `curves`."""

    @classmethod
    def ordered(
        cls,
        ids: tuple[Hashable, ...],
        curves: Curves,
        time_scaling: TimeScaling,
        wild: WildValues,
        given: Data,
        order: Ints,
    ) -> Self:
        data = given.take(order)
        if data.cohort.neighbours is not None:
            # Or sums over neighbours would still run in the user's order.
            data.cohort.neighbours.sort_indices()
        return cls(ids, curves, given.subject_of, data, np.argsort(order), time_scaling, wild)

    @property
    def trials(self) -> list[Hashable] | None:
        """Each curve's trial, if there are trials."""
        pairs: Any = self.curves.ids
        return None if self.data.trial_of is None else [trial for _, trial in pairs]

    @property
    def first_curves(self) -> Ints:
        """For each of the user's subjects, its first curve in `curves`."""
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    @property
    def subject_place(self) -> Ints:
        """For each of the user's subjects, its place among those of `data`."""
        return self.data.subject_of[self.place[self.first_curves]]


@dataclass(frozen=True, eq=False)
class InputTransform:
    """All that is learnt before the engine starts. Fitted and new subjects pass through it."""

    screening: Screening
    preprocessing: Preprocessing
    standardiser: Standardiser
    roles: CovariateRoles
    kernel: Kernel
    """It decides whether the data are laid out for dense factors."""

    @classmethod
    def learn(cls, settings: Settings, curves: Curves, covariates: Any) -> Self:
        subjects, (given, _) = curves, by_trial(curves)
        screening = Screening.learn(settings.noise, settings.time_scale, given)
        preprocessing, curves = Preprocessing.learn(
            settings.preprocess, settings.time_scale, screening.apply(given)[0]
        )
        standardiser = Standardiser.learn(
            curves,
            settings.time_scale,
            settings.time_margin,
            settings.share_variances,
            settings.periodic,
            _limits(screening, preprocessing, curves.coordinates),
        )
        form = preprocessing.time_format
        if form.grid_size is None and settings.time_scale == "common":
            form = replace(form, grid_size=len(np.unique(given.times)))
        preprocessing = replace(preprocessing, time_format=form)
        roles = CovariateRoles.learn(covariates, subjects, settings.adjust_for)
        return cls(screening, preprocessing, standardiser, roles, settings.kernel)

    @property
    def encoding(self) -> Encoding:
        """That of the covariates of the allocation."""
        return self.roles.allocation

    def on(self, domain: TimeDomain) -> Self:
        """The transform for a model whose times lie in this domain."""
        return replace(self, standardiser=replace(self.standardiser, domain=domain))

    def apply(
        self,
        subjects: Curves,
        covariates: Any = None,
        neighbours: Any = None,
        durations: Floats | None = None,
    ) -> Sample:
        """Screen, preprocess, standardise, encode and order these subjects."""
        ids, (given, owner) = subjects.ids, by_trial(subjects)
        given = self.preprocessing.conformed(given)
        new, old = given.time_format.grid_size, self.preprocessing.time_format.grid_size
        if new and old and new != old and durations is None:
            warnings.warn(
                f"The grid differs: the new array has {new:,} points in each curve and no times, "
                f"but the model was fitted to {old:,}. Its points were counted from 0. If that is "
                "not meant, give their `times` to `Curves.from_arrays`.",
                SrcframeWarning,
                stacklevel=5,
            )
        curves, wild = self.screening.apply(given)
        if message := wild_warning(given, wild):
            warnings.warn(message, SrcframeWarning, stacklevel=5)
        curves = self.preprocessing.apply(curves)
        if (longest := np.diff(curves.offsets).max()) > MAX_DENSE_POINTS and self.is_dense:
            raise InputError(
                f"A curve has {longest} points, and the kernel {self.kernel.name!r} as set "
                f"takes cubic time, which limits it to {MAX_DENSE_POINTS}. `matern` with "
                "smoothness 0.5, 1.5 or 2.5 takes linear time."
            )
        graph = None if neighbours is None else adjacency(neighbours, ids)
        of_subjects, of_curves = self.roles.encode(covariates, subjects)
        # A wild value at an end is still a part of the curve's duration.
        timed = curves if self.preprocessing.steps else given
        time_scaling = self.standardiser.time_scaling(timed, durations)
        trial_of = None if subjects.trials is None else owner
        data = self.standardised(curves, time_scaling, Cohort(of_subjects, graph), trial_of)
        data = replace(data, curve_terms=of_curves)
        order = _canonical_order(data, ids, curves.ids)
        return Sample.ordered(ids, curves, time_scaling, wild, data, order)

    def standardised(
        self, curves: Curves, time_scaling: TimeScaling, cohort: Cohort, trial_of: Ints | None
    ) -> Data:
        """Preprocessed curves as the engine's data, still in the user's order.

        A value outside the time domain has no template to meet, and becomes a gap.
        """
        times, domain = time_scaling.times(curves), self.standardiser.domain
        values = _sort_replicates(curves, self.standardiser.values(curves))
        values[~domain.contains(times)] = np.nan
        limits = self._standardised_limits()
        return Data(
            times,
            values,
            curves.offsets,
            cohort,
            self.is_dense,
            domain=domain,
            limits=limits,
            trial_of=trial_of,
            has_replicates=len(curves) > len(cohort),
        )

    def _standardised_limits(self) -> Floats | None:
        """Each coordinate's floor and ceiling, if any has one that no link takes care of."""
        units = self.standardiser
        limits = _limits(self.screening, self.preprocessing, units.coordinates)
        limits[np.isin(units.coordinates, list(units.links))] = -np.inf, np.inf
        if np.isinf(limits).all():
            return None
        return np.ascontiguousarray(((limits.T - units.centres) / units.scales).T)

    def in_units(self, standardised: Floats, names: Sequence[str]) -> Floats:
        """Values (..., D) in the user's units and within any limits, in the order of `names`."""
        order = list(map(self.standardiser.coordinates.index, names))
        limits = _limits(self.screening, self.preprocessing, names)
        return np.clip(self.standardiser.restore(standardised)[..., order], *limits.T)

    @property
    def is_dense(self) -> bool:
        return not is_markov(self.kernel)


def _limits(screening: Screening, preprocessing: Preprocessing, names: Sequence[str]) -> Floats:
    """The floor and the ceiling (D, 2) of these coordinates. A preprocessor voids them."""
    if preprocessing.steps:
        return np.tile([-np.inf, np.inf], (len(names), 1))
    given = preprocessing.coordinates
    return screening.limits(len(given))[list(map(given.index, names))]


def _sort_replicates(curves: Curves, values: Floats) -> Floats:
    """Sort the rows at one time by value again, now in the engine's order of the columns."""
    if np.diff(curves.times).all():
        return values
    return values[np.lexsort((*values.T, curves.times, owners_of(curves.offsets)))]


def _canonical_order(
    data: Data, subject_ids: Sequence[Hashable], curve_ids: Sequence[Hashable]
) -> Ints:
    """Sort by a fingerprint of each standardised curve; only identical subjects go by id.

    A subject's trials stay together, at the place of their least fingerprint.
    """
    phases = 7.3 * data.times[:, None] + np.arange(data.values.shape[1])
    marks = np.nansum(np.sin(data.values + phases), axis=1)
    fingerprints = np.bincount(owners_of(data.offsets), marks, len(data))
    least = np.minimum.reduceat(fingerprints, data.first_curves)
    subjects, curves = (np.array(list(map(str, ids))) for ids in (subject_ids, curve_ids))
    ranks = np.argsort(np.lexsort((subjects, *data.cohort.covariates.T, least)))
    return np.lexsort((curves, fingerprints, ranks[data.subject_of]))
