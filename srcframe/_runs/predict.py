"""From a saved model and new files to a folder of results."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from srcframe._data.curves import Curves
from srcframe._data.cycles.following import cut_as_at_fit
from srcframe._data.dataset import Dataset
from srcframe._errors import InputError, listing
from srcframe._estimators.applying import new_sample, tables_for
from srcframe._files.output.folder import OutputFolder
from srcframe._files.output.writers import write_json
from srcframe._files.spec.overrides import as_flags, overridden
from srcframe._files.spec.source import Cycles, DataFiles, Nearest, as_names
from srcframe._input.cells.table import warn
from srcframe._input.curves.cycles import events_of
from srcframe._input.curves.dataset import read_uncut
from srcframe._runs.data import saved_source
from srcframe._runs.landmarks import LANDMARKS, find_landmarks, landmark_writers, saved_landmarks
from srcframe._runs.run import noted, table_writers, versions
from srcframe._selection.fit import Fit
from srcframe._storage.loading import read_model

TABLES = (
    "memberships",
    "warps",
    "inverse_warps",
    "aligned",
    "fitted",
    "allocation",
    "scores",
    "wild_values",
)
FILES = (*(f"{table}.csv" for table in TABLES), "summary.json")
_KNOWN = ("truth", "labels", "groups")


def predict(
    path: Path,
    curves: Path | list[Path],
    subjects: Path | None,
    out: Path,
    options: Sequence[str] = (),
) -> dict[str, Any]:
    """Classify and align the subjects in the files. Gives the content of summary.json."""
    with noted() as notes:
        fit = read_model(path)
        block = _with_trial(fit, saved_source(fit.source, path))
        source = _source(fit, block, curves, subjects, options)
        inputs = [path, *source.paths(Path()), *filter(None, [subjects])]
        folder = OutputFolder(out, "predict", inputs)
        entries = saved_landmarks(fit.source, path)
        folder.check([*FILES, *[LANDMARKS] * bool(entries)])
        data = _read(fit, source, trial_optional=source.trial == block.get("trial"))
        sample = new_sample(fit, _cut(fit, source, data.curves), data.covariates, data.neighbours)
        found = tables_for(fit, sample, fit.settings.n_jobs)
        memberships = found.memberships()
        writers = table_writers(found, TABLES) | landmark_writers(find_landmarks(found, entries))
    labels = memberships["cluster"]
    summary = {
        "n_subjects": len(labels),
        "n_clusters": fit.state.n_clusters,
        "cluster_sizes": np.bincount(labels, minlength=fit.state.n_clusters).tolist(),
        "n_outliers": int(memberships["outlier"].sum()),
        "n_wild_values": len(found.wild_values()),
        "warnings": notes,
        "versions": versions(fit.settings),
    }
    folder.write(writers | {"summary.json": partial(write_json, summary)})
    return summary


def _with_trial(fit: Fit, block: dict[str, Any]) -> dict[str, Any]:
    """A model fitted to trials in Python looks for them in the column that `to_frame` writes."""
    return block if fit.sample.trials is None else {"trial": "trial"} | block


def _source(
    fit: Fit,
    block: dict[str, Any],
    curves: Path | list[Path],
    subjects: Path | None,
    options: Sequence[str],
) -> DataFiles:
    """As the fit's files were read. A model from Python knows its coordinates and covariates."""
    block = block | {
        "curves": as_names(curves),
        "covariates": list(fit.transform.roles.typical),
    }
    # A wide file's labels are left to speak for themselves, so that other ones are noticed.
    if block.get("layout") != "wide":
        block["values"] = fit.transform.preprocessing.coordinates
    # New subjects need no known groups, but a column of them must not pass for a visit.
    known = [block.pop(key, None) for key in _KNOWN]
    block["categorical"] = []
    if subjects is not None:
        block["subjects"] = str(subjects)
    else:
        block.pop("subjects_sheet", None)
    source, _ = overridden(block, options)
    spare = [*source.ignore, *filter(None, [*known, *(getattr(source, key) for key in _KNOWN)])]
    source = source.model_copy(update={"ignore": spare} | dict.fromkeys(_KNOWN))
    if subjects and not (source.covariates or isinstance(source.neighbours, Nearest)):
        warn(f"The model has no covariates, so {subjects} was not read.")
        return source.model_copy(update={"subjects": None})
    return source


def _read(fit: Fit, source: DataFiles, trial_optional: bool) -> Dataset:
    typical = fit.transform.roles.typical
    names = _matched(source.covariates, list(typical), "covariates")
    given = fit.transform.preprocessing.coordinates
    coordinates = _matched(source.values or given, given, "values")
    fills = {own: typical[name] for own, name in names.items()}
    rule = fit.transform.preprocessing.time_format.cycles
    shown = [name for name in (rule.coordinates if rule else ()) if name not in given]
    with as_flags():
        try:
            data = read_uncut(
                source.with_values(shown), Path(), fills, trial_optional=trial_optional
            )
        except InputError as error:
            lacks_facts = "one in `covariates`" in str(error) or "`neighbours.by`" in str(error)
            if lacks_facts and source.subjects is None:
                raise InputError(f"{error} If another file has it, give --subjects FILE.") from None
            raise
    _warn_of_neighbours(fit, source, data)
    if data.covariates is not None:
        data = replace(data, covariates=data.covariates.rename(columns=names))
    if source.values is not None:
        renamed = tuple(coordinates.get(name, name) for name in data.curves.coordinates)
        units = {coordinates.get(name, name): unit for name, unit in data.curves.units.items()}
        data = replace(data, curves=replace(data.curves, coordinates=renamed, units=units))
    return data


def _cut(fit: Fit, source: DataFiles, curves: Curves) -> Curves:
    """Cut the recordings at their events, if any are given. Without, the model cuts them itself."""
    fitted = fit.transform.preprocessing
    if source.cycles is None:
        return curves
    if fitted.time_format.cycles is None:
        raise InputError(
            "The model was not fitted to cycles that srcframe had cut, so it does not know where "
            "they start. Leave out `cycles`, and give curves like those of the fit."
        )
    if source.cycles != Cycles(events=source.cycles.events):
        raise InputError(
            "New recordings are cut as those of the fit were. Of `cycles`, set only "
            "`cycles.events`."
        )
    events = events_of(source, Path(), curves)
    curves = fitted.converted(curves)
    return cut_as_at_fit(curves, fitted.time_format.cycles, fitted.coordinates, events)


def _matched(columns: Sequence[str], names: Sequence[str], key: str) -> dict[str, str]:
    """The model's name for each column: its own, or else that at the same place in the list."""
    if sorted(columns) == sorted(names):
        return {column: column for column in columns}
    pairs = dict(zip(columns, names, strict=False))
    misplaced = any(column in names and column != name for column, name in pairs.items())
    if misplaced or not len(columns) == len(pairs) == len(names):
        raise InputError(
            f"The model's {key} are {listing(names) or 'none'}. Give `--set {key}=COLUMN` once "
            "for each, in that order, or not at all."
        )
    return pairs


def _warn_of_neighbours(fit: Fit, source: DataFiles, data: Dataset) -> None:
    if fit.sample.data.cohort.neighbours is None or "neighbours" in fit.model.allocation.ignores:
        return
    if not data.neighbours:
        warn(
            "The model was fitted with neighbours, but these subjects have none, so each is "
            "classified by itself. To give pairs of new subjects, add `--set neighbours=FILE`."
        )
    elif isinstance(source.neighbours, Nearest):
        warn(
            "Neighbours were sought among the new subjects only. If these lie far apart, classify "
            "each by itself with `--set neighbours=`."
        )
