"""From a spec to a folder of results."""

import platform
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import pandas as pd

from srcframe._arrays import Ints
from srcframe._data.dataset import Dataset
from srcframe._errors import SrcframeWarning, caught_warnings
from srcframe._files.output.folder import OutputFolder, Writer
from srcframe._files.output.writers import write_csv, write_json, write_yaml
from srcframe._numerics.agreement import adjusted_rand_index
from srcframe._parallel.dask_scheduler import on_dask_scheduler
from srcframe._prepare.design import read_design
from srcframe._prepare.knowledge import Knowledge
from srcframe._prepare.prepare import prepare
from srcframe._runs.data import input_files, load, source_to_save, warn_of_both_roles, written_out
from srcframe._runs.figures import figure_writers, figures_in
from srcframe._runs.groups import GROUP_FILES, compare_in_run, group_writers
from srcframe._runs.landmarks import (
    Found,
    find_landmarks,
    landmark_files,
    landmark_writers,
    with_landmarks,
)
from srcframe._runs.outcome import Outcome, Reporter, dispensable
from srcframe._runs.spec import Effects, Spec, read_spec
from srcframe._settings.settings import Settings
from srcframe.seams._plugin import Plugin
from srcframe.seams._registry import installed

Progress = Callable[[str, int, int], None]

TABLES = (
    "memberships",
    "templates",
    "warps",
    "inverse_warps",
    "fixed_warps",
    "aligned",
    "fitted",
    "allocation",
    "scores",
    "wild_values",
    "modes",
    "variances",
    "variation",
    "stability",
    "separation",
    "alternatives",
    "selection",
    "partitions",
    "confusion",
    "timing",
    "cluster_timing",
    "starts",
    "traces",
)
FILES = (
    *(f"{table}.csv" for table in (*TABLES, "effects", "curve_effects")),
    "summary.json",
    "spec.yaml",
    "model.npz",
)
REPORT = "report.html"
_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "scikit-learn", "statsmodels")


def check(path: Path) -> tuple[Dataset, list[str]]:
    """All that a run does before it fits. Gives the data, and the warnings about them."""
    with noted() as notes:
        spec = read_spec(path)
        data = _load(spec, path)
        if data.groups is not None:
            read_design(data.curves, data.groups)
        prepared = prepare(spec.model, data.curves, data.covariates, data.neighbours)
        Knowledge(data.labels).added_to(prepared)
    return data, notes


def run(
    path: Path,
    out: Path,
    n_jobs: int | None = None,
    progress: Progress | None = None,
    scheduler: str | None = None,
    reporter: Reporter | None = None,
) -> dict[str, Any]:
    """Fit the spec's model and write the results. Gives the content of summary.json."""
    with noted() as notes:
        spec = read_spec(path)
        folder = OutputFolder(out, "run", [path, *input_files(spec.data, path.parent)])
        folder.check([*FILES, *[REPORT] * bool(reporter), *figures_in(out, spec.figures)])
        folder.check(landmark_files(spec.landmarks))
        data = _load(spec, path)
        design, comparison = None, None
        if data.groups is not None:
            design = read_design(data.curves, data.groups)
            folder.check(GROUP_FILES)

        # Only now, so that bad input is refused before the engine has loaded.
        from srcframe._estimators.fitted import Fitted, fit_curves
        from srcframe._storage.saving import write_model

        arguments = spec.model.model_dump() | ({} if n_jobs is None else {"n_jobs": n_jobs})
        given = data.curves, data.covariates, data.neighbours, Knowledge(data.labels)
        with on_dask_scheduler(scheduler or spec.scheduler):
            model = Fitted(fit := fit_curves(arguments, *given, progress))
            if design is not None:
                with dispensable("The tests of the groups"):
                    comparison = compare_in_run(fit, data.curves, design, progress)
        summary: dict[str, Any] = model.results_.summary() | _score(model.labels_, data.truth)
        wanted, effects = _within(spec.effects, model.n_clusters_), None
        with dispensable("The table of effects"):
            effects = model.results_.effects(wanted.reference, wanted.level)
        landmarks, of_landmarks = list[Found](), {}
        with dispensable("The landmarks"):
            landmarks = find_landmarks(model.results_, spec.landmarks)
            of_landmarks = landmark_writers(landmarks, model.results_)
        on_curves = None
        with dispensable("The table of effects on the curves"):
            on_curves = model.results_.curve_effects(wanted.level)
    summary["warnings"] = list(dict.fromkeys([*notes, *summary["warnings"]]))
    summary["versions"] = versions(spec.model)
    filled_in = {
        "version": spec.version,
        "data": written_out(spec.data, path.parent, out),
        "model": model.settings_,
        "effects": wanted.model_dump(),
        "landmarks": [entry.model_dump() for entry in spec.landmarks],
        "figures": spec.figures,
    }
    writers = table_writers(model.results_, TABLES) | of_landmarks
    if effects is not None:
        writers["effects.csv"] = partial(write_csv, effects)
    if on_curves is not None:
        writers["curve_effects.csv"] = partial(write_csv, on_curves)
    if comparison is not None:
        summary["group_tests"] = comparison.tests.to_dict("records")
        writers |= group_writers(comparison)
    if progress:
        progress("Writing", 0, 1)
    if spec.figures:
        with noted() as notes, dispensable("The figures"):
            writers |= figure_writers(model, spec.figures, comparison, data, landmarks)
        summary["warnings"] += notes
    if reporter:
        with noted() as notes, dispensable("The report"):
            outcome = Outcome(model, summary, filled_in, effects, True, data, comparison, landmarks)
            page, failures = reporter(outcome)
            writers[REPORT] = lambda path: path.write_text(page, encoding="utf-8")
            notes += failures
        summary["warnings"] += notes
    source = with_landmarks(source_to_save(spec.data), landmarks)
    writers["model.npz"] = partial(write_model, replace(fit, source=source))
    writers["summary.json"] = partial(write_json, summary)
    writers["spec.yaml"] = partial(write_yaml, filled_in)
    folder.write(writers)
    if progress:
        progress("Writing", 1, 1)
    return summary


def _load(spec: Spec, path: Path) -> Dataset:
    warn_of_both_roles(spec.data, spec.model.adjust_for)
    return load(spec.data, path.parent, spec.model.adjust_for)


def _within(wanted: Effects, n_clusters: int) -> Effects:
    """The criterion may choose fewer clusters than the spec's reference counted on."""
    if wanted.reference < n_clusters:
        return wanted
    warnings.warn(
        f"`effects.reference` is {wanted.reference}, but the last cluster of the chosen fit is "
        f"{n_clusters - 1}, so the effects are against cluster 0. For another, load model.npz and "
        "call `model.results_.effects`.",
        SrcframeWarning,
        stacklevel=2,
    )
    return wanted.model_copy(update={"reference": 0})


def table_writers(results: object, tables: Iterable[str]) -> dict[str, Writer]:
    return {f"{table}.csv": partial(_write_table, getattr(results, table)) for table in tables}


def _write_table(table: Callable[[], pd.DataFrame], path: Path) -> None:
    """Made as it is written, so that only one long table is in memory at a time."""
    write_csv(table(), path)


def _score(labels: Ints, truth: pd.Series | None) -> dict[str, float]:
    if truth is None:
        return {}
    return {"adjusted_rand_index": adjusted_rand_index(pd.factorize(truth)[0], labels)}


def versions(settings: Settings) -> dict[str, str]:
    plugins = [value for _, value in settings if isinstance(value, Plugin)]
    plugins += [*settings.preprocess, *settings.listed_views]
    packages = ["srcframe", *map(installed().package_of, plugins), *_LIBRARIES]
    found = {"python": platform.python_version()}
    for name in packages:
        with suppress(PackageNotFoundError):  # a missing record must not cost a finished fit
            found[name] = version(name)
    return found


@contextmanager
def noted() -> Iterator[list[str]]:
    """A list that holds, after the block, the text of each distinct warning in it."""
    notes: list[str] = []
    with caught_warnings() as caught:
        yield notes
    notes.extend(dict.fromkeys(str(warning.message) for warning in caught))
