"""Reads the curves, covariates, neighbours, labels and groups that a `data:` block names."""

import re
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from srcframe._data.covariates import typical_value
from srcframe._data.curves import Curves
from srcframe._data.dataset import Dataset
from srcframe._data.neighbours import Pair, nearest_neighbours
from srcframe._data.trials import by_trial
from srcframe._errors import InputError, listing
from srcframe._files.spec.source import FIELD, DataFiles, Nearest
from srcframe._input.cells.numbers import read_numbers
from srcframe._input.cells.rows import read_ids, require_distinct
from srcframe._input.cells.subjects import mismatch, read_covariate, read_levels
from srcframe._input.cells.table import Table, loose, warn
from srcframe._input.curves.groups import one_each, read_groups
from srcframe._input.curves.joined_labels import with_joined
from srcframe._input.curves.layouts import curves_of, with_ids
from srcframe._input.curves.neighbours import read_pairs
from srcframe._input.tables.file_table import FileTable
from srcframe._input.tables.files import for_side_file, read_curves_table, read_table

Typical = Mapping[str, float | str]
_ONE_VALUE = "subject. Give each subject one value."
_NO_ROWS = (
    "{} has a column for each subject, so it cannot hold {}. Name a table with a row for each "
    "subject in `subjects`."
)
_CHANGING = (
    "A covariate cannot change along a curve: take its first value or its mean, or make it a "
    "coordinate in `values`. If the rows belong to several curves, tell them apart in `trial`."
)


def read_dataset(source: DataFiles, folder: Path) -> Dataset:
    """Read the files, whose paths are relative to `folder`, and cut any recordings into cycles."""
    if (cycles := source.cycles) is None:
        return read_uncut(source, folder)
    from srcframe._input.curves.cycles import in_cycles  # scipy's filters are slow to import

    shown = [] if cycles.coordinate is None else [cycles.coordinate]
    return in_cycles(read_uncut(source.with_values(shown), folder), cycles, source, folder)


def read_uncut(
    source: DataFiles, folder: Path, typical: Typical | None = None, *, trial_optional: bool = False
) -> Dataset:
    """Read the files as they are. Ids and trials are always text.

    `typical` is given for new subjects: each covariate's typical value in the fit. It tells the
    covariate's kind and fills its gaps, so that no new subject depends on those that came with it.
    With `trial_optional`, a file that lacks the column of trials has one curve for each subject.
    """
    if strays := [name for name in source.categorical if name not in source.covariates]:
        raise InputError(
            f"{strays[0]!r} is under `categorical`; list it under `covariates` too, or under the "
            "model's `adjust_for`."
        )
    paths, are_new = source.files(folder), typical is not None
    facts = [name for names in _facts(source).values() for name in names]
    table = read_curves_table(source, folder, _expected(source))
    if table.axes is not None or (table.time_unit and source.layout == "wide"):  # always long
        source = source.model_copy(update={"layout": "long"})
    if trial_optional and not all(map(table.has, source.trial_columns)):
        source = source.model_copy(update={"trial": None})
    if source.trial is not None:
        table = with_joined(table, source.trial_columns, "trial")
        position = table.find(source.trial_name, "trial")
        table = table.labelled(position, partly=True).with_text_in(position)
    if are_new:  # they need not bring the columns that were of no use
        source = source.model_copy(update={"ignore": list(filter(table.has, source.ignore))})
    _require_own_column(table, source)
    if source.layout == "columns" and source.subjects is None and facts:
        raise InputError(_NO_ROWS.format(table.origin, listing(facts)))
    tested = [] if source.groups is None else [source.groups]
    table = curves_table = with_ids(table, source, [*facts, *tested])
    curves = curves_of(table, source, _spare(table, source))
    known = (*curves.ids, *source.exclude)
    if source.subjects is not None:
        origin, side = table.origin, for_side_file(source).model_copy(update={"layout": "long"})
        expected = [
            *source.subject_columns,
            *facts,
            *(name for name in tested if not table.has(name)),
        ]
        table = read_table(paths["subjects"], side, expected, "subjects_sheet")
        table = with_ids(table, side, facts)
        if are_new:  # the file may describe the fitted subjects too
            ids = table.columns[table.find(source.subject_name, "subject")]
            listed = ids.isin(curves.ids).to_numpy(bool)
            table = table.only(listed) if listed.any() else table
        curves = _matched(curves, origin, table, source)
    table = _with_value_labels(table, source, typical)

    covariates = None
    if source.covariates:
        own = _with_value_labels(curves_table, source, typical)
        covariates = _covariates(own, table, source, curves, typical)
        covariates = _completed(covariates, source, table.origin, typical)
        if len(kept := covariates.index.unique("subject")) < len(curves):
            curves = curves.take(pd.Index(curves.ids).isin(kept))

    neighbours = None
    if isinstance(source.neighbours, Nearest):
        rule = source.neighbours
        if are_new:  # they may be few
            rule = rule.model_copy(update={"nearest": min(rule.nearest, len(curves) - 1)})
        neighbours = _nearest(table, source, rule, curves.ids) if rule.nearest else None
    elif source.neighbours is not None:
        neighbours = read_pairs(paths["neighbours"], source, known, curves.ids)
    labels, truth = (_known(table, source, key, curves.ids) for key in ("labels", "truth"))
    groups = _groups(curves_table, table, source, curves)
    return Dataset(curves, covariates, truth, neighbours, labels, groups)


def _groups(own: FileTable, side: FileTable, source: DataFiles, curves: Curves) -> pd.Series | None:
    """The groups from the curves' `own` table, or else from that of the subjects."""
    if source.groups is None:
        return None
    if source.subjects is not None and not own.has(source.groups):
        return read_groups(side, source, curves, ["subject"])
    keys = ["subject"] * (source.layout != "columns") + ["trial"] * (source.trial is not None)
    if not keys:
        raise InputError(
            _NO_ROWS.format(own.origin, repr(source.groups))
            + " If the column tells each subject's curves apart, name it in `trial` too."
        )
    return read_groups(own, source, curves, keys)


def _require_own_column(table: Table, source: DataFiles) -> None:
    """Refuse a column of groups that is also the ids, the times or a coordinate."""
    uses = {
        "subject": source.subject_columns,
        "time": source.time_columns,
        "values": source.values or [],
    }
    for key, names in uses.items():
        if source.groups is not None and loose(source.groups) in map(loose, names):
            raise InputError(
                f"{table.origin}: the column {source.groups!r} is named in both `groups` and "
                f"`{key}`. Give each column one use."
            )


def _expected(source: DataFiles) -> list[str]:
    """The names by which the header of the curves' table is known."""
    return {
        "long": [*source.subject_columns, *source.time_columns, *(source.values or ())],
        "wide": source.subject_columns,
        "columns": source.time_columns,
    }[source.layout]


def _with_value_labels(table: FileTable, source: DataFiles, typical: Typical | None) -> FileTable:
    """Coded groups get their labels. Coordinates keep their numbers, labelled or not."""
    groups = [*source.categorical, source.truth, source.labels]
    if typical is None:
        others = source.covariates
    else:
        others, groups = [], [name for name in source.covariates if isinstance(typical[name], str)]
    for name in dict.fromkeys([*groups, *others]):
        if name is not None and table.has(name):
            table = table.labelled(table.find(name, "covariates"), partly=name in groups)
    return table


def _spare(table: Table, source: DataFiles) -> list[int]:
    """The columns of the curves' table that hold no values of theirs."""
    spare = [table.find(name, "ignore") for name in source.ignore]
    for key, parts in (("subject", source.subject), ("trial", source.trial)):
        spare += [table.find(name, key) for name in parts] if isinstance(parts, list) else []
    if source.groups is not None and (source.subjects is None or table.has(source.groups)):
        spare.append(table.find(source.groups, "groups"))
    # What the files' names say is no coordinate, and nor is a copy of the subjects' facts.
    unused = re.findall(FIELD, source.file_names or "")
    for key, names in _facts(source).items():
        spare += [table.find(name, key) for name in names if source.subjects is None]
        unused += [] if source.subjects is None else names
    return spare + table.named(unused)


def _matched(curves: Curves, origin: str, subjects: Table, source: DataFiles) -> Curves:
    column = subjects.column(subjects.find(source.subject_name, "subject"))
    ids, _ = read_ids(column, np.ones(len(subjects.rows), dtype=bool), subjects.origin)
    require_distinct(column.cells.tolist(), f"{subjects.origin}: ids", "Keep one row per subject.")
    if not (difference := mismatch(curves.ids, ids, origin, subjects.origin)):
        return curves
    shared = pd.Index(curves.ids).isin(ids)
    if not shared.any():
        raise InputError(f"{difference} No id is in both; spell them alike in the two files.")
    if source.unmatched_subjects == "error":
        raise InputError(f"{difference} Correct the ids, or set `unmatched_subjects: drop`.")
    warn(f"{difference} They were left out.")
    return curves.take(shared)


def _per_subject(
    table: Table, source: DataFiles, position: int, cells: pd.Series, ids: Sequence[Hashable]
) -> pd.Series:
    found = one_each(table, source, position, cells, ["subject"], _ONE_VALUE)
    return found.reindex(pd.Index(ids, name="subject"))


def _covariates(
    own: Table, side: Table, source: DataFiles, curves: Curves, typical: Typical | None
) -> pd.DataFrame:
    """A row for each subject, or for each trial if a subject's trials differ in any covariate.

    What the table of subjects lacks is taken from the curves' `own`.
    """
    columns, trials, names = {}, {}, list[str]()
    for name in source.covariates:
        is_own = source.subjects is None or (
            source.layout != "columns" and own.has(name) and not side.has(name)
        )
        table = own if is_own else side
        j = table.find(name, "covariates")
        names.append(str(table.names[j]))
        alike = [table.find(other, "covariates") for other in source.covariates if table.has(other)]
        column = table.column(j, alike)
        if typical is None:
            cells = read_levels(column) if name in source.categorical else read_covariate(column)
        elif isinstance(typical[name], str):
            cells = read_levels(column).astype(object)
        else:
            cells = pd.Series(read_numbers(column))
        keys = ["subject", "trial"] if is_own and source.trial is not None else ["subject"]
        fault = f"{keys[-1]}. Give each {keys[-1]} one value. {_CHANGING}"
        found = one_each(table, source, j, cells, keys, fault)
        by_subject = found.groupby(level=0, sort=False)
        columns[name] = by_subject.first().reindex(pd.Index(curves.ids, name="subject"))
        if by_subject.nunique().max() > 1:
            trials[name] = found
    require_distinct(names, "Covariates", "List each once.")
    covariates = pd.DataFrame(columns)
    if trials:
        pairs: Any = by_trial(curves)[0].ids
        index = pd.MultiIndex.from_tuples(pairs, names=["subject", "trial"])
        covariates = covariates.loc[index.get_level_values("subject")].set_axis(index)
        # A subject without values has no trial, and keeps its first value.
        has_trial = index.get_level_values("trial").notna()
        for name, found in trials.items():
            covariates[name] = found.reindex(index).where(has_trial, covariates[name])
    return covariates


def _completed(
    covariates: pd.DataFrame, source: DataFiles, origin: str, typical: Typical | None
) -> pd.DataFrame:
    gaps = {name: cells.index[cells.isna()] for name, cells in covariates.items() if cells.hasnans}
    if not gaps:
        return covariates
    missing = f"{origin}: " + "; ".join(
        f"the covariate {name!r} is missing for {listing(ids)}" for name, ids in gaps.items()
    )
    if source.missing_covariates == "error":
        raise InputError(f"{missing}. Fill it in, or set `missing_covariates` to impute or drop.")
    owners = covariates.index.get_level_values("subject")
    complete = covariates[~owners.isin(owners[covariates.isna().any(axis=1)])]
    if source.missing_covariates == "drop" and len(complete):
        warn(f"{missing}. Those subjects were left out.")
        return complete
    if source.missing_covariates == "drop" or (typical is None and covariates.isna().all().any()):
        raise InputError(f"{missing}. That leaves nothing to go on; use fewer `covariates`.")
    fills = {name: typical[name] if typical else typical_value(covariates[name]) for name in gaps}
    warn(f"{missing}. Filled in: " + ", ".join(f"{k} = {v!r}" for k, v in fills.items()) + ".")
    return covariates.fillna(fills)


def _facts(source: DataFiles) -> dict[str, list[str]]:
    """The columns that describe the subjects, by the key that names them."""
    places = source.neighbours.by if isinstance(source.neighbours, Nearest) else []
    known = {"truth": source.truth, "labels": source.labels}
    named = {key: [name] for key, name in known.items() if name is not None}
    return {"covariates": source.covariates, **named, "neighbours.by": places}


def _nearest(table: Table, source: DataFiles, rule: Nearest, ids: Sequence[Hashable]) -> list[Pair]:
    positions = [table.find(name, "neighbours.by") for name in rule.by]
    columns = {
        j: _per_subject(table, source, j, pd.Series(read_numbers(table.column(j, positions))), ids)
        for j in positions
    }
    return nearest_neighbours(pd.DataFrame(columns), rule.nearest)


def _known(table: Table, source: DataFiles, key: str, ids: Sequence[Hashable]) -> pd.Series | None:
    """Each subject's class in the column `labels`, or in `truth`, which may have no gaps."""
    if (name := getattr(source, key)) is None:
        return None
    position = table.find(name, key)
    labels = _per_subject(table, source, position, read_levels(table.column(position)), ids)
    if key == "truth" and labels.hasnans:
        raise InputError(
            f"{table.origin}: the label {name!r} is missing for "
            f"{listing(labels.index[labels.isna()])}. Fill it in, or leave out `truth`."
        )
    return labels.astype(object).rename(name) if key == "truth" else labels
