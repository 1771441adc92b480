"""The lines of a first `model:` block for a cohort."""

from collections.abc import Iterator, Sequence

import numpy as np

from srcframe._data.curves import Curves
from srcframe._errors import listed
from srcframe._input.roles.text import Line
from srcframe._prepare.cohorts import is_by_age
from srcframe._prepare.transform import InputTransform

# Whole numbers up to this may be the points of a scale.
_HIGHEST_SCORE = 100


def cohort_lines(curves: Curves, transform: InputTransform, data: Sequence[Line]) -> Iterator[Line]:
    """`data` are the lines of the `data:` block, whose `covariates` are the subjects' facts."""
    clock = "age" if is_by_age(curves) else "time"
    comment = (
        f"This looks like a cohort, with visits at each subject's own {clock}s. Keep one clock."
    )
    yield Line("time_scale", "common", comment)
    for line in (line for line in data if line.key == "covariates" and line.value):
        comment = (
            "What may make a subject's course earlier, faster or larger. Keep the causes, and "
            "leave out outcomes such as a diagnosis. List a column here or in `covariates`, not in "
            "both."
        )
        yield Line("adjust_for", line.value, comment, active=False)
    yield from _limits(curves, transform)
    comment = (
        f"If forecasts must reach further beyond the last {clock}, add this share of the span."
    )
    yield Line("time_margin", [0, 0.2], comment, active=False)


def _limits(curves: Curves, transform: InputTransform) -> Iterator[Line]:
    """Offer the range of the first coordinate that has a detected limit, or else is a score."""
    detected, scores = dict[str, str](), dict[str, list[float | None]]()
    bounds = transform.screening.limits(len(curves.coordinates))
    for name, column, ends in zip(curves.coordinates, curves.values.T, bounds, strict=True):
        values = column[~np.isnan(column)]
        sides = zip(("floor", "ceiling"), ends, strict=True)
        if found := [f"a {side} of {end:g}" for side, end in sides if np.isfinite(end)]:
            detected[name] = f"{listed(found)} in {name}"
        if np.isin(values, np.arange(_HIGHEST_SCORE + 1)).all():
            scores[name] = [int(values.min()), int(values.max())]
        elif found:
            scores[name] = [float(end) if np.isfinite(end) else None for end in ends]
    for name in list(detected or scores)[:1]:
        comment = (
            f"Detected, and used unless you state limits: {'; '.join(detected.values())}. "
            if detected
            else "No floor or ceiling was detected. "
        ) + f"If {name} is a bounded score, write the true ends of its scale below."
        if len(curves.coordinates) > 1:
            comment += (
                " They hold for all coordinates, so keep only those on that scale in `values`."
            )
        yield Line("noise", {"name": "robust", "limits": scores[name]}, comment, active=False)
