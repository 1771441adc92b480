"""Finds which axis of a file's array is time, and the times and names along its axes."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from srcframe._files.spec.source import DataFiles
from srcframe._input.cells.axes import AXES, likely_axes, smooth_axis
from srcframe._input.cells.column_names import UNKNOWN, is_subject_name, is_truth, time_rank
from srcframe._input.cells.respelling import respelt
from srcframe._input.cells.table import loose
from srcframe._input.cells.time_units import MONTHS

Arrays = dict[str, Any]
Labels = dict[int, Any]
_TIMES = ("t", "time", "times", "timestamps", "argvals", "lt")


def is_time(name: str, source: DataFiles) -> bool:
    return loose(name) == loose(source.time) or loose(name.rpartition(".")[2]) in _TIMES


def best_name(vectors: Arrays, stated: object, rank: Callable[[str], int]) -> str | None:
    """The vector that the spec names, or else that with the likeliest name."""
    ranks = {name: -1 if loose(name) == loose(stated) else rank(name) for name in vectors}
    return min((n for n in ranks if ranks[n] < UNKNOWN), key=ranks.__getitem__, default=None)


def _rises(vector: Any) -> bool:
    return vector.dtype.kind in "iufMm" and bool((vector[1:] > vector[:-1]).all())


def _is_count(vector: Any) -> bool:
    return vector.dtype.kind in "iuf" and vector[0] in (0, 1) and (np.diff(vector) == 1).all()


def grid_name(vectors: Arrays, source: DataFiles, lengths: Sequence[int]) -> str | None:
    """The vector of times. One called `age` or `day` must rise, or it describes subjects."""
    grids = {
        name: vector
        for name, vector in vectors.items()
        if is_time(name, source) or (len(vector) in lengths and _rises(vector))
    }

    def rank(name: str) -> int:
        if is_time(name, source) or "time" in name.lower():
            return min(time_rank(name), UNKNOWN - 2)
        # Under a name that says little, a count from 1 is more likely the ids.
        is_vague = re.fullmatch("arr_[0-9]|grid|tt|tvec|x", name)
        return UNKNOWN - 1 if is_vague and not _is_count(grids[name]) else time_rank(name)

    return best_name(grids, source.time, rank)


def unnamed_grid(vectors: Arrays, length: int) -> str | None:
    """The one rising vector of this length, whatever it is called."""
    fitting = [n for n, v in vectors.items() if len(v) == length > 2 and _rises(v)]
    fitting = [n for n in fitting if not (is_subject_name(n) or _is_count(vectors[n]))]
    return fitting[0] if len(fitting) == 1 else None


def label_times(labels: Any) -> Any:
    """The times that an axis' labels give, as 1.5, 900 nm, 2024-01-31, Jan and jan01 do."""
    if labels is None or labels.dtype.kind not in "UO":
        return labels
    texts = respelt([str(label).lower() for label in labels])
    try:
        if re.match("[0-9]{4}-", texts[0]):
            times = pd.to_datetime(texts, format="ISO8601").to_numpy()
        else:  # R puts an X before a header that is a number
            bare = [re.sub("^(x|day )| [a-z]{1,3}$", "", text) for text in texts]
            times = np.array([MONTHS.get(text, text) for text in bare], dtype=np.float64)
    except ValueError:
        return None
    return times if _rises(times) else None


def _time_axis(array: Any, labels: Labels, vectors: Arrays, source: DataFiles) -> int | None:
    """The axis that has times, in a vector or in its labels."""
    shape, smooth = array.shape, smooth_axis(array)
    grid = vectors.get(grid_name(vectors, source, shape) or "", ())
    named = [axis for axis, length in enumerate(shape) if length == len(grid)]
    times = {axis: label_times(each) for axis, each in labels.items()}
    timed = [axis for axis, each in times.items() if each is not None]
    # A reader gives times as numbers. Numbers in text may be ids, but months may not.
    stated = [
        k for k in timed if labels[k].dtype.kind in "if" or str(labels[k][0]).lower()[:3] in MONTHS
    ]
    if stated or len(named) == 1:
        return (stated or named)[0]
    # Ids may be rising numbers too, so the values have the last word.
    spaced = [axis for axis in timed if not _is_count(times[axis])]
    spaced = spaced or [axis for axis, length in enumerate(shape) if unnamed_grid(vectors, length)]
    if smooth is not None:
        return smooth if smooth in (*named, *timed, *spaced) else None
    return spaced[0] if len(spaced) == 1 else None


def axis_order(
    array: Any, labels: Labels, vectors: Arrays, source: DataFiles, is_member: bool, times: Any
) -> tuple[Sequence[str], bool]:
    """The order of the axes, and whether it is unusual and rests on the values alone."""
    if array.dtype == object:
        return _nested_order(array, times), False
    shape, time = array.shape, _time_axis(array, labels, vectors, source)
    facts = [v for n, v in vectors.items() if is_subject_name(n) or is_truth(n) or n == "y"]
    if is_member and array.ndim == 2 and all(len(fact) == 1 for fact in facts):
        time = int(np.argmax(shape)) if time is None else time
        return (("coordinate", "time") if time else ("time", "coordinate")), False
    counts = [len(fact) for fact in facts if shape.count(len(fact)) == 1]
    subject = next((shape.index(count) for count in counts if shape.index(count) != time), None)
    is_guess = time is None and (subject is None or array.ndim == 3) and times is None
    if is_guess:
        likely = likely_axes(list(np.atleast_3d(array)[:2000]))
        time = smooth_axis(array)
        time = likely.index("time") if likely and time is None else time
    free = [axis for axis in range(array.ndim) if axis != subject]
    if time not in free:
        time = max(free, key=shape.__getitem__) if subject else free[subject is None]
    rest = [axis for axis in range(array.ndim) if axis != time]
    if subject is None:  # subjects come first, or else outnumber the coordinates
        subject = 0 if time else max(rest, key=shape.__getitem__)
    order = [{time: "time", subject: "subject"}.get(k, "coordinate") for k in range(array.ndim)]
    return order, is_guess and tuple(order) != AXES[: array.ndim]


def _nested_order(array: Any, times: Any) -> Sequence[str]:
    shapes = [np.shape(item) for item in array.flat if np.ndim(item) == 2 and np.size(item)]
    if not shapes:
        return AXES[:2]
    heights, widths = map(set, zip(*shapes, strict=True))
    is_turned = len(heights) == 1 and (len(widths) > 1 or max(widths) > max(heights))
    if times is not None and times.dtype == object:
        pairs = zip(array.flat, times.flat, strict=False)
        is_turned = any(np.shape(item)[:1] != (np.size(own),) for item, own in pairs)
    return ("subject", "coordinate", "time") if is_turned else AXES
