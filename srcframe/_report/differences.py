"""How each cluster differs from the rest, in a sentence or two.

They describe, with no test: clusters that were found from the curves always differ in them.
"""

import numpy as np

from srcframe._arrays import Bools, Floats
from srcframe._charts.contrasts import Contrasts
from srcframe._charts.view import View
from srcframe._report.markup import listed, number

# Smaller differences are not worth a word, however consistent: in standard deviations of the
# coordinate, or as a fraction of the time domain.
_LEAST_SIZE = 0.02
_LEAST_DELAY = 0.01
_WORDS = {"mean": ("a lower mean", "a higher mean"), "range": ("a narrower range", "a wider range")}


def sentences(contrasts: Contrasts) -> dict[int, str]:
    if len(contrasts.clusters) < 2:
        return {}
    return {
        k: " ".join(filter(None, (part(contrasts, k) for part in (_where, _timing, _size))))
        for k in contrasts.clusters
    }


def _named(contrasts: Contrasts, others: list[int]) -> str:
    if len(others) == len(contrasts.clusters) - 1 > 1:
        return "the other clusters"
    return f"cluster{'s' * (len(others) > 1)} {listed(list(map(str, others)))}"


def _where(contrasts: Contrasts, k: int) -> str:
    """The coordinate and the stretches of time in which the mean curves lie furthest apart."""
    view, gaps = contrasts.view, contrasts.gaps[k]
    rest = _named(contrasts, [j for j in contrasts.clusters if j != k])
    if len(gaps) < 2:
        return "The clusters' curves cover too little common time to compare their means."
    peak, column = np.unravel_index(np.abs(gaps / contrasts.scales).argmax(), gaps.shape)
    gap, times = gaps[:, column], contrasts.times[contrasts.covered]
    if not gap[peak]:
        return f"Its mean curve is the same as that of {rest}."

    def stretch(peak: np.intp) -> str:
        """The gap at a peak, and the times about it at which it is at least half as wide."""
        narrow = np.r_[-1, np.flatnonzero(gap / gap[peak] < 0.5), len(gap)]
        first, last = narrow[narrow < peak].max() + 1, narrow[narrow > peak].min() - 1
        text = f"up to {number(abs(gap[peak]))} {'higher' if gap[peak] > 0 else 'lower'}"
        if last - first + 1 == len(gap):
            return f"{text} throughout"
        span = " to ".join(dict.fromkeys(_moment(view, times[i]) for i in (first, last)))
        at = "from" if " to " in span else "at"
        if view.units.per_subject:
            return f"{text} {at} {span} of the duration"
        return f"{text} {at} {'aligned ' * view.periodic}{_axis(view)}{span}"

    opposite = np.argmin(gap / gap[peak])
    peaks = sorted([peak, opposite]) if gap[opposite] / gap[peak] < -0.5 else [peak]
    name, stretches = view.curves.coordinates[column], ", and ".join(map(stretch, peaks))
    return f"Compared with {rest}, its mean curve of {name} is {stretches}."


def _timing(contrasts: Contrasts, k: int) -> str:
    if not (peers := contrasts.peers.get(k)):
        return ""
    view, labels = contrasts.view, contrasts.view.model.labels_
    times = np.where(np.isin(labels, [k, *peers]), contrasts.half_times, np.nan)
    if not (medians := _apart(times, labels == k, _LEAST_DELAY)):
        return ""
    own, other = (_moment(view, time) for time in medians)
    return (
        f"It runs {'earlier' if medians[0] < medians[1] else 'later'} than "
        f"{_named(contrasts, peers)}: it is half-way through its course at {_axis(view)}{own}, "
        f"against {other}."
    )


def _size(contrasts: Contrasts, k: int) -> str:
    """For the level and for the size, the coordinate in which the subjects stand furthest apart."""
    parts, names = [], contrasts.view.curves.coordinates
    for kind, words in _WORDS.items():
        found = []
        for values, scale, name in zip(
            contrasts.sizes[kind].T, contrasts.scales, names, strict=True
        ):
            if medians := _apart(values, contrasts.view.model.labels_ == k, _LEAST_SIZE * scale):
                found.append((abs(medians[0] - medians[1]) / scale, name, medians))
        if found:
            _, name, medians = max(found)
            where = f" of {name}" * (len(names) > 1)
            figures = " against ".join(_distinct(*medians))
            parts.append(f"{words[medians[0] > medians[1]]}{where} ({figures})")
    if not parts:
        return "Its subjects do not stand apart in overall level or range."
    return f"Its subjects tend to have {listed(parts)}."


def _apart(values: Floats, is_own: Bools, least: float) -> tuple[float, float] | None:
    """The two groups' medians, if each lies outside the middle half of the other group."""
    groups = [values[side & np.isfinite(values)] for side in (is_own, ~is_own)]
    if not all(map(len, groups)):
        return None
    own, other = (np.quantile(group, [0.25, 0.5, 0.75]).tolist() for group in groups)
    overlap = other[0] <= own[1] <= other[2] or own[0] <= other[1] <= own[2]
    return None if overlap or abs(own[1] - other[1]) < least else (own[1], other[1])


def _distinct(one: float, other: float) -> list[str]:
    """Two numbers, with enough digits to tell them apart."""
    if number(one) != number(other):
        return [number(one), number(other)]
    return [_rounded(value, abs(one - other) / 10) for value in (one, other)]


def _rounded(value: float, resolution: float) -> str:
    digits = max(int(np.ceil(-np.log10(resolution))), 0)
    return f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "−")


def _axis(view: View) -> str:
    """The time's name, to stand before a bare number. Other forms of time speak for themselves."""
    is_bare = view.clock.form.kind == "number" and not (view.clock.unit or view.units.per_subject)
    return f"{view.time_name} " * is_bare


def _moment(view: View, time: float) -> str:
    """A standardised time in the user's form, to about a hundredth of the time domain."""
    value, step, clock = (
        view.units.origin + view.units.span * time,
        view.units.span / 100,
        view.clock,
    )
    if view.units.per_subject:
        return f"{value:.0%}"
    if clock.form.kind == "date":
        form = "%Y-%m-%d" + " %H:%M" * (step < 86_400) + ":%S" * (step < 60)
        return clock.form.restore(value)[0].strftime(form)
    if clock.form.kind == "clock":
        unit = 60 if step >= 60 else 1 if step >= 1 else 0.001
        return clock.clock_text(unit * round(value / unit), int(unit))
    return f"{_rounded(value * clock.scale, step * clock.scale)} {clock.unit}".rstrip()
