"""Times that are written with words: `Baseline`, `Week 2`, `V3`, `30 min`, `March`."""

import re

import numpy as np
import pandas as pd

from srcframe._arrays import Bools, Floats
from srcframe._data.time_format import TimeFormat
from srcframe._input.cells.notation import number_in
from srcframe._input.cells.table import Column
from srcframe._input.cells.time_units import (
    BASELINE,
    MONTHS,
    axis_label,
    common_unit,
    is_time_word,
)

_NUMBER = r"[-+]?[0-9]{1,15}(?:[.,][0-9]{1,15})?"
_WORD = r"[a-z]{1,12}(?: point)?\.?"
_SHAPE = rf"{_WORD}[ _]*{_NUMBER}|{_NUMBER}[ _-]*{_WORD}|{_WORD}|{BASELINE}"
_PARTS = re.compile(rf"({_WORD})?[ _]*({_NUMBER})[ _-]*({_WORD})?")
_MONTH = "month name"

Reading = tuple[float, str]  # a number, and the word that goes with it


def worded(column: Column) -> Bools:
    """Mark the cells that hold a time with a word."""
    shaped = column.matches(f"(?i:{_SHAPE})")
    known = [text for text in column.text[shaped].unique() if _reading(text)]
    return column.text.isin(known).to_numpy(dtype=bool)


def read_worded_times(column: Column) -> tuple[Floats, TimeFormat]:
    """Convert the cells to numbers. Several units become the shortest of them."""
    codes, distinct = pd.factorize(column.text)
    readings = [_reading(text) for text in distinct]
    column.refuse(
        column.filled & np.array([reading is None for reading in readings])[codes],
        "is not a time in the form of the others. Write it like them, such as Week 12, or leave "
        "it out.",
    )
    numbers = np.array([reading[0] if reading else np.nan for reading in readings])
    # In day-1, day-2 the hyphen joins; beside day1 it is a minus sign.
    numbered = [text for text in distinct if re.search("[0-9]", text)]
    if all(re.match(r"[^\W\d]+-", text) for text in numbered):
        numbers = np.abs(numbers)
    words = [reading[1] if reading else "" for reading in readings]
    # Zero is zero in any unit.
    needed = list(dict.fromkeys(w for w, n in zip(words, numbers, strict=True) if abs(n) > 0))
    if common := common_unit(needed):
        unit, sizes = common
        numbers *= [sizes.get(word, 1.0) for word in words]
        return numbers[codes], TimeFormat(label=f"time ({unit.symbol})")
    kinds = ["visit" if word == "v" else word for word in words]
    first = kinds[words.index(needed[0])] if needed else ""
    column.refuse(
        ((np.array(kinds) != first) & (np.abs(numbers) > 0))[codes],
        "counts time in another way than the first do. Give all a unit, such as weeks or months.",
    )
    if (
        first == _MONTH
        and len(starts := {n for n in numbers if (n - 2) % 12 + 1 not in numbers and n > 0}) == 1
    ):
        numbers[numbers < min(starts)] += 12  # an unbroken season, such as October to March
    label = "month" if first == _MONTH else axis_label(first)
    return numbers[codes], TimeFormat(label=label)


def _reading(text: str) -> Reading | None:
    text = text.casefold().replace("\u2212", "-")
    if re.fullmatch(BASELINE, text):
        return 0.0, ""
    if (month := MONTHS.get(text.rstrip("."))) is not None:
        return float(month), _MONTH
    if not (found := _PARTS.fullmatch(text)) or (found[1] and found[3]):
        return None
    word = found[1] or found[3] or ""
    if (word and not is_time_word(word)) or found[1] == "s":  # S01 is a subject
        return None
    return None if (number := number_in(found[2])) is None else (number, word)
