"""From a fit to a file."""

import os
import warnings
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from srcframe._data.time_format import TimeFormat
from srcframe._em.components.templates import penalised
from srcframe._errors import SrcframeWarning
from srcframe._selection.fit import Fit
from srcframe._storage.archive import Arrays, write_archive
from srcframe._storage.ids import id_to_json
from srcframe.seams._plugin import Plugin
from srcframe.seams._registry import installed


def write_model(
    fit: Fit, path: str | os.PathLike[str], source: Mapping[str, Any] | None = None
) -> None:
    """`source` is any JSON mapping, kept for the caller: how the data files were read."""
    write_archive(Path(path), _header(fit, source), _arrays(fit))


def _header(fit: Fit, source: Mapping[str, Any] | None) -> dict[str, Any]:
    settings, curves = fit.settings, fit.sample.curves
    units, preprocessing = fit.intake.units, fit.intake.preprocessing
    return {
        "release": version("srcframe"),
        "settings": settings.model_dump(mode="json"),
        "providers": {
            "warp": _provider(fit.model.warp),
            "kernel": _provider(fit.model.kernel),
            "allocation": _provider(fit.model.allocation),
            "criterion": _provider(settings.criterion),
            "preprocess": list(map(_provider, settings.preprocess)),
        },
        "ids": list(map(id_to_json, curves.ids)),
        "given": _form(preprocessing.coordinates, preprocessing.time_format),
        "fitted": _form(list(curves.coordinates), curves.time_format),
        "scaling": {
            "time_origin": units.origin,
            "time_span": units.span,
            "coordinates": units.coordinates,
            "centres": units.centres,
            "scales": units.scales,
        },
        "covariates": fit.intake.encoding.to_json(),
        "has_neighbours": fit.sample.data.cohort.neighbours is not None,
        "has_stability": fit.stability is not None,
        "knots": fit.model.basis.knots,
        "padding": fit.model.basis.padding,
        "typical_points": fit.model.typical_points,
        "standardised_log_likelihood": fit.state.log_likelihood,
        "standardised_objective": fit.state.objective,
        "chosen": fit.chosen,
        "selection": fit.selection,
        "starts": fit.starts,
        "warnings": fit.warnings,
        "source": None if source is None else dict(source),
    }


def _provider(plugin: Plugin) -> dict[str, str]:
    if all(entry.plugin is not type(plugin) for entry in installed().entries):
        warnings.warn(
            f"The plug-in {plugin.name!r} was given as an object, and no installed package offers "
            "it. The saved model can be loaded only once one does: register it as an entry point.",
            SrcframeWarning,
            stacklevel=5,
        )
    return {"name": plugin.name, "package": installed().package_of(plugin)}


def _form(coordinates: list[str], times: TimeFormat) -> dict[str, Any]:
    return {"coordinates": coordinates, "time_kind": times.kind, "time_zone": times.zone}


def _arrays(fit: Fit) -> Arrays:
    sample, state, parameters = fit.sample, fit.state, fit.state.parameters
    cohort, place = sample.data.cohort, sample.place
    own = 1 + fit.model.kernel.has_amplitude
    arrays = {
        "times": sample.curves.times,
        "values": sample.curves.values,
        "offsets": sample.curves.offsets,
        "clock_starts": sample.clocks.starts,
        "clock_spans": sample.clocks.spans,
        "covariates": cohort.covariates[place],
        "neighbours": np.empty((0, 2), dtype=np.int64),
        "places": place,
        "templates": parameters.templates,
        "template_precisions": penalised(fit.model, fit.information),
        "warp_means": parameters.warp_means,
        "warp_covariances": parameters.warp_covariances,
        "noise_floors": fit.model.least_noise,
        "log_noise_sds": parameters.variances[:, 0],
        "log_amplitude_ratios": parameters.variances[:, 1:own],
        "log_kernel_parameters": parameters.variances[:, own:],
        "allocation": parameters.allocation,
        "warps": state.alignment.warps[place],
        "log_densities": state.alignment.log_density[place],
        "probabilities": state.responsibilities[place],
        "cluster_stabilities": np.full(len(parameters.warp_means), np.nan),
        "subject_stabilities": np.full(len(place), np.nan),
    }
    if fit.stability is not None:
        arrays["cluster_stabilities"] = fit.stability.clusters
        arrays["subject_stabilities"] = fit.stability.subjects[place]
    if cohort.neighbours is not None:
        links = np.argsort(place)[np.column_stack(cohort.neighbours.nonzero())]
        arrays["neighbours"] = links[links[:, 0] < links[:, 1]]
    frozen = fit.intake.preprocessing.parameters
    return arrays | {f"preprocess_{i}": array for i, array in enumerate(frozen)}
