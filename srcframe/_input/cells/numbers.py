"""Converts cells to floats, with either decimal mark."""

from contextlib import suppress

import numpy as np
import pandas as pd

from srcframe._arrays import Bools, Floats
from srcframe._input.cells.notation import GROUPED, OTHER, PLAIN, SIGN, SPACERS
from srcframe._input.cells.table import Column, as_text, matching

_NUMBER = {m: f"{PLAIN[m]}|{GROUPED[m]}" for m in ".,"}
_TWO_READINGS = {m: f"{SIGN}[1-9][0-9]{{0,2}}[{m}][0-9]{{3}}" for m in ".,"}


def holds_numbers(cells: pd.Series) -> bool:
    """Whether the cells' type is a real number's, so that no text needs reading."""
    return cells.dtype.kind in "iufb"


def number_like(column: Column) -> Bools:
    return column.matches(f"{_NUMBER['.']}|{_NUMBER[',']}")


def read_numbers(column: Column, remedy: str = "") -> Floats:
    """Finite floats, and NaN for gaps. `remedy` ends the message about a cell with text."""
    if holds_numbers(column.cells):
        numbers = column.cells.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    else:
        numbers = _parse(column, remedy)
    for mark in column.notation.missing_values:
        with suppress(ValueError):
            numbers[numbers == float(mark)] = np.nan
    column.refuse(np.isinf(numbers), "is not a finite number. Correct it, or leave it empty.")
    return numbers


def _parse(column: Column, remedy: str) -> Floats:
    mark = column.notation.decimal or _decimal_mark(column)
    text, odd = column.text, column.filled & ~column.matches(PLAIN[mark])
    if odd.any():
        bad = odd & ~column.matches(GROUPED[mark])
        column.refuse(
            bad & ~number_like(column),
            "is not a finite number. Correct it, leave it empty, or list it in `missing_values`."
            + remedy,
        )
        column.refuse(
            bad, f"lacks the decimal mark {mark!r} that is in use. Correct it, or set `decimal`."
        )
        text = text.str.replace(f"[{OTHER[mark]}{SPACERS}]", "", regex=True)
    for written, meant in ((",", "."), ("\u2212", "-"), ("+", "")):
        text = text.str.replace(written, meant, regex=False)
    # Arrow rounds correctly, which pandas' own parser does not.
    parsed = text.where(column.filled).astype("float64[pyarrow]")
    return parsed.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)


def _decimal_mark(column: Column) -> str:
    """The mark that the cells prove. 1,234 proves nothing, and is refused unless others do."""
    doubtful = {mark: column.matches(_TWO_READINGS[mark]) for mark in ".,"}
    any_doubt = doubtful["."].any() or doubtful[","].any()
    witnesses = column.text
    votes = _votes(witnesses)
    if any_doubt and not any(votes.values()):
        witnesses = pd.concat([witnesses, *map(as_text, column.siblings)], ignore_index=True)
        votes = _votes(witnesses)
    mark = "," if votes[","] > votes["."] else "."
    other, unsettled = OTHER[mark], np.zeros(len(column.cells), dtype=bool)
    if doubtful[other].any() and not matching(witnesses, f".*[{other}][0-9]{{3}}[.,].*").any():
        unsettled |= doubtful[other]
    if column.notation.semicolons and not votes[mark]:
        unsettled |= doubtful[mark]
    column.refuse(
        unsettled,
        "is ambiguous: its mark may set off decimals or thousands. "
        'State the decimal mark with `decimal: "."` or `decimal: ","`.',
    )
    return mark


def _votes(text: pd.Series) -> dict[str, int]:
    """For each mark, the number of cells that are numbers with it and not with the other."""
    point, comma = (matching(text, _NUMBER[mark]) for mark in ".,")
    return {".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())}
