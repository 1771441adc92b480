"""Lines of a `data:` block that the values suggest: rows to leave out, codes, a time origin."""

from collections.abc import Iterable

import numpy as np

from srcframe._data.dataset import Dataset
from srcframe._data.missing_codes import likely_codes
from srcframe._data.trials import by_trial
from srcframe._errors import listing
from srcframe._input.cells.notation import MISSING_VALUES
from srcframe._input.cells.subjects import is_statistic, is_summary
from srcframe._input.cells.table import spell
from srcframe._input.roles.text import Line
from srcframe._prepare.cohorts import is_by_age
from srcframe._prepare.start_times import starts_of


def summaries(ids: Iterable[str]) -> list[Line]:
    """Propose to leave out `Total` or `Mean`, and the `SD` or `Max` that stands beside it."""
    distinct = list(dict.fromkeys(ids))
    start = next((k for k, name in enumerate(distinct) if is_summary(name)), None)
    if start is None:
        return []
    # Further off, SD and N are more likely a state and a site.
    end = start + 1
    while start and is_statistic(distinct[start - 1]):
        start -= 1
    while end < len(distinct) and (is_statistic(distinct[end]) or is_summary(distinct[end])):
        end += 1
    found = [name for k, name in enumerate(distinct) if start <= k < end or is_summary(name)]
    comment = f"Left out as summaries, not subjects: {listing(found)}."
    return [Line("exclude", found, comment, is_notable=True)]


def missing_codes(data: Dataset) -> list[Line]:
    """Propose the codes that lie far from a column's other values, unless another measures them."""
    columns = dict(zip(data.curves.coordinates, data.curves.values.T, strict=True))
    if data.covariates is not None:
        numbers = data.covariates.select_dtypes("number")
        columns |= {str(name): cells.to_numpy(float) for name, cells in numbers.items()}
    found = {name: likely_codes(values) for name, values in columns.items()}
    if not (codes := sorted({code for own in found.values() for code in own})):
        return []
    count = sum(int(np.isin(columns[name], own).sum()) for name, own in found.items())
    comment = (
        f"{' and '.join(map(spell, codes))}, in {count:,} cell{'s' * (count > 1)} of "
        f"{listing((name for name, own in found.items() if own), 3)}, lies far from all other "
        "values, and is likely a code for a missing value."
    )
    measured = [
        name
        for name, values in columns.items()
        if np.isin(values, [code for code in codes if code not in found[name]]).any()
    ]
    if measured:
        comment += f" In {listing(measured, 3)} it may be a value; if it is not, delete the #."
    marks = [*MISSING_VALUES, *map(spell, codes)]
    return [Line("missing_values", marks, comment, not measured, is_notable=True)]


def time_origin(data: Dataset, are_recordings: bool, trials_guessed: bool) -> list[Line]:
    """Propose each curve's own start. It takes effect where a common clock cannot be meant."""
    curves, owner = by_trial(data.curves)
    starts, own = starts_of(curves), "so time counts from each curve's own start."
    seen = np.diff(curves.offsets) > 0
    firsts, lasts = (
        curves.times[curves.offsets[:-1][seen]],
        curves.times[curves.offsets[1:][seen] - 1],
    )
    order = np.lexsort((firsts, owner[seen]))
    pauses = (firsts[order][1:] - lasts[order][:-1])[np.diff(owner[seen][order]) == 0]
    if starts == "successive":
        comment = f"The curves do not overlap in time, {own}"
    elif are_recordings and len(set(firsts)) > len(firsts) / 2 and np.ptp(firsts):
        comment = f"The recordings start at different times on clocks of their own, {own}"
    elif trials_guessed and len(pauses) and np.mean(pauses >= 0) > 0.9 and not is_by_age(curves):
        comment = f"Each subject's trials follow one another on one clock, {own}"
    elif starts == "staggered":
        comment = (
            "The curves start far apart in time. If time should count from each one's own start, "
            "such as its first visit, delete the #."
        )
        return [Line("time_origin", "subject", comment, active=False)]
    else:
        return []
    return [Line("time_origin", "subject", comment, is_notable=True)]
