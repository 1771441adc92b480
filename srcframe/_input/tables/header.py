"""Finds the header among the first rows of a text file or a sheet."""

from collections.abc import Sequence
from functools import lru_cache
from statistics import median_low

from srcframe._data import limits
from srcframe._input.cells.column_names import roles_named
from srcframe._input.cells.notation import number_in
from srcframe._input.cells.table import loose

Head = list[list[str]]

HEAD_ROWS = 100


def find_header(head: Head, expected: Sequence[str]) -> list[str]:
    """The row with the most of the `expected` names, or else the one that looks like a header.

    That is the first row as wide as the table. If no names are expected, a later one wins if it
    has more words for subjects and times. The result is empty if no row qualifies.
    """
    scores = [(names_found(row, expected), _filled(row)) for row in head]
    if head and max(scores)[0]:
        return head[scores.index(max(scores))]
    width = max(median_low(map(extent, head[-20:])), 2) if head else 0
    full = [row for row in head if width <= extent(row) < 2 * _filled(row)]
    if head and head[0] == ["", "0"]:  # as pandas writes a series without a name
        return head[0]
    if expected or not full:
        return next(iter(full), [])
    # An id such as `Patient A` has a known word too, but numbers stand beside it.
    candidates = [row for row in full if row is full[0] or not has_digits(row)]
    # A wide table's header has numbers too, but it names a role, as the row below does not.
    k = next((k for k, row in enumerate(full) if has_digits(row)), 0)
    if roles_named(full[k]) > sum(map(roles_named, full[k + 1 : k + 2])):
        candidates.append(full[k])
    return max(candidates, key=roles_named)


def names_found(cells: Sequence[str], expected: Sequence[str]) -> int:
    """How many of the `expected` names a row holds."""
    filled = [cell for cell in cells[: limits.COLUMNS.most] if cell.strip()]
    (wanted, has_numbers), some = _wanted(tuple(expected)), filled[:100] + filled[100:][-100:]
    if not has_numbers:  # which most other rows are made of
        some = [cell for cell in some if not _starts_with_digit(cell)]
    names = set(map(loose, some))
    if filled and not cells[0].strip():  # pandas and R leave the ids' column without a name
        names.add("")
    return len(names & wanted)


@lru_cache(maxsize=8)
def _wanted(expected: tuple[str, ...]) -> tuple[frozenset[str], bool]:
    """The loose names, and whether any starts with a digit."""
    names = frozenset(map(loose, expected))
    return names, has_digits(list(names))


def is_note(cells: Sequence[str], width: int) -> bool:
    """Whether a row above a table so wide is a comment, or a title of a few words."""
    has_number = any(number_in(cell.strip()) is not None for cell in cells)
    is_comment = cells[0].startswith("#") and len(cells) != width
    # scikit-learn's files begin with two counts and the names of the classes.
    has_words = 2 * sum(cell[:1].isalpha() for cell in cells[2:]) >= len(cells) > 3
    return is_comment or (_filled(cells) <= width / 2 and (has_words or not has_number))


def has_digits(cells: Sequence[str]) -> bool:
    """Whether a cell begins as numbers, dates and clock times do."""
    return any(map(_starts_with_digit, cells))


def _starts_with_digit(cell: str) -> bool:
    return cell.strip().lstrip("-")[:1].isdigit()


def extent(cells: Sequence[str]) -> int:
    """The number of cells up to the last filled one."""
    return next((j + 1 for j in reversed(range(len(cells))) if cells[j].strip()), 0)


def _filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)
