"""Checks that settings and data suit each other, and puts the data in the engine's form."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._data.covariates import Encoding
from srcframe._data.curves import Curves
from srcframe._engine.data import Data
from srcframe._engine.whitening import is_markov
from srcframe._errors import InputError, SrcframeWarning, listing
from srcframe._model.settings import Settings
from srcframe._model.units import Units, durations_of
from srcframe.seams import Allocation, Cohort
from srcframe.seams._registry import resolve

MAX_DENSE_POINTS = 2000


@dataclass(frozen=True, eq=False)
class Sample:
    """Subjects as the user gave them, and as the engine sees them."""

    curves: Curves
    data: Data
    """In an order that follows from the data alone, so that the user's order cannot matter."""
    place: Ints
    """For each of the user's subjects, its place in `data`."""


@dataclass(frozen=True, eq=False)
class Intake:
    """All that is learnt before the engine starts, and frozen for new subjects."""

    units: Units
    encoding: Encoding

    def admit(self, settings: Settings, curves: Curves, covariates: Any) -> Sample:
        dense = not is_markov(settings.kernel)
        if dense and (longest := np.diff(curves.offsets).max()) > MAX_DENSE_POINTS:
            raise InputError(
                f"A curve has {longest} points, and the kernel {settings.kernel.name!r} as set "
                f"takes cubic time, which limits it to {MAX_DENSE_POINTS}. `matern` with "
                "smoothness 0.5, 1.5 or 2.5 takes linear time."
            )
        cohort = Cohort(self.encoding.encode(covariates, curves.ids))
        times, values = self.units.times(curves), self.units.values(curves)
        given = Data(times, _replicates_in_order(curves, values), curves.offsets, cohort, dense)
        order = _canonical_order(given, curves)
        return Sample(curves, given.take(order), np.argsort(order))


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
    n_seen = np.count_nonzero(np.diff(curves.offsets))
    if (most := settings.cluster_counts()[-1]) > n_seen:
        raise InputError(
            f"n_clusters is {most}, but only {n_seen} subjects have values. Ask for fewer clusters."
        )
    intake = Intake(Units.learn(curves, settings), Encoding.learn(covariates, curves.ids))
    sample = intake.admit(settings, curves, covariates)
    if settings.init == "covariates" and not sample.data.cohort.covariates.size:
        raise InputError("`init: covariates` needs covariates. Give some, or use `init: informed`.")
    if settings.allocation is None:
        name = "logit" if sample.data.cohort.covariates.size else "constant"
        settings = settings.model_copy(update={"allocation": resolve(Allocation, name)})
    for doubt in _doubts(settings, curves):
        warnings.warn(doubt, SrcframeWarning, stacklevel=3)
    return Problem(settings, intake, sample)


def _doubts(settings: Settings, curves: Curves) -> list[str]:
    doubts = []
    flat = np.nanmin(curves.values, axis=0) == np.nanmax(curves.values, axis=0)
    if flat.any():
        names = listing(np.array(curves.coordinates)[flat].tolist())
        doubts.append(f"{names} never changes, so it says nothing of the clusters. Leave it out.")
    durations = durations_of(curves)
    short, long = np.quantile(durations[durations > 0], [0.05, 0.95]) if durations.any() else (1, 1)
    if settings.time_scale == "common" and long > 1.5 * short:
        doubts.append(
            f"The curves differ in duration by a factor of {long / short:.1f}, and are fitted on "
            "one clock. If each is one whole movement, set `time_scale: subject`."
        )
    return doubts


def _subject_of_row(offsets: Ints) -> Ints:
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def _replicates_in_order(curves: Curves, values: Floats) -> Floats:
    """Rows at one time are sorted by value; this does so again in the engine's column order."""
    if np.diff(curves.times).all():
        return values
    return values[np.lexsort((*values.T, curves.times, _subject_of_row(curves.offsets)))]


def _canonical_order(data: Data, curves: Curves) -> Ints:
    """Sort by a fingerprint of each standardised curve; only identical subjects go by id."""
    phases = 7.3 * data.times[:, None] + np.arange(data.values.shape[1])
    marks = np.nansum(np.sin(data.values + phases), axis=1)
    fingerprints = np.bincount(_subject_of_row(data.offsets), marks, len(data))
    names = np.array([str(id_) for id_ in curves.ids])
    return np.lexsort((names, *data.cohort.covariates.T, fingerprints))
