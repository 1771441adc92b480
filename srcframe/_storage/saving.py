"""From a fit to a file."""

import os
import warnings
from collections.abc import Callable, Hashable, Mapping
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from srcframe._arrays import Ints
from srcframe._data.time_format import TimeFormat
from srcframe._em.components.templates import penalised
from srcframe._errors import SrcframeWarning
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import State
from srcframe._selection.fit import Fit
from srcframe._settings.settings import Settings
from srcframe._storage.archive import Arrays, write_archive
from srcframe._storage.ids import id_to_json
from srcframe.seams._plugin import Plugin
from srcframe.seams._registry import installed


def write_model(fit: Fit, path: str | os.PathLike[str]) -> None:
    for plugin in {each.name: each for each in plugins_of(fit.settings).values()}.values():
        if not is_installed(plugin):
            warnings.warn(
                f"The plug-in {plugin.name!r} was given as an object, and no installed package "
                "offers it. The saved model can be loaded only once one does: register it as an "
                "entry point.",
                SrcframeWarning,
                stacklevel=3,
            )
    write_archive(Path(path), header_of(fit, id_to_json), arrays_of(fit))


def plugins_of(settings: Settings) -> dict[str, Plugin]:
    """Each plug-in by its setting's key; those of a list are `preprocess_0` and so on."""
    single = {key: value for key, value in settings if isinstance(value, Plugin)}
    if settings.search and settings.search.warp:
        single["search_warp"] = settings.search.warp
    lists: dict[str, Any] = {"preprocess": settings.preprocess, "views": settings.listed_views}
    return single | {f"{key}_{i}": each for key in lists for i, each in enumerate(lists[key])}


def is_installed(plugin: Plugin) -> bool:
    return any(entry.plugin is type(plugin) for entry in installed().entries)


def header_of(fit: Fit, encode: Callable[[Hashable], Any]) -> dict[str, Any]:
    """All but the arrays, with each id and trial passed through `encode`."""
    trials = fit.sample.trials
    settings, curves = fit.settings, fit.sample.curves
    standardiser, preprocessing = fit.transform.standardiser, fit.transform.preprocessing
    return {
        "release": version("srcframe"),
        "settings": settings.model_dump(mode="json"),
        "providers": {
            "warp": _provider(fit.model.warp),
            "kernel": _provider(fit.model.kernel),
            "noise": _provider(settings.noise),
            "allocation": _provider(fit.model.allocation),
            "criterion": _provider(settings.criterion),
            "preprocess": list(map(_provider, settings.preprocess)),
            "views": list(map(_provider, settings.listed_views)),
            "search_warp": _provider(settings.for_search().warp),
        },
        "ids": list(map(encode, fit.sample.ids)),
        "trials": None if trials is None else list(map(encode, trials)),
        "period": fit.model.domain.period if settings.periodic else None,
        "given": _form(preprocessing.coordinates, preprocessing.time_format, preprocessing.units),
        "fitted": _form(list(curves.coordinates), curves.time_format, curves.units),
        "scaling": {
            "time_origin": standardiser.origin,
            "time_span": standardiser.span,
            "coordinates": standardiser.coordinates,
            "centres": standardiser.centres,
            "scales": standardiser.scales,
            "links": {name: asdict(link) for name, link in standardiser.links.items()},
        },
        "covariates": fit.transform.encoding.to_json(),
        "curve_covariates": fit.transform.roles.curves.to_json(),
        "has_neighbours": fit.sample.data.cohort.neighbours is not None,
        "has_stability": fit.stability is not None,
        **_state_fields(fit.model, fit.state),
        "mixture": fit.mixture and _state_fields(*fit.mixture),
        "typical_points": fit.model.typical_points,
        "reach": fit.model.domain.reach if fit.model.domain.is_course else None,
        "chosen": fit.chosen,
        "classes": list(map(encode, fit.classes)),
        "has_weights": fit.sample.data.cohort.weights is not None,
        "route": fit.route,
        "evidence": fit.evidence,
        "is_of_earlier_format": fit.is_of_earlier_format,
        "views": fit.landmarks
        and {
            "used": list(map(settings.listed_views.index, fit.landmarks.views)),
            "size": fit.landmarks.size,
            "least_span": fit.landmarks.least_span,
            "is_classifier": fit.landmarks.discriminant is not None,
            "reference_penalty": fit.landmarks.aspect and fit.landmarks.aspect.reference.penalty,
        },
        "separation": fit.separation and list(map(asdict, fit.separation.pairs)),
        "other_counts": list(fit.other_memberships),
        "selection": fit.selection,
        "starts": fit.starts,
        "warnings": list(fit.warnings),
        "source": fit.source,
    }


def _state_fields(model: Model, state: State) -> dict[str, Any]:
    return {
        "knots": model.basis.knots,
        "padding": model.basis.padding,
        "standardised_log_likelihood": state.log_likelihood,
        "standardised_objective": state.objective,
    }


def _state_arrays(model: Model, state: State, place: Ints) -> Arrays:
    return state.parameters.arrays | {
        "noise_floors": model.noise_floor,
        "warps": state.alignment.warps[place],
        "scores": state.alignment.scores[place],
        "log_densities": state.alignment.log_density[place],
        "probabilities": state.responsibilities[place],
    }


def _provider(plugin: Plugin) -> dict[str, str]:
    return {"name": plugin.name, "package": installed().package_of(plugin)}


def _form(coordinates: list[str], times: TimeFormat, units: Mapping[str, str]) -> dict[str, Any]:
    return {
        "coordinates": coordinates,
        "time_kind": times.kind,
        "time_zone": times.zone,
        "time_label": times.label,
        "grid_size": times.grid_size,
        "cycles": times.cycles and times.cycles.to_json(),
        "units": dict(units),
    }


def arrays_of(fit: Fit) -> Arrays:
    sample, state, parameters = fit.sample, fit.state, fit.state.parameters
    cohort, place = sample.data.cohort, sample.place
    arrays: dict[str, Any] = {
        **_state_arrays(fit.model, state, place),
        "times": sample.curves.times,
        "values": sample.curves.values,
        "offsets": sample.curves.offsets,
        "clock_starts": sample.time_scaling.starts,
        "clock_spans": sample.time_scaling.spans,
        "covariates": cohort.covariates[sample.subject_place],
        "curve_covariates": sample.data.terms[place],
        "owners": sample.owner,
        "neighbours": np.empty((0, 2), dtype=np.int64),
        "places": place,
        "template_precisions": penalised(fit.model, parameters, fit.information),
        "noise": fit.transform.screening.parameters,
        "wild_places": np.column_stack([sample.wild.subjects, sample.wild.coordinates]),
        "wild_values": np.column_stack([sample.wild.times, sample.wild.values]),
        "memberships": fit.memberships[sample.subject_place],
        "other_memberships": np.hstack([fit.memberships[:, :0], *fit.other_memberships.values()])[
            sample.subject_place
        ],
        "labels": np.full(len(place), -1) if sample.data.held is None else sample.data.held[place],
        "subject_weights": sample.data.weights[sample.subject_place],
        "landmarks": np.empty(0, dtype=np.int64),
        "landmark_support": np.empty((0, state.n_clusters)),
        "view_shares": np.zeros(state.n_clusters),
        "cluster_stabilities": np.full(state.n_clusters, np.nan),
        "subject_stabilities": np.full(len(place), np.nan),
    }
    if (landmarks := fit.landmarks) is not None:
        arrays["landmarks"] = np.argsort(place)[landmarks.chosen]
        arrays["landmark_support"], arrays["view_shares"] = landmarks.support, landmarks.shares
        arrays |= {f"view_{i}": array for i, array in enumerate(landmarks.parameters)}
        if landmarks.aspect is not None:
            arrays["reference_curve"] = landmarks.aspect.reference.curve
        if landmarks.adjustment is not None:
            parts = landmarks.adjustment._asdict().items()
            arrays |= {f"adjusted_{key}": each for key, each in parts}
        if landmarks.discriminant is not None and fit.cross_validated is not None:
            arrays |= {
                f"class_{key}": each for key, each in landmarks.discriminant._asdict().items()
            }
            arrays["cross_validated"] = fit.cross_validated[sample.subject_place]
    if fit.mixture is not None:
        own = _state_arrays(*fit.mixture, place)
        arrays |= {f"mixture_{name}": array for name, array in own.items()}
    if fit.stability is not None:
        arrays["cluster_stabilities"] = fit.stability.clusters
        arrays["subject_stabilities"] = fit.stability.subjects[place]
    if cohort.neighbours is not None:
        links = np.argsort(sample.subject_place)[np.column_stack(cohort.neighbours.nonzero())]
        arrays["neighbours"] = links[links[:, 0] < links[:, 1]]
    frozen = fit.transform.preprocessing.parameters
    return arrays | {f"preprocess_{i}": array for i, array in enumerate(frozen)}
