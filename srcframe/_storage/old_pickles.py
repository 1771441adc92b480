"""Opens the pickles of the first release, which name private modules that no longer exist.

Those modules are served here. Their classes only hold the pickled attributes, from which
`old_pickle_contents` makes the saved format. This file is quick to import.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# For each old module, its classes that a pickle of something public can hold.
_RECORDS = {
    "_engine": "",
    "_engine.data": "Chunk Data",
    "_engine.model": "Alignment Model Parameters State",
    "_engine.stability": "Stability",
    "_model": "",
    "_model.estimator": "",
    "_model.fit": "Fit",
    "_model.preprocessing": "Preprocessing",
    "_model.problem": "Intake Sample",
    "_model.results": "Results",
    "_model.settings": "Settings Template",
    "_model.units": "Clocks Units",
}


class Record:
    """The attributes of an object of the first release, without its methods."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state.get("__dict__", state))  # pydantic's are one level down


class _Importer:
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, inside = name.partition(".")
        if package != "srcframe" or inside not in _RECORDS:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        inside = module.__name__.partition(".")[2]
        vars(module).update({name: type(name, (Record,), {}) for name in _RECORDS[inside].split()})
        if inside == "_model.estimator":
            vars(module)["SRC"] = import_module("srcframe").SRC


def serve_old_modules() -> None:
    # First in line, since an upgrade in place can leave the old folders behind, empty.
    sys.meta_path.insert(0, _Importer())


def old_pickle_contents(fit: Any, source: dict[str, Any] | None) -> dict[str, Any]:
    """The old `Fit` as `pickles.from_pickle` takes it, in format 1."""
    from srcframe.seams._registry import describe, installed

    options = dict(vars(fit.settings), template=vars(fit.settings.template))
    plugins = {key: options[key] for key in ("warp", "kernel", "allocation", "criterion")}
    steps = {f"preprocess_{i}": step for i, step in enumerate(options["preprocess"])}
    # Validated again, since a plug-in may have gained options.
    plugins, steps = (
        {key: type(old).model_validate(vars(old)) for key, old in group.items()}
        for group in (plugins, steps)
    )

    def provider(plugin: Any) -> dict[str, str]:
        return {"name": plugin.name, "package": installed().package_of(plugin)}

    def form(of: Any) -> dict[str, Any]:
        kind, zone = of.time_format.kind, of.time_format.zone
        return {"coordinates": list(of.coordinates), "time_kind": kind, "time_zone": zone}

    options |= {key: describe(plugin) for key, plugin in plugins.items()}
    providers = {key: provider(plugin) for key, plugin in plugins.items()}
    units = fit.intake.units
    header = {
        "release": "0.1.0",
        "settings": options | {"preprocess": list(map(describe, steps.values()))},
        "providers": providers | {"preprocess": list(map(provider, steps.values()))},
        "ids": list(fit.sample.curves.ids),
        "given": form(fit.intake.preprocessing),
        "fitted": form(fit.sample.curves),
        "scaling": {"time_origin": units.origin, "time_span": units.span} | vars(units),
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
        "warnings": list(fit.warnings),
        "source": source,
    }
    return {"version": 1, "header": header, "arrays": _arrays(fit), "plugins": plugins | steps}


def _arrays(fit: Any) -> dict[str, Any]:
    import numpy as np

    sample, state, model, stability = fit.sample, fit.state, fit.model, fit.stability
    place, graph, parameters = sample.place, sample.data.cohort.neighbours, state.parameters
    noise, ratios, kernel = np.split(parameters.variances, [1, 1 + model.kernel.has_amplitude], 1)
    penalty = model.penalty * np.kron(np.eye(len(noise)), model.basis.roughness)
    links = np.empty((0, 2), dtype=np.int64)
    if graph is not None:
        links = np.argsort(place)[np.column_stack(graph.nonzero())]
    n, n_clusters = state.responsibilities.shape
    frozen = fit.intake.preprocessing.parameters
    return {f"preprocess_{i}": array for i, array in enumerate(frozen)} | {
        "times": sample.curves.times,
        "values": sample.curves.values,
        "offsets": sample.curves.offsets,
        "clock_starts": sample.clocks.starts,
        "clock_spans": sample.clocks.spans,
        "covariates": sample.data.cohort.covariates[place],
        "neighbours": links[links[:, 0] < links[:, 1]],
        "places": place,
        "templates": parameters.templates,
        "template_precisions": fit.information + penalty,
        "warp_means": parameters.warp_means,
        "warp_covariances": parameters.warp_covariances,
        "noise_floors": model.least_noise,
        "log_noise_sds": noise[:, 0],
        "log_amplitude_ratios": ratios,
        "log_kernel_parameters": kernel,
        "allocation": parameters.allocation,
        "warps": state.alignment.warps[place],
        "log_densities": state.alignment.log_density[place],
        "probabilities": state.responsibilities[place],
        "cluster_stabilities": stability.clusters if stability else np.full(n_clusters, np.nan),
        "subject_stabilities": stability.subjects[place] if stability else np.full(n, np.nan),
    }
