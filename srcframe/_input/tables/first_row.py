"""Tells whether a table's first row is a header of numbers, or the first of the data."""

from itertools import dropwhile
from statistics import median_low

import numpy as np

from srcframe._arrays import Floats
from srcframe._input.cells.column_names import is_subject_name, is_time_name, is_truth
from srcframe._input.cells.notation import MISSING_VALUES, number_in
from srcframe._input.tables.header import Head, extent, find_header, has_digits, is_note

_GAPS = {"", *(mark.lower() for mark in MISSING_VALUES)}
_MOST_COLUMNS = 2000


def lacks_header(head: Head) -> bool:
    head = [row for row in head if "".join(row).strip()]
    width = median_low(map(len, head)) if head else 0
    head = list(dropwhile(lambda row: is_note(row, width), head))
    if not head or not head[0][0].strip():
        return False
    # An instrument lists its settings, which may be numbers, above a much wider header.
    header = find_header(head, ())
    if len(header) > 2 * extent(head[0]) and (not has_digits(header) or head.count(header) > 1):
        return False
    if len(head) == 1:
        return all(number_in(cell.strip()) is not None for cell in head[0] if cell.strip())
    first = [cell.strip() for cell in head[0][:_MOST_COLUMNS]]
    rows = [[cell.strip() for cell in [*row, *[""] * len(first)][: len(first)]] for row in head]
    cells = np.array([[number_in(cell) for cell in row] for row in rows], dtype=float)
    numeric = np.flatnonzero(~np.isnan(cells[0]))
    words = [
        j for j, cell in enumerate(first) if np.isnan(cells[0, j]) and cell.lower() not in _GAPS
    ]
    if not len(numeric) or len(words) > 2:
        return False
    for j in words:
        is_role = is_subject_name(first[j]) or is_time_name(first[j]) or is_truth(first[j])
        # Among many numbers, a word above more of them may be a typing error.
        heads_numbers = 2 * np.isfinite(cells[1:, j]).sum() > len(rows) - 1
        if is_role or (heads_numbers and (j == 0 or len(numeric) < 4)):
            return False
    if any(first[j] == row[j] for j in words for row in rows[1:] if row != first):
        return True
    values, below = cells[0, numeric], cells[1:, numeric]
    if not words and len(values) < 4:  # too few for visits, unless they count the columns
        is_count = values[0] in (0, 1) and len(values) > 1 and (np.diff(values) == 1).all()
        return not (is_count and _decimals(below) > 0 and first[0].isdecimal())
    return _is_like_the_rest(values, below)


def _decimals(values: Floats) -> float:
    """The usual number of decimal places, up to six."""
    known = values[np.isfinite(values)]
    places = sum(known.round(k) != known for k in range(6))
    return float(np.median(places)) if len(known) else 0.0


def _is_like_the_rest(first: Floats, below: Floats) -> bool:
    """Times run one way, often evenly; ids are distinct and whole; values resemble those below."""
    if not np.isfinite(below).any():
        return False
    if len(set(first)) < len(first):
        return True
    low, high = np.fmin.reduce(below), np.fmax.reduce(below)
    is_near = np.mean(np.abs(first - (low + high) / 2) <= 2.5 * (high - low)) >= 0.9
    is_rounder, is_whole = _decimals(first) < _decimals(below), not (first % 1).any()
    steps, others = np.diff(first), np.diff(below)
    if len(first) < 3 or not ((steps > 0).all() or (steps < 0).all()):
        return bool(is_near and not is_rounder) if is_whole else bool(is_near or len(first) > 2)
    if is_rounder or np.allclose(steps, steps[0], rtol=0.01):
        return False
    # A few precise values may rise by chance.
    is_chance = len(first) < 7 and _decimals(first) > 1
    return bool(is_near and (is_chance or np.mean(others * steps[0] > 0) > 0.8))
