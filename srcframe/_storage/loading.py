"""From a file to a fit. Whatever a rule once chose is read, and never chosen again."""

import os
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from srcframe._data.covariates import Encoding
from srcframe._data.curves import Curves
from srcframe._data.cycles.rule import POINTS, CycleRule
from srcframe._data.neighbours import adjacency
from srcframe._data.time_format import TimeFormat
from srcframe._em.components import COMPONENTS, RESIDUAL_COVARIANCE
from srcframe._em.components.templates import penalised
from srcframe._errors import InputError
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model, domain_for
from srcframe._mixture.parameters import Alignment, Parameters, State
from srcframe._mixture.quadrature import needs_quadrature
from srcframe._numerics.splines import Basis, CyclicBasis
from srcframe._numerics.time_domain import INTERVAL, Circle, Course
from srcframe._prepare.data import FINE_POINTS
from srcframe._prepare.link import Link
from srcframe._prepare.preprocessing import Preprocessing
from srcframe._prepare.roles import CovariateRoles
from srcframe._prepare.screening import Screening, WildValues
from srcframe._prepare.standardiser import Standardiser, TimeScaling
from srcframe._prepare.transform import InputTransform, Sample
from srcframe._selection.fit import Fit, Mixture
from srcframe._selection.stability import Stability
from srcframe._settings.settings import Settings
from srcframe._storage.archive import Arrays, DamageError, read_archive, require
from srcframe._storage.fields import (
    ADJUSTMENT_AXES,
    ASPECT_AXES,
    AXES,
    CLASSIFIER_AXES,
    STATE_AXES,
    Covariates,
    Cycles,
    Form,
    Header,
    checked,
)
from srcframe._storage.ids import id_from_json
from srcframe._storage.migration import migrated
from srcframe._storage.stored_clusters import are_probabilities, landmarks_from, separation_from
from srcframe._storage.stored_settings import settings_from
from srcframe.seams import Cohort
from srcframe.seams._guard import call
from srcframe.seams._plugin import Plugin

_PARAMETERS = {name: axes for component in COMPONENTS for name, axes in component.axes.items()}


def read_model(path: str | os.PathLike[str]) -> Fit:
    return fit_from(*read_archive(Path(path)), Path(path))


def fit_from(
    version: int,
    saved: dict[str, Any],
    arrays: Arrays,
    origin: Path | str,
    decode: Callable[[Any], Hashable] = id_from_json,
    plugins: Mapping[str, Plugin] | None = None,
) -> Fit:
    """The fit that a header and its arrays describe. Messages call it by `origin`.

    A pickle has ids that need no decoding, and brings some of its `plugins` as objects.
    """
    try:
        saved, arrays = migrated(version, saved, arrays)
        header = _header(saved)
        settings = settings_from(header, origin, plugins or {})
        try:
            return _fit(header, saved, settings, arrays, decode)
        except InputError as error:  # the checks of any curves, or of a plug-in, have spoken
            raise DamageError(f"its parts do not fit together ({error})") from None
    except DamageError as damage:
        raise damage.about(origin) from None


def _header(saved: dict[str, Any]) -> Header:
    try:
        return Header.model_validate(saved)
    except ValidationError as error:
        fault = error.errors()[0]
        field = ".".join(map(str, fault["loc"][:3]))
        raise DamageError(f"its field {field!r} is wrong ({fault['msg']})") from None


def _fit(
    header: Header,
    saved: dict[str, Any],
    settings: Settings,
    arrays: Arrays,
    decode: Callable[[Any], Hashable],
) -> Fit:
    roles = CovariateRoles(_encoding(header.covariates), _encoding(header.curve_covariates))
    require(list(roles.curves.names) == settings.adjust_for, "`adjust_for` has other covariates")
    frozen = [f"preprocess_{i}" for i in range(len(settings.preprocess))]
    learnt = [f"view_{i}" for i in range(len(header.views.used) if header.views else 0)]
    free = dict.fromkeys(["noise", *frozen, *learnt])
    is_classifier = header.views is not None and header.views.is_classifier
    wanted = _PARAMETERS | free | (CLASSIFIER_AXES if is_classifier else {}) | AXES
    wanted |= ASPECT_AXES if header.views and header.views.reference_penalty else {}
    wanted |= ADJUSTMENT_AXES if learnt and settings.adjust_for else {}
    stored, sizes = (
        arrays,
        _sizes(header, settings, roles) | {"V": len(learnt), "F": FINE_POINTS},
    )
    arrays = checked(stored, sizes, wanted)
    n_clusters = arrays["probabilities"].shape[1]
    require(n_clusters in settings.cluster_counts(), "it selects a number that it did not try")
    require(
        (header.period is None) != bool(settings.periodic), "its period and `periodic` disagree"
    )
    preprocessing = Preprocessing(
        header.given.coordinates,
        _time_format(header.given),
        settings.time_scale,
        settings.preprocess,
        [arrays[name] for name in frozen],
        header.given.units,
    )
    transform = InputTransform(
        Screening(settings.noise, settings.time_scale, arrays["noise"]),
        preprocessing,
        _standardiser(header, settings),
        roles,
        settings.kernel,
    )
    sample = _sample(header, transform, arrays, decode)
    model = _model(header, settings, sample, arrays)
    model = replace(model, integrates_warps=needs_quadrature(model, sample.data))
    state, precisions = _state(header, model, arrays), arrays["template_precisions"]
    shared = state.responsibilities[sample.data.first_curves][sample.data.subject_of]
    require(
        np.array_equal(state.responsibilities, shared),
        "a subject's trials differ in their probabilities",
    )
    require(_definite(precisions), "the templates' precision is not positive definite")
    # Only the plug-in knows what shape its parameters should have.
    log_density = sample.data.sum_by_subject(state.alignment.log_density)
    Likelihood(model, sample.data).log_prior(state.parameters, log_density)
    every = np.hstack([arrays["memberships"], arrays["other_memberships"]])
    ends = np.cumsum([n_clusters, *header.other_counts])[:-1]
    memberships, *others = np.hsplit(every[np.argsort(sample.subject_place)], ends)
    require(all(map(are_probabilities, [memberships, *others])), "probabilities do not sum to 1")
    return Fit(
        settings=settings,
        chosen=header.chosen,
        transform=transform,
        sample=sample,
        model=model,
        state=state,
        information=precisions - penalised(model, state.parameters, np.zeros_like(precisions)),
        view_memberships=memberships if header.views and not is_classifier else None,
        classes=_decoded(header.classes, decode),
        cross_validated=arrays["cross_validated"][np.argsort(sample.subject_place)]
        if is_classifier
        else None,
        other_memberships=dict(zip(header.other_counts, others, strict=True)),
        route=header.route,
        evidence=header.evidence,
        is_of_earlier_format=header.is_of_earlier_format,
        mixture=_mixture(header, settings, sample, roles, stored),
        landmarks=landmarks_from(header, settings, arrays, [arrays[name] for name in learnt]),
        # As they were saved, with the columns that only describe and need no check.
        selection=saved["selection"],
        starts=saved["starts"],
        separation=separation_from(header, n_clusters),
        stability=_stability(arrays) if header.has_stability else None,
        warnings=tuple(header.warnings),
        source=header.source,
    )


def _model(header: Header, settings: Settings, sample: Sample, arrays: Arrays) -> Model:
    return Model.from_settings(
        settings.for_count(arrays["probabilities"].shape[1]),
        COMPONENTS,
        domain_for(settings, sample.data.domain),
        _basis(header),
        arrays["noise_floors"],
        header.typical_points,
    )


def _mixture(
    header: Header, settings: Settings, sample: Sample, roles: CovariateRoles, stored: Arrays
) -> Mixture | None:
    """The search's own fit, whose arrays have the names of the final fit's after `mixture_`."""
    if header.mixture is None:
        return None
    header, settings = header.model_copy(update=dict(header.mixture)), settings.for_search()
    wanted = {f"mixture_{name}": axes for name, axes in (_PARAMETERS | STATE_AXES).items()}
    found = checked(stored, _sizes(header, settings, roles), wanted)
    arrays = {name.removeprefix("mixture_"): array for name, array in found.items()}
    model = _model(header, settings, sample, arrays)
    return Mixture(model, _state(header, model, arrays | {"places": sample.place}))


def _sizes(header: Header, settings: Settings, roles: CovariateRoles) -> dict[str, int]:
    selected = [row.n_clusters for row in header.selection if row.selected]
    require(len(selected) == 1 and selected[0] > 0, "it selects no one number of clusters")
    require(header.ids and header.starts, "it lists no subjects, or no starts")
    n_coordinates, q = len(header.fitted.coordinates), _basis(header).size
    n_curves, variation = len(header.trials or header.ids), settings.variation
    return {
        "S": len(header.ids),
        "N": n_curves,
        "N+1": n_curves + 1,
        "s": (variation.gain is True) + n_coordinates * (variation.offset is True),
        "o": int(variation.outliers),
        "D": n_coordinates,
        "p": len(roles.allocation.terms),
        "e": len(roles.curves.terms),
        "K": selected[0],
        "G": 1 if settings.template.shared else selected[0],
        "J": sum(header.other_counts),
        "q": q,
        "Dq": n_coordinates * q,
        "m": call(settings.warp, "n_parameters")
        + (header.period is not None or variation.shift is True),
        "r": int(settings.kernel.has_amplitude),
        "h": len(call(settings.kernel, "parameters")),
    }


def _basis(header: Header) -> Basis:
    if header.period is None:
        return Basis(header.knots, header.padding)
    return CyclicBasis(header.knots, period=header.period)


def _encoding(saved: Covariates) -> Encoding:
    fault = "its lists about the covariates differ in length"
    require(len(saved.names) == len(saved.levels) == len(saved.typical), fault)
    encoding = Encoding.from_json(saved.model_dump())
    require(len(encoding.terms) == len(saved.centres) == len(saved.scales), fault)
    return encoding


def _time_format(form: Form) -> TimeFormat:
    rule = None if form.cycles is None else _cycle_rule(form.cycles)
    time_format = TimeFormat(form.time_kind, form.time_zone, form.time_label, form.grid_size, rule)
    try:
        time_format.restore([0.0])
    except (LookupError, ValueError, OSError):
        raise DamageError(f"its time zone {form.time_zone!r} is not known here") from None
    return time_format


def _cycle_rule(saved: Cycles) -> CycleRule:
    widths = [len(saved.coordinates)] * POINTS if saved.method == "shape" else []
    require(
        list(map(len, saved.reference)) == widths
        and (saved.threshold is None) == (saved.method != "threshold"),
        "its rule for cutting cycles is inconsistent",
    )
    return CycleRule.from_json(saved.model_dump())


def _standardiser(header: Header, settings: Settings) -> Standardiser:
    saved = header.scaling
    require(
        len(saved.coordinates) == len(saved.centres) == len(saved.scales),
        "its lists about the coordinates differ in length",
    )
    for name, link in saved.links.items():
        low, high = np.nan_to_num(np.array([link.floor, link.ceiling], float), nan=link.pivot)
        is_closed = (link.floor, link.ceiling) != (None, None)
        is_sound = name in saved.coordinates and is_closed and low <= link.pivot <= high
        require(is_sound, "a link has no coordinate, or no scale")
    line = INTERVAL if header.reach is None else Course(header.reach)
    return Standardiser(
        per_subject=settings.time_scale == "subject",
        origin=saved.time_origin,
        span=saved.time_span,
        coordinates=saved.coordinates,
        centres=saved.centres,
        scales=saved.scales,
        domain=line if header.period is None else Circle(header.period),
        links={name: Link(**dict(link)) for name, link in saved.links.items()},
    )


def _decoded(saved: list[Any], decode: Callable[[Any], Hashable]) -> tuple[Hashable, ...]:
    try:
        return tuple(map(decode, saved))
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        raise DamageError("an id cannot be read") from None


def _sample(
    header: Header, transform: InputTransform, arrays: Arrays, decode: Callable[[Any], Hashable]
) -> Sample:
    ids, trials = _decoded(header.ids, decode), _decoded(header.trials or [], decode)
    form, place, owner = header.fitted, arrays["places"], arrays["owners"]
    is_sorted = np.all(np.diff(owner) >= 0) and np.array_equal(np.unique(owner), range(len(ids)))
    require(is_sorted, "`owners` does not run through the subjects")
    curve_ids = tuple((ids[i], trial) for i, trial in zip(owner, trials, strict=False)) or ids
    rows = arrays["times"], arrays["values"], arrays["offsets"]
    curves = Curves(curve_ids, *rows, tuple(form.coordinates), _time_format(form), units=form.units)
    require(
        np.array_equal(np.sort(place), range(len(owner))), "`places` is no order of the subjects"
    )
    time_scaling = TimeScaling(arrays["clock_starts"], arrays["clock_spans"])
    require(np.isfinite(time_scaling.times(curves)).all(), "a subject has values but no clock")
    graph = adjacency(arrays["neighbours"], range(len(ids))) if header.has_neighbours else None
    cohort = Cohort(
        arrays["covariates"], graph, arrays["subject_weights"] if header.has_weights else None
    )
    data = transform.standardised(curves, time_scaling, cohort, owner if trials else None)
    require(
        np.all((arrays["labels"] >= -1) & (arrays["labels"] < len(header.classes))),
        "a label is no class",
    )
    held = arrays["labels"] if header.classes else None
    data = replace(data, held=held, curve_terms=arrays["curve_covariates"])
    where, (times, values) = arrays["wild_places"], arrays["wild_values"].T
    is_inside = (where >= 0) & (where < [len(owner), len(header.given.coordinates)])
    require(is_inside.all(), "a wild value has no curve or no coordinate")
    wild = WildValues(where[:, 0], times, where[:, 1], values)
    sample = Sample.ordered(ids, curves, time_scaling, wild, data, np.argsort(place))
    require(len(sample.data.cohort) == len(ids), "`places` parts a subject's trials")
    return sample


def _state(header: Header, model: Model, arrays: Arrays) -> State:
    order = np.argsort(arrays["places"])
    warps, probabilities = arrays["warps"][order], arrays["probabilities"][order]
    parameters = Parameters({name: arrays[name] for name in _PARAMETERS})
    require(are_probabilities(probabilities), "probabilities do not sum to 1")
    require(_definite(parameters.warp_covariances), "a warp covariance is not positive definite")
    logs = np.hstack([arrays[name].ravel() for name in RESIDUAL_COVARIANCE.axes])
    require(np.abs(logs).max() < 100, "a variance is out of all range")
    require(_definite(parameters.size_covariance), "the size covariance is not positive definite")
    m, between = model.n_warp_parameters, parameters.subject_warp_covariance
    require(
        len(between) <= 1
        and _definite(parameters.subject_size_covariance)
        and _definite(between[:, :m, :m])
        and not (between[:, m:].any() or between[:, :, m:].any())
        and np.all(parameters.subject_shape_variances > 0),
        "a covariance between subjects is not positive definite",
    )
    require(np.all(parameters.penalties > 0), "a penalty is not positive")
    fractions, log_spreads = parameters.outlier_fraction, parameters.log_spreads
    require(np.all((fractions > 0) & (fractions < 1)), "the outlier fraction is no fraction")
    require(log_spreads.shape[1] <= 1, "a cluster has more than one spread")
    require(np.all(np.abs(log_spreads) < 100), "a spread is out of all range")
    n_scores = latent_prior(model, parameters).n_scores
    require(arrays["scores"].shape[2] == n_scores, "the scores do not match the variation")
    every = np.vstack([parameters.warp_means, *warps.swapaxes(0, 1)])
    require(model.admissible(every).all(), "a warp does not increase")
    return State(
        parameters=parameters,
        alignment=Alignment(
            warps,
            arrays["scores"][order],
            np.ones(probabilities.shape),
            arrays["log_densities"][order],
        ),
        responsibilities=probabilities,
        log_likelihood=header.standardised_log_likelihood,
        objective=header.standardised_objective,
    )


def _stability(arrays: Arrays) -> Stability:
    subjects = arrays["subject_stabilities"][np.argsort(arrays["places"])]
    return Stability(clusters=arrays["cluster_stabilities"], subjects=subjects)


def _definite(matrices: Any) -> bool:
    try:
        np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return False
    return True
