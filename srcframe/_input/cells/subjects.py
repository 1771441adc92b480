"""Tables with one row per subject: their ids, and the kind of each column."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence

import pandas as pd

from srcframe._errors import listing
from srcframe._input.cells.numbers import holds_numbers, number_like, read_numbers
from srcframe._input.cells.table import Column

_ANSWERS = {"yes": "yes", "y": "yes", "true": "yes", "no": "no", "n": "no", "false": "no"}
YES_NO = ("no", "yes")
_SUMMARY = re.compile(
    r"(?:(?:grand|sub|group|overall|column) ?)?"
    r"(?:totals?|sum|means?|averages?|avg|median|overall|gesamt|summe|mittelwert|moyenne)"
    r"(?: ?(?:\(.*\)|[:.]|(?:±|\+/-).*))?"
)
_STATISTIC = re.compile(
    r"(?:s\.?d|std|stdev|std?\.? ?dev|standard (?:deviation|error)|sem?|variance|cv|n|count"
    r"|min|max|minimum|maximum|range|iqr)[:.]?"
)


def is_summary(name: object) -> bool:
    """Whether an id, such as `Total` or `Mean (SD)`, names a summary of the subjects."""
    return bool(_SUMMARY.fullmatch(str(name)[:100].casefold()))


def is_statistic(name: object) -> bool:
    """Whether an id, such as `SD` or `Max`, names a summary if it stands beside one."""
    return bool(_STATISTIC.fullmatch(str(name)[:100].casefold()))


def look_alikes(names: Sequence[Hashable]) -> list[int]:
    """The positions of names that differ only in letter case, padding or the coding of accents."""
    keys = [unicodedata.normalize("NFKC", str(name)).strip(" .").casefold() for name in names]
    counts = Counter(keys)
    return [i for i, key in enumerate(keys) if counts[key] > 1]


def mismatch(ids: Sequence[Hashable], rows: Sequence[Hashable], here: str, there: str) -> str:
    """Sentences that list the ids on one side only; nothing where both sides agree."""
    sentences, strays = [], []
    for own, others, inside, outside in (
        (ids, set(rows), here, there),
        (rows, set(ids), there, here),
    ):
        if alone := [subject for subject in own if subject not in others]:
            sentences.append(f"Ids in {inside} but not in {outside}: {listing(alone)}.")
            strays += alone
    if alike := look_alikes(strays):
        spellings = ", ".join(ascii(strays[i]) for i in sorted(alike[:2] + alike[2:][-2:]))
        sentences.append(f"Some look alike, but differ in spelling or type: {spellings}.")
    return " ".join(sentences)


def read_levels(column: Column) -> pd.Series:
    """The cells as categories of text, missing where they are empty."""
    return column.text.astype(object).where(column.filled).astype("category")


def as_answers(levels: pd.Series) -> pd.Series:
    """Every spelling of yes and no as those two words. Other levels stay as they are."""
    answers = levels.astype(object).map(
        lambda level: _ANSWERS.get(level.lower(), level), na_action="ignore"
    )
    return answers.astype("category")


def read_covariate(column: Column) -> pd.Series:
    """Floats, or categories. Numbers mixed with text are refused: a typo must not make levels."""
    cells = column.cells
    if cells.dtype.kind in "Mm":
        column.refuse(column.filled, "is a time. Make it a number, such as an age in years.")
    named = isinstance(cells.dtype, pd.CategoricalDtype) or cells.dtype.kind == "b"
    if not named and (holds_numbers(cells) or number_like(column).any()):
        remedy = " If the values are names of groups, make the covariate `categorical`."
        return pd.Series(read_numbers(column, remedy))
    levels = read_levels(column)
    words = {level.lower() for level in levels.cat.categories}
    return as_answers(levels) if words <= set(_ANSWERS) else levels
