"""Notices curves that start at times of their own, where a common origin may be meant."""

from typing import Literal

import numpy as np

from srcframe._data.curves import Curves
from srcframe._prepare.cohorts import is_by_age
from srcframe._prepare.standardiser import durations_of

Starts = Literal["together", "staggered", "successive"]


def starts_of(curves: Curves) -> Starts:
    """Whether the curves start about together, far apart, or each after another has ended."""
    durations = durations_of(curves)
    lasting = durations > 0
    if lasting.sum() < 3 or is_by_age(curves):  # ages have their origin in common
        return "together"
    starts, durations = curves.times[curves.offsets[:-1][lasting]], durations[lasting]
    order = np.argsort(starts)
    if np.mean(np.diff(starts[order]) >= durations[order][:-1]) >= 0.9:
        return "successive"
    spread = np.ptp(np.quantile(starts, [0.05, 0.95]))
    # Sparse visits by age start apart by chance. A calendar seldom has a zero that matters.
    is_calendar = curves.time_format.kind == "date" or starts.min() / 10 > np.ptp(curves.times)
    is_dense = np.median(np.diff(curves.offsets)) > 20
    most = 0.25 if is_calendar else 1 if is_dense else 4
    return "staggered" if spread > most * np.median(durations) else "together"


def start_warning(curves: Curves) -> str | None:
    if (starts := starts_of(curves)) == "together":
        return None
    how = "do not overlap in time" if starts == "successive" else "start far apart in time"
    return (
        f"The curves {how}, and are compared on one clock. If time should count from each "
        "curve's own start, set `time_origin: subject` where the data are read."
    )
