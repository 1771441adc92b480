"""Checks that settings and data suit each other, and puts the data in the engine's form."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from srcframe._arrays import Floats, owners_of
from srcframe._data import limits
from srcframe._data.curves import Curves
from srcframe._errors import InputError, SrcframeWarning, listing
from srcframe._input.cells.rows import curve_starts
from srcframe._prepare.cohorts import is_cohort
from srcframe._prepare.data_warnings import data_warnings
from srcframe._prepare.transform import InputTransform, Sample
from srcframe._settings.settings import Settings
from srcframe.seams import Allocation, Cohort
from srcframe.seams._registry import resolve


class PreparedInput(NamedTuple):
    settings: Settings
    """The settings with the allocation filled in, and the time scale that cycles need."""
    transform: InputTransform
    sample: Sample


def prepare(
    settings: Settings, curves: Curves, covariates: Any = None, neighbours: Any = None
) -> PreparedInput:
    """Learn the transform and apply it. Refuse what cannot be fitted, and warn of the doubtful."""
    _check_size(settings, int(np.count_nonzero(np.diff(curves.offsets))))
    _check_points(curves)
    if curves.time_format.cycles is not None:  # on their recording's clock, no two would overlap
        settings = settings.model_copy(update={"time_scale": "subject"})
    transform = InputTransform.learn(settings, curves, covariates)
    sample = transform.apply(curves, covariates, neighbours)
    _check_size(settings, len(sample.data.seen_subjects))  # the transform may have left fewer
    if settings.init == "covariates" and not sample.data.cohort.covariates.size:
        raise InputError("`init: covariates` needs covariates. Give some, or use `init: informed`.")
    settings = _with_allocation(_with_template(settings), sample.data.cohort)
    if settings.periodic and settings.adjust_for:
        warnings.warn(
            "Under `periodic` every phase is equally likely, so `adjust_for` has no effect on "
            "`lead`. To test whether groups differ in their phase, use `compare_groups`.",
            SrcframeWarning,
            stacklevel=4,
        )
    for message in data_warnings(sample.curves, settings.time_scale):
        warnings.warn(message, SrcframeWarning, stacklevel=4)
    return PreparedInput(settings, transform, sample)


def prepare_new_subjects(
    transform: InputTransform,
    allocation: Allocation,
    curves: Curves,
    covariates: Any = None,
    neighbours: Any = None,
    durations: Floats | None = None,
) -> Sample:
    """Apply a fit's transform to new subjects, whose neighbours are among themselves."""
    if neighbours is not None:
        _warn_if_ignored(allocation, "neighbours")
    fitted = transform.preprocessing
    curves = fitted.converted(curves)
    if fitted.time_format.cycles is not None and durations is None:
        from srcframe._data.cycles.following import cut_as_at_fit  # scipy's filters load slowly

        fitted.time_format.require_same_clock(curves.time_format)
        curves = cut_as_at_fit(curves, fitted.time_format.cycles, fitted.coordinates)
    _check_points(curves)
    sample = transform.apply(curves, covariates, neighbours, durations)
    _check_overlap(sample)
    _warn_if_off_scale(transform, sample.curves)
    return sample


def _check_size(settings: Settings, n_seen: int) -> None:
    most = 1 if settings.n_clusters == "auto" else settings.cluster_counts()[-1]
    if most > n_seen:
        raise InputError(
            f"n_clusters is {most}, but only {n_seen} subjects have values. Ask for fewer clusters."
        )
    if settings.n_resamples and n_seen < 2:
        raise InputError("One subject with values cannot be resampled. Set `n_resamples` to 0.")


def _check_points(curves: Curves) -> None:
    owners = owners_of(curves.offsets)
    starts = np.flatnonzero(curve_starts(owners, curves.trials))
    if len(lengths := np.diff(starts, append=len(owners))):
        subject = curves.ids[owners[starts[lengths.argmax()]]]
        limits.FITTED_POINTS.check(int(lengths.max()), f"Subject {subject!r}")


def _check_overlap(sample: Sample) -> None:
    """Refuse a subject with no time in the model's time domain, and warn of any other such time."""
    curves, scaling, domain = sample.curves, sample.time_scaling, sample.data.domain
    beyond = owners_of(curves.offsets)[~domain.contains(scaling.times(curves))]
    if not len(beyond):
        return
    subjects, counts = np.unique(beyond, return_counts=True)
    first, last = curves.time_format.restore(scaling.to_user(domain.ends, subjects[[0, 0]]))
    clock = f"the model's clock, which runs from {first} to {last}"
    if len(lost := subjects[counts == np.diff(curves.offsets)[subjects]]):
        wider = "a wider `time_margin`" if is_cohort(curves) else "`time_scale: subject`"
        raise InputError(
            f"No time of {listing(curves.ids[i] for i in lost)} lies on {clock}. Give times with "
            f"the unit and the zero that they had at fit, or fit with {wider}."
        )
    remedy = "move them by whole periods" if domain.n_phases else "fit with a wider `time_margin`"
    warnings.warn(
        f"{len(beyond):,} of {len(curves.times):,} points, in "
        f"{listing(curves.ids[i] for i in subjects)}, lie beyond {clock}. They play no part in the "
        f"memberships or the warps. Check the times, or {remedy}.",
        SrcframeWarning,
        stacklevel=6,
    )


def _warn_if_off_scale(transform: InputTransform, curves: Curves) -> None:
    """Warn of new values beyond a limit that was detected. Beyond a stated one they are wild."""
    for name, link in transform.standardiser.links.items():
        values = curves.values[:, curves.coordinates.index(name)]
        if (is_beyond := link.is_beyond(values)).any():
            whose = listing(curves.ids[i] for i in np.unique(owners_of(curves.offsets)[is_beyond]))
            warnings.warn(
                f"Values of {name!r} in {whose}, such as {values[is_beyond][0]:g}, are beyond a "
                "limit that the fit detected, and count as lying at it. Fit again with the true "
                "ends of the scale, as in `noise: {name: robust, limits: [0, 30]}`.",
                SrcframeWarning,
                stacklevel=6,
            )


def _with_template(settings: Settings) -> Settings:
    """Clusters that are to differ in timing alone share their template."""
    if settings.cluster_by != "timing":
        return settings
    template = settings.template.model_copy(update={"shared": True})
    return settings.model_copy(update={"template": template})


def _with_allocation(settings: Settings, cohort: Cohort) -> Settings:
    """Fill in the default allocation, and check it or the user's choice against what is known."""
    graph, has_covariates = cohort.neighbours, cohort.covariates.size > 0
    default = "potts" if graph is not None else "logit" if has_covariates else "constant"
    allocation = settings.allocation or resolve(Allocation, default)
    known = {"covariates": has_covariates, "neighbours": graph is not None and graph.nnz > 0}
    for what, is_given in known.items():
        if what in allocation.needs and not is_given:
            raise InputError(
                f"The allocation {allocation.name!r} needs {what}, and there are none. Give "
                f"`{what}` to `fit` or under `data` in the spec, or choose another `allocation`."
            )
        if is_given and what != settings.init:
            _warn_if_ignored(allocation, what)
    return settings.model_copy(update={"allocation": allocation})


def _warn_if_ignored(allocation: Allocation, what: str) -> None:
    if what in allocation.ignores:
        warnings.warn(
            f"The allocation {allocation.name!r} ignores the {what}, so they are no part "
            f"of the model. Leave them out, or fit with the default `allocation`.",
            SrcframeWarning,
            stacklevel=4,
        )
