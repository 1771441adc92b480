"""The labels of a subject's trials: how they are read, and their order."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from srcframe._arrays import Bools, Ints
from srcframe._errors import InputError
from srcframe._input.cells.table import Column, Table, loose, warn

Labels = NDArray[np.object_]

TRIAL_WORDS = (
    *("trial", "rep", "repetition", "repeat", "replicate", "stride", "attempt", "take", "sweep"),
    *("cycle", "run", "lap", "beat", "session", "recording"),
)
_TRIAL_NAME = re.compile(rf"(?:{'|'.join(TRIAL_WORDS)})(?:s|id|no|nr|num|number|index|#)?")


def as_labels(labels: Iterable[Any]) -> Labels:
    """A flat array of Python's own types, in which a tuple stays one label."""
    own = (k.item() if isinstance(k, np.number | np.str_ | np.bool_) else k for k in labels)
    return np.fromiter(own, dtype=object)


def ranked(labels: Labels) -> tuple[Labels, Ints]:
    """The distinct labels in sorted order, and each label's position there, or -1 if missing."""
    try:
        codes, found = pd.factorize(labels)
    except TypeError:
        raise InputError("A trial's label must be a text or a number. Give each one.") from None
    seen = as_labels(found)
    distinct = sorted(set(seen) - {""}, key=_sort_key)
    positions = {label: k for k, label in enumerate(distinct)}
    ranks = np.array([*(positions.get(label, -1) for label in seen), -1], dtype=np.int64)
    return as_labels(distinct), ranks[codes]


def _sort_key(label: object) -> tuple[Any, ...]:
    """Order labels of any kinds. Digits in a text count as a number, so "2" precedes "10"."""
    if isinstance(label, Real):
        return 0, label
    if isinstance(label, str):
        parts = re.split(r"([0-9]+)", label)
        parts[1::2] = [(len(digits.lstrip("0")), digits.lstrip("0")) for digits in parts[1::2]]
        return 1, parts, label
    if isinstance(label, tuple):
        return 2, [_sort_key(part) for part in label]
    return 3, type(label).__name__, str(label)


def find_trial(table: Table, trial: Hashable, taken: Mapping[str, int]) -> int:
    """The position of the column of trials, which must not be one that other options have taken."""
    if not isinstance(trial, Hashable):
        raise InputError("`trial` must be the name of one column. Put the labels in the table.")
    position = table.find(trial, "trial")
    for option, other in taken.items():
        if position == other:
            raise InputError(
                f"{table.origin}: the column {table.names[position]!r} is both `trial` and "
                f"`{option}`. Name the column that tells a subject's trials apart, or leave "
                "out `trial`."
            )
    return position


def read_trials(column: Column, needed: Bools) -> Labels:
    """The label of each row, or None where it has none. The `needed` rows must have one."""
    try:
        codes, found = pd.factorize(column.cells)
    except TypeError:
        raise InputError(f"{column.place(0)}: trials must be texts or numbers.") from None
    labels = as_labels([*found.tolist(), None])
    filled = Column(pd.Series(labels, dtype=object), column.place, column.notation).filled
    column.refuse(needed & ~filled[codes], "should name a trial. Fill in the trial on every row.")
    labels[~filled] = None
    return labels[codes]


def is_trial_name(name: object) -> bool:
    return bool(_TRIAL_NAME.fullmatch(loose(name).replace(".", "")))


def warn_of_trial_coordinates(table: Table, positions: Sequence[int]) -> None:
    """Warn of coordinates that look like the numbers of trials."""
    for j in positions:
        if is_trial_name(table.names[j]) and table.column(j).matches("[0-9]*").all():
            warn(
                f"{table.origin}: the column {table.names[j]!r} is read as a coordinate. If it "
                "numbers each subject's trials, name it in `trial` and not in `values`."
            )
