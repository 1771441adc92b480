"""Rows from a table with one row per time and one column per subject."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from srcframe._data import limits
from srcframe._errors import InputError, listing
from srcframe._input.cells.long import times_in
from srcframe._input.cells.numbers import read_numbers
from srcframe._input.cells.rows import Rows, observed, require_distinct
from srcframe._input.cells.table import Table
from srcframe._input.cells.trial_labels import find_trial, read_trials

JOINT = r"[\s_.:-]+"


def column_rows(
    table: Table,
    time: Sequence[Hashable],
    values: Sequence[str] | None,
    spare: Sequence[int] = (),
    trial: Hashable = None,
) -> Rows:
    """Read a table whose headers are ids, alone or with one of the `values` as in `A01_x`."""
    when = [table.find(name, "time") for name in time]
    which = [] if trial is None else [find_trial(table, trial, {"time": when[0]})]
    positions = table.others([*when, *which, *spare])
    if not positions:
        raise InputError(f"{table.origin} has no column of values. Add one for each subject.")
    names = list(values or ["value"])
    limits.COORDINATES.check(len(names), table.origin)
    headers = [str(table.names[j]).strip() for j in positions]
    slots = [_split(header, names) for header in headers] if values else []
    if len(names) == 1 and not all(slots or [None]):
        slots = [(header, 0) for header in headers]
    if strays := [header for header, slot in zip(headers, slots, strict=True) if slot is None]:
        raise InputError(
            f"{table.origin}: the headers {listing(strays)} name none of `values` beside an id. "
            f"Write them like A01_{names[0]}, or list them in `ignore`."
        )
    pairs = [slot for slot in slots if slot]
    require_distinct(
        (own if len(names) == 1 else f"{own} {names[d]}" for own, d in pairs),
        f"{table.origin}: headers",
        "Give each subject one column for each coordinate.",
    )
    ids = {own: k for k, own in enumerate(dict.fromkeys(own for own, _ in pairs))}
    height = len(table.rows)
    limits.CELLS.check(len(ids) * height * len(names), table.origin)
    numbers = read_numbers(table.stacked(positions)).reshape(len(positions), height)
    cells = np.full((len(ids), height, len(names)), np.nan)
    cells[[ids[own] for own, _ in pairs], :, [d for _, d in pairs]] = numbers
    seen = observed(numbers.T)
    times, time_format = times_in(table, when, positions[:20], seen)
    trials = np.tile(read_trials(table.column(which[0]), seen), len(ids)) if which else None
    owners, flat = np.arange(len(ids)).repeat(height), cells.reshape(-1, len(names))
    times = np.tile(times, len(ids))
    return Rows(table.origin, list(ids), owners, times, flat, names, time_format, trials)


def _split(header: str, names: Sequence[str]) -> tuple[str, int] | None:
    """The id in a header, and the position of the name that stands before or after it."""
    for d in sorted(range(len(names)), key=lambda d: -len(names[d])):
        name = re.escape(names[d])
        pattern = f"(.+?){JOINT}{name}|{name}{JOINT}(.+)"
        if found := re.fullmatch(pattern, header[:200], re.IGNORECASE):
            return found[1] or found[2], d
    return None
