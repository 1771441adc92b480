"""Finds the table in a file when nothing is known of its columns' names."""

from dataclasses import dataclass
from pathlib import Path
from statistics import median_low

from srcframe._data.parsing.table import Table
from srcframe._files.readers.tables import SheetOption, read_heads, read_table
from srcframe._files.spec.source import DataFiles
from srcframe._runs.init.names import roles_named, subject_rank

Head = list[list[str]]


@dataclass(frozen=True, eq=False)
class Survey:
    table: Table
    options: dict[str, str]
    """What a spec must state for the readers to find this table again."""
    other_sheets: list[str]


def survey(path: Path, source: DataFiles, option: SheetOption, taken: str | None = None) -> Survey:
    """Find and read a file's table. `taken` is a sheet that is known to hold something else."""
    is_workbook, heads = read_heads(path, source, option)
    if not heads:
        return Survey(read_table(path, source, [], option), {}, [])
    if is_workbook:
        filled = [title for title, head in heads.items() if head]
        free = [title for title in filled if title != taken] or list(heads)
        choice = max(free, key=lambda title: _sheet_score(heads[title], option == "sheet"))
        others = [title for title in filled if title != choice]
        found = {str(option): choice}
        needed = found if others else {}
    else:
        choice, others = max(heads, key=lambda mark: _separator_score(heads[mark], mark)), []
        found = {"separator": choice}
        needed = found if choice == " " else {}
    header = _header(heads[choice])
    table = read_table(path, source.model_copy(update=found), header, option)
    return Survey(table, needed, others)


def _extent(row: list[str]) -> int:
    return max((j + 1 for j, cell in enumerate(row) if cell.strip()), default=0)


def _header(head: Head) -> list[str]:
    """Return the likeliest header: the first row as wide as the table that names most roles."""
    width = median_low(map(_extent, head[-20:])) if head else 0
    wide = (row for row in head if _extent(row) >= max(width, 2))
    full = [row for row in wide if 2 * sum(bool(cell.strip()) for cell in row) > _extent(row)]
    # An id such as `Patient A` has a known word too, but numbers stand beside it.
    worded = (row for row in full if row is full[0] or not _has_number(row))
    first_with_numbers = [row for row in full if _has_number(row)][:1]
    candidates = [*worded, *(row for row in first_with_numbers if _names_subject_only(row, full))]
    return max(candidates, key=roles_named, default=[])


def _has_number(row: list[str]) -> bool:
    return any(cell.strip().lstrip("-")[:1].isdigit() for cell in row)


def _names_subject_only(row: list[str], rows: Head) -> bool:
    """Whether this may be a wide table's header: it names a role, as the row below does not."""
    below = rows[rows.index(row) + 1 :][:1]
    return roles_named(row) > sum(map(roles_named, below))


def _separator_score(head: Head, mark: str) -> tuple[bool, int]:
    """Score a separator by whether it splits most rows, then by the header that it gives.

    Under a wrong separator the header stays whole, though decimal commas may split the rest.
    """
    last = head[-20:]
    splits = 2 * sum(len(row) > 1 for row in last) > len(last)
    # Any prose has spaces.
    if not splits or (mark == " " and len(set(map(_extent, last[-5:]))) > 1):
        return False, 0
    header = _header(head)
    return True, roles_named(header) + (bool(header) and not _has_number(header))


def _sheet_score(head: Head, for_curves: bool) -> tuple[bool, bool, int, int]:
    header = _header(head)
    suits = bool(header) and _holds_curves(head, header) == for_curves
    return roles_named(header) > 0, suits, roles_named(header), sum(map(_extent, head))


def _holds_curves(head: Head, header: list[str]) -> bool:
    """Whether the headers are mostly visits, or the ids repeat."""
    visits = sum(any(map(str.isdigit, name)) for name in header)
    subject = min(range(len(header)), key=lambda j: subject_rank(header[j]))
    ids = [row[subject] for row in head[head.index(header) + 1 :] if len(row) > subject]
    return 2 * visits > len(header) or len(set(ids)) < 0.8 * len(ids)
