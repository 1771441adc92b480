"""The lines of a first `model:` block."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from srcframe._arrays import Floats
from srcframe._data.curves import Curves
from srcframe._data.trials import by_trial
from srcframe._input.roles.text import Line
from srcframe._prepare.standardiser import durations_of

_GRID, _MOST_CURVES = 25, 200


def model_lines(
    curves: Curves, notes: Sequence[str], are_recordings: bool, for_cohort: Sequence[Line]
) -> list[Line]:
    """`notes` are the warnings that a fit with the defaults would give."""
    curves, warned = by_trial(curves)[0], " ".join(notes)
    are_cycles = curves.time_format.cycles is not None
    return [
        Line(
            "n_clusters",
            "auto",
            "As many groups as the curves clearly show, which may be 1. Or give a number.",
        ),
        *(for_cohort or [_time_scale(curves, "time_scale: subject" in warned, are_recordings)]),
        *_unwrap("preprocess: unwrap" in warned),
        *([] if are_cycles else _periodic(curves)),
        Line("n_jobs", -1, "Use all cores. The results stay the same."),
    ]


def _time_scale(curves: Curves, durations_differ: bool, are_recordings: bool) -> Line:
    """Only the user knows whether a short curve is a quick movement or was cut short."""
    if curves.time_format.cycles is not None:
        return Line("time_scale", "subject", "Each cycle spans its own 0 to 1.")
    whole = "If each is one whole movement, delete the # below: each then spans its own 0 to 1."
    shortest, longest = np.quantile(durations_of(curves), [0.1, 0.9])
    if are_recordings and (durations_differ or longest > 1.1 * shortest):
        comment = (
            "The recordings differ in duration. Each is taken as one whole movement, which spans "
            "its own 0 to 1. If some were cut short, write `common`."
        )
        return Line("time_scale", "subject", comment)
    if durations_differ:
        comment = f"The curves differ in duration. {whole} If some were cut short, leave it."
    elif 3 * durations_of(curves).max() < np.ptp(curves.times):
        comment = f"The curves cover different stretches of time. {whole}"
    else:
        return Line("time_scale", "common", "One clock for all subjects.")
    return Line("time_scale", "subject", comment, active=False)


def _unwrap(seems_to_wrap: bool) -> list[Line]:
    """Only the user knows whether a coordinate is an angle."""
    comment = "A coordinate jumps by a whole turn. If it is an angle, delete the # below."
    return [Line("preprocess", "unwrap", comment, active=False)] if seems_to_wrap else []


def _periodic(curves: Curves) -> list[Line]:
    """Only the user knows whether the start of a cycle means something."""
    spans = [(a, b) for a, b in pairwise(curves.offsets) if b - a >= 10]
    if len(spans) < len(curves) / 2:
        return []
    some = spans[:: len(spans) // _MOST_CURVES + 1]
    shapes = np.array([_on_a_grid(curves.times[a:b], curves.values[a:b]) for a, b in some])
    spread = shapes.std(axis=1).mean(axis=0)
    shapes = (shapes - shapes.mean(axis=1, keepdims=True))[..., spread > 0] / spread[spread > 0]
    # A bump on a flat baseline also ends where it began.
    distances = np.linalg.norm(shapes - shapes[:, :1], axis=2)
    resting = np.mean(distances <= 0.15 * distances.max(axis=1, keepdims=True))
    steps = np.linalg.norm(np.diff(shapes, axis=1), axis=2)
    closes = distances[:, -1] <= 0.2 * distances.max(axis=1)
    closes |= [_ends_meet(curves.values[a:b, spread > 0] / spread[spread > 0]) for a, b in some]
    ring = shapes[:, :-1]
    bends = np.linalg.norm(np.roll(ring, 1, 1) - 2 * ring + np.roll(ring, -1, 1), axis=2)
    is_smooth = bends[:, 0] <= 2 * bends[:, 2:-1].max(axis=1) + steps.mean(axis=1)
    is_noise = np.sum(shapes[:, 2:] * shapes[:, :-2]) <= 0.25 * np.sum(shapes**2)
    if np.mean(closes & is_smooth) < 0.8 or resting > 0.4 or is_noise:
        return []
    comment = (
        "Each curve ends where it begins, as a cycle or an outline does. If it may start anywhere "
        "in its cycle, delete the # below: time is then a circle."
    )
    return [Line("periodic", True, comment, active=False)]


def _ends_meet(values: Floats) -> bool:
    """Whether the step from the last point to the first is like the other steps."""
    steps = np.linalg.norm(np.nan_to_num(values - np.roll(values, 1, axis=0)), axis=1)
    return bool(0 < steps[0] <= 1.5 * np.quantile(steps[1:], 0.9))


def _on_a_grid(times: Floats, values: Floats) -> Floats:
    grid = np.linspace(times[0], times[-1], _GRID)
    return np.column_stack(
        [
            np.interp(grid, times[seen], column[seen]) if seen.any() else np.zeros(_GRID)
            for column, seen in zip(values.T, ~np.isnan(values.T), strict=True)
        ]
    )
