"""Checks that settings and data suit each other, and puts the data in the engine's form."""

import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from srcframe._arrays import Floats, Ints, owners_of
from srcframe._data.covariates import Encoding
from srcframe._data.curves import Curves
from srcframe._data.neighbours import adjacency
from srcframe._errors import InputError, SrcframeWarning, listing
from srcframe._prepare.data import Data
from srcframe._prepare.data_warnings import cautions
from srcframe._prepare.preprocessing import Preprocessing
from srcframe._prepare.standardiser import Clocks, Units, on_clock
from srcframe._settings.settings import Settings
from srcframe.seams import Allocation, Cohort
from srcframe.seams._guard import is_markov
from srcframe.seams._registry import resolve

MAX_DENSE_POINTS = 2000


@dataclass(frozen=True, eq=False)
class Sample:
    """Subjects as the user gave them, and as the engine sees them."""

    curves: Curves
    """Preprocessed, and with the coordinates in the order that they had at fit."""
    data: Data
    """In an order that follows from the data alone, so that the user's order cannot matter."""
    place: Ints
    """For each of the user's subjects, its place in `data`."""
    clocks: Clocks

    @classmethod
    def ordered(cls, curves: Curves, clocks: Clocks, given: Data, order: Ints) -> Self:
        data = given.take(order)
        if data.cohort.neighbours is not None:
            # Or sums over neighbours would still run in the user's order.
            data.cohort.neighbours.sort_indices()
        return cls(curves, data, np.argsort(order), clocks)


@dataclass(frozen=True, eq=False)
class Intake:
    """All that is learnt before the engine starts, and frozen for new subjects."""

    units: Units
    encoding: Encoding
    preprocessing: Preprocessing

    def admit(
        self,
        settings: Settings,
        curves: Curves,
        covariates: Any = None,
        neighbours: Any = None,
        durations: Floats | None = None,
    ) -> Sample:
        """New subjects, under the fit's settings. Their neighbours are among themselves."""
        if neighbours is not None:
            _warn_if_ignored(settings, "neighbours")
        curves = self.preprocessing.apply(settings, curves)
        sample = self.sample(settings, curves, covariates, neighbours, durations)
        _check_overlap(sample)
        return sample

    def sample(
        self,
        settings: Settings,
        curves: Curves,
        covariates: Any,
        neighbours: Any,
        durations: Floats | None = None,
    ) -> Sample:
        """From curves that are already preprocessed."""
        dense = not is_markov(settings.kernel)
        if dense and (longest := np.diff(curves.offsets).max()) > MAX_DENSE_POINTS:
            raise InputError(
                f"A curve has {longest} points, and the kernel {settings.kernel.name!r} as set "
                f"takes cubic time, which limits it to {MAX_DENSE_POINTS}. `matern` with "
                "smoothness 0.5, 1.5 or 2.5 takes linear time."
            )
        graph = None if neighbours is None else adjacency(neighbours, curves.ids)
        cohort = Cohort(self.encoding.encode(covariates, curves.ids), graph)
        clocks = self.units.clocks(curves, durations)
        given = engine_data(settings, self.units, curves, clocks, cohort)
        return Sample.ordered(curves, clocks, given, _canonical_order(given, curves))


def engine_data(
    settings: Settings, units: Units, curves: Curves, clocks: Clocks, cohort: Cohort
) -> Data:
    """In the user's order. A value beyond the clock has no template to meet, and becomes a gap."""
    times, values = clocks.times(curves), _replicates_in_order(curves, units.values(curves))
    values[~on_clock(times)] = np.nan
    return Data(times, values, curves.offsets, cohort, not is_markov(settings.kernel))


def _check_overlap(sample: Sample) -> None:
    curves, clocks = sample.curves, sample.clocks
    beyond = owners_of(curves.offsets)[~on_clock(clocks.times(curves))]
    if not len(beyond):
        return
    subjects, counts = np.unique(beyond, return_counts=True)
    first, last = curves.time_format.restore(clocks.to_user(np.array([0, 1]), subjects[[0, 0]]))
    clock = f"the model's clock, which runs from {first} to {last}"
    if len(lost := subjects[counts == np.diff(curves.offsets)[subjects]]):
        raise InputError(
            f"No time of {listing(curves.ids[i] for i in lost)} lies on {clock}. Give times with "
            "the unit and the zero that they had at fit, or fit with `time_scale: subject`."
        )
    warnings.warn(
        f"{len(beyond):,} of {len(curves.times):,} points, in "
        f"{listing(curves.ids[i] for i in subjects)}, lie beyond {clock}. They play no part in the "
        "memberships or the warps. Check the times, or fit with a wider `time_margin`.",
        SrcframeWarning,
        stacklevel=6,
    )


@dataclass(frozen=True, eq=False)
class Problem:
    settings: Settings
    """With the allocation filled in."""
    intake: Intake
    sample: Sample


def pose(
    settings: Settings, curves: Curves, covariates: Any = None, neighbours: Any = None
) -> Problem:
    """Refuse what cannot be fitted, and warn of what should not be."""
    preprocessing, curves = Preprocessing.learn(settings, curves)
    n_seen = np.count_nonzero(np.diff(curves.offsets))
    if (most := settings.cluster_counts()[-1]) > n_seen:
        raise InputError(
            f"n_clusters is {most}, but only {n_seen} subjects have values. Ask for fewer clusters."
        )
    if settings.n_resamples and n_seen < 2:
        raise InputError("One subject with values cannot be resampled. Set `n_resamples` to 0.")
    units, encoding = Units.learn(curves, settings), Encoding.learn(covariates, curves.ids)
    intake = Intake(units, encoding, preprocessing)
    sample = intake.sample(settings, curves, covariates, neighbours)
    if settings.init == "covariates" and not sample.data.cohort.covariates.size:
        raise InputError("`init: covariates` needs covariates. Give some, or use `init: informed`.")
    settings = _with_allocation(settings, sample.data.cohort)
    for doubt in cautions(settings, curves):
        warnings.warn(doubt, SrcframeWarning, stacklevel=3)
    return Problem(settings, intake, sample)


def _with_allocation(settings: Settings, cohort: Cohort) -> Settings:
    """Fill in the default, and check it or the user's choice against what is known."""
    graph, has_covariates = cohort.neighbours, cohort.covariates.size > 0
    default = "potts" if graph is not None else "logit" if has_covariates else "constant"
    allocation = settings.allocation or resolve(Allocation, default)
    settings = settings.model_copy(update={"allocation": allocation})
    known = {"covariates": has_covariates, "neighbours": graph is not None and graph.nnz > 0}
    for what, is_given in known.items():
        if what in allocation.needs and not is_given:
            raise InputError(
                f"The allocation {allocation.name!r} needs {what}, and there are none. Give "
                f"`{what}` to `fit` or under `data` in the spec, or choose another `allocation`."
            )
        if is_given and what != settings.init:
            _warn_if_ignored(settings, what)
    return settings


def _warn_if_ignored(settings: Settings, what: str) -> None:
    if settings.allocation is not None and what in settings.allocation.ignores:
        warnings.warn(
            f"The allocation {settings.allocation.name!r} ignores the {what}, so they are no part "
            f"of the model. Leave them out, or fit with the default `allocation`.",
            SrcframeWarning,
            stacklevel=4,
        )


def _replicates_in_order(curves: Curves, values: Floats) -> Floats:
    """Rows at one time are sorted by value; this does so again in the engine's column order."""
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
