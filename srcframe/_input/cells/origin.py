"""Counts each curve's time from its own start."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from srcframe._data.time_format import TimeFormat
from srcframe._errors import InputError
from srcframe._input.cells.rows import Rows, observed

TimeOrigin = Literal["common", "subject"]


def with_origin(rows: Rows, origin: TimeOrigin) -> Rows:
    """Under "subject", put each curve's first value at time 0. Dates become durations."""
    if origin == "common":
        return rows
    if origin != "subject":
        raise InputError(f"`time_origin` is {origin!r}. Give 'common' or 'subject'.")
    keys = [rows.owners] if rows.trials is None else [rows.owners, pd.factorize(rows.trials)[0]]
    seen = pd.Series(np.where(observed(rows.values), rows.times, np.nan))
    times = rows.times - seen.groupby(keys).transform("min").to_numpy()
    form = rows.time_format
    if form.kind == "number":
        return rows._replace(
            times=times, time_format=replace(form, label=f"{form.label} from start")
        )
    return rows._replace(times=times.round(6), time_format=TimeFormat("duration", label="time"))
