"""Warnings about what is allowed in curves, but may be a mistake."""

import numpy as np

from srcframe._arrays import Ints
from srcframe._errors import listing
from srcframe._input.cells.rows import Rows, curve_starts, observed
from srcframe._input.cells.subjects import is_summary, look_alikes
from srcframe._input.cells.table import warn

_DAY = 86_400


def warn_of_empty_trials(rows: Rows) -> None:
    """Warn of the trials that are lost with the rows that have no value."""
    seen = observed(rows.values)
    if rows.trials is None or seen.all():
        return
    kept = set(zip(rows.owners[seen].tolist(), rows.trials[seen], strict=True))
    gaps = dict.fromkeys(zip(rows.owners[~seen].tolist(), rows.trials[~seen], strict=True))
    lost = [(rows.ids[i], k) for i, k in gaps if i >= 0 and k is not None and (i, k) not in kept]
    if lost:
        warn(f"{rows.origin}: trials with no values: {listing(lost)}. They were left out.")


def input_warnings(rows: Rows) -> None:
    """Warn of likely mistakes in rows that are sorted as in `Curves`, and all have a value."""

    def name(owners: Ints, what: str, remedy: str) -> None:
        if len(owners):
            subjects = listing(rows.ids[i] for i in np.unique(owners))
            warn(f"{rows.origin}: {what}: {subjects}. {remedy}")

    lengths = np.bincount(rows.owners, minlength=len(rows.ids))
    name(
        np.flatnonzero(lengths == 0),
        "subjects with no values",
        "They are kept, but no curve informs their membership.",
    )
    later, steps = rows.owners[1:], np.diff(rows.times)
    same = ~curve_starts(rows.owners, rows.trials)[1:]
    twice = same & (steps == 0)
    remedy = "The values are kept as replicates; delete any that are copies."
    if rows.trials is None:
        remedy += " If they come from several trials of a subject, label those with `trial`."
    within = "" if rows.trials is None else " in one trial"
    name(later[twice], f"subjects with a time given twice{within}", remedy)
    if rows.time_format.kind == "clock" and rows.times.max() < _DAY:
        name(
            later[same & (steps > _DAY / 2) & (lengths[later] > 2)],
            "subjects with over 12 hours between clock times",
            "All times are read as one day's; if a curve runs past midnight, add the dates.",
        )
    name(
        np.flatnonzero([is_summary(subject) for subject in rows.ids]),
        "ids that look like summary rows",
        "They are read as subjects; if they are not, delete the rows or list the ids in `exclude`.",
    )
    name(
        np.array(look_alikes(rows.ids)),
        "ids that are spelt almost alike",
        "They are kept apart; if they are one subject, spell them alike.",
    )
    if len(empty := np.flatnonzero(np.isnan(rows.values).all(axis=0))):
        warn(
            f"{rows.origin}: coordinates with no values: "
            f"{listing(rows.coordinates[a] for a in empty.tolist())}. Leave them out of `values`."
        )
