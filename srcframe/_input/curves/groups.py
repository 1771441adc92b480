"""Reads the column of groups or conditions that a run tests."""

import pandas as pd

from srcframe._data.curves import Curves
from srcframe._data.trials import by_trial
from srcframe._errors import InputError, listing
from srcframe._files.spec.source import DataFiles
from srcframe._input.cells.subjects import read_levels
from srcframe._input.cells.table import Table, as_text
from srcframe._input.tables.file_table import FileTable


def read_groups(table: FileTable, source: DataFiles, curves: Curves, keys: list[str]) -> pd.Series:
    """Return the group of each subject, or of each trial if a subject's trials differ in it.

    `keys` says what the table's rows belong to: "subject", "trial" or both.
    """
    position = table.find(source.groups, "groups")
    table = table.labelled(position, partly=True)
    cells = read_levels(table.column(position)).astype(object)
    remedy = (
        "Give each trial one value. If the trials' labels start anew in each group, list "
        f"{source.groups!r} in `trial` too."
    )
    if source.trial is None:
        remedy = f"If a subject has a curve for each, write `trial: {source.groups}` too."
    found = one_each(table, source, position, cells, keys, f"curve. {remedy}")
    index = pd.Index(curves.ids, name="subject")
    if "trial" in keys:
        # A subject without values has no trial, and so no group.
        pairs = [pair for pair in by_trial(curves)[0].ids if pair[1] is not None]  # type: ignore[index]
        index = pd.MultiIndex.from_tuples(pairs, names=["subject", "trial"])
    wanted = index.get_level_values("trial") if keys == ["trial"] else index
    groups = found.reindex(wanted).set_axis(index).rename(source.groups)
    if (
        "trial" in keys
        and (by_subject := groups.groupby("subject", sort=False)).nunique().max() < 2
    ):
        groups = by_subject.first()
    if groups.hasnans:
        raise InputError(
            f"{table.origin}: the group {source.groups!r} is missing for "
            f"{listing(groups.index[groups.isna()])}. Fill it in, or list the subject in `exclude`."
        )
    return groups


def one_each(
    table: Table, source: DataFiles, position: int, cells: pd.Series, keys: list[str], fault: str
) -> pd.Series:
    """The one value of each subject or trial, which may be on one of its rows, or repeated."""
    names = {"subject": source.subject_name, "trial": source.trial_name}
    owners = [as_text(table.columns[table.find(names[key], key)]) for key in keys]
    by_owner = cells.groupby([own.astype(object).to_numpy() for own in owners], sort=False)
    table.column(position).refuse(
        (cells.notna() & (cells != by_owner.transform("first"))).to_numpy(dtype=bool),
        f"differs from an earlier row of the same {fault}",
    )
    return by_owner.first()
