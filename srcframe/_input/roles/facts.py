"""Guesses the covariates and the known labels."""

import re
from collections.abc import Sequence

from srcframe._errors import InputError, listing
from srcframe._input.cells.column_names import is_truth
from srcframe._input.cells.subjects import read_covariate
from srcframe._input.cells.table import Table, warn
from srcframe._input.roles.columns import Keys, cells_of, filled, levels, name_of, names_of, owners
from srcframe._input.roles.text import Line
from srcframe._input.tables.file_table import FileTable

_MOST_LEVELS, _MOST_COVARIATES = 10, 10


def id_columns(table: Table, subject: str | list[str]) -> Keys:
    names = [subject] if isinstance(subject, str) else subject
    for name in (name for name in names if not table.has(name)):
        raise InputError(
            f"{table.origin} has no column {name!r}, which holds the ids beside the curves. Its "
            f"columns are {listing(table.names, 12)}. Give the ids one header in both files."
        )
    return tuple(table.find(name, "subject") for name in names)


def fact_lines(table: FileTable, ids: Keys, positions: Sequence[int], chosen: bool) -> list[Line]:
    """Covariates change the model, so they take effect only where a file was given for them."""
    complete = [j for j in positions if _is_complete(table, ids, j)]
    is_array = table.axes is not None  # beside which the labels are called y
    known = [
        j
        for j in complete
        if is_truth(table.names[j])
        or (is_array and re.fullmatch("[yY](_?(train|test))?", str(table.names[j])))
    ]
    truth = next(iter(known), None)
    usable = [j for j in complete if j not in known and _explains(table, ids, j)]
    unfit = names_of(table, (j for j in positions if j != truth and j not in usable))
    lines = []
    if usable or (chosen and unfit):
        comment = "What the chance of belonging to a cluster may depend on."
        if unfit:
            comment += f" Left out as incomplete, constant or too varied: {listing(unfit)}."
        active = chosen and 0 < len(usable) <= _MOST_COVARIATES
        lines.append(Line("covariates", names_of(table, usable), comment, active))
    if truth is not None:
        lines.append(
            Line("truth", name_of(table, truth), "Known groups; for scoring, not fitting.")
        )
    return lines


def _is_complete(table: Table, ids: Keys, position: int) -> bool:
    subjects, has_id = owners(table, *ids), (cells_of(table, ids[0]) != "").to_numpy(bool)
    is_single = list(map(str, table.names)).count(str(table.names[position])) == 1
    return is_single and set(subjects[filled(table, position)]) >= set(subjects[has_id])


def _explains(table: Table, ids: Keys, position: int) -> bool:
    try:
        cells = read_covariate(table.column(position))
    except InputError as error:
        warn(f"{error} The spec leaves this column out.")
        return False
    most = min(_MOST_LEVELS, levels(table, *ids) - 1)
    return cells.nunique() > 1 and (cells.dtype.kind == "f" or cells.nunique() <= most)
