"""The order of an array's axes: puts them right on request, and notices where they seem wrong."""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from srcframe._arrays import Floats
from srcframe._errors import InputError

AXES = ("subject", "time", "coordinate")
_FEWEST = 8


def unnested(given: Any) -> Any:
    """A list of curves from a 2-D array of objects that are themselves series.

    One row or one column holds a curve in each cell. Otherwise each column is a coordinate.
    """
    is_nested = isinstance(given, np.ndarray) and given.dtype == object and given.ndim == 2
    if not (is_nested and given.size and pd.api.types.is_list_like(given.flat[0])):
        return given
    if 1 in given.shape:
        return list(given.flat)
    try:
        return [np.column_stack(list(row)) for row in given]
    except ValueError:
        raise InputError(
            "A subject's coordinates differ in length. Pad the shorter ones with NaN."
        ) from None


def in_order(values: Any, axes: Any) -> Any:
    """The array, or the list of arrays, with its `axes` in the order of `AXES`."""
    names = re.findall(r"\w+", axes) if isinstance(axes, str) else axes
    is_listed = isinstance(names, list | tuple) and all(name in AXES for name in names)
    if not is_listed or len(set(names)) < len(names) or not {"subject", "time"} <= set(names):
        raise InputError(
            f"`axes` is {axes!r}. List 'subject', 'time' and, for a third axis, 'coordinate', in "
            "the order of the array's axes."
        )
    if names[0] == "subject" and isinstance(values, list | tuple):
        return [_transposed(curve, names[1:]) for curve in values]
    return _transposed(values, names)


def _transposed(given: Any, names: Sequence[str]) -> Any:
    try:
        array = np.asanyarray(given)
    except ValueError:
        raise InputError(
            "The arrays differ in size. Give a list of curves, with 'subject' first in `axes`."
        ) from None
    if array.ndim != len(names):
        raise InputError(
            f"An array has the shape {array.shape}, which does not suit the axes {list(names)}. "
            "Give `axes` one name for each axis."
        )
    return array.transpose([names.index(axis) for axis in AXES if axis in names])


def likely_axes(blocks: Sequence[Floats], times: Any = None) -> list[str] | None:
    """The true order of the axes, if the curves, each (n, D), look transposed."""
    lengths, widths = ({block.shape[axis] for block in blocks} for axis in (0, 1))
    n, width = max(lengths), max(widths)
    n_times = len(times) if hasattr(times, "__len__") and getattr(times, "ndim", 1) == 1 else None
    if n_times is not None and n_times and np.ndim(next(iter(times))):
        n_times = n  # a grid for each curve
    if len(lengths) > 1 or n_times == n:
        return None
    if n_times is None and len(widths) == 1 and runs_down(blocks):
        return _time_first(width)
    if width > max(n, 3) or len(widths) > 1 or (width > 1 and n_times == width):
        return ["subject", "coordinate", "time"]
    return _time_first(width) if n_times == len(blocks) else None


def _time_first(width: int) -> list[str]:
    return ["time", "subject", "coordinate"][: 2 + (width > 1)]


def axes_hint(blocks: Sequence[Floats], times: Any = None) -> str:
    """Advice on `axes` if the curves look transposed; otherwise nothing."""
    if (order := likely_axes(blocks, times)) is None:
        return ""
    (n, width), listed = blocks[0].shape, json.dumps(order)
    if order[0] == "subject":
        return (
            f"Each curve has {n:,} points and {width:,} coordinates. If time is the last axis, set "
            f"`axes` to {listed}."
        )
    return (
        f"There are {len(blocks):,} curves of {n:,} points, but time seems to run along the "
        f"first axis. If it does, set `axes` to {listed}."
    )


def runs_down(blocks: Sequence[Floats]) -> bool:
    """Whether the values change smoothly from one curve to the next, and not along a curve."""
    if min(len(blocks), len(blocks[0])) < _FEWEST or blocks[0].dtype.kind not in "iuf":
        return False
    try:
        values = np.array([block[:200, 0] for block in blocks[:2000]], dtype=np.float64)
    except (TypeError, ValueError):
        return False
    down, far = _change(values, 1), _change(values, max(2, len(values) // 8))
    along, further = _change(values.T, 1), _change(values.T, 2)
    return far > 1.5 * down and along > 1.5 * down and further < 1.3 * along


def smooth_axis(array: Any) -> int | None:
    """The axis along which neighbouring values are clearly more alike than along any other."""
    values = array[(slice(400 if array.ndim < 3 else 100),) * array.ndim].astype(np.float64)
    ratios = []
    for axis, length in enumerate(values.shape):
        turned = np.moveaxis(values, axis, 0)
        far = max(_change(turned, max(lag, 2)) for lag in (length // 8, length // 4))
        ratios.append(_change(turned, 1) / far if far and length >= _FEWEST else 1.0)
    best = int(np.argmin(ratios))
    return best if ratios[best] < 0.55 * min([1.0, *ratios[:best], *ratios[best + 1 :]]) else None


def _change(table: Floats, lag: int) -> float:
    """The mean difference between rows that are `lag` apart."""
    with np.errstate(all="ignore"):
        steps = np.abs(table[lag:] - table[:-lag])
        return float(steps[known].mean()) if (known := np.isfinite(steps)).any() else 0.0
