"""How each cluster differs from the rest, in a few sentences.

They describe, with no test: clusters that were found from the curves always differ in them.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from srcframe._arrays import Floats
from srcframe._charts.contrasts import Contrasts
from srcframe._errors import listed
from srcframe._report.markup import number
from srcframe._report.moments import moment, rounded, time_name

# Smaller differences are not worth a word, however consistent: in standard deviations of the
# coordinate, or as a fraction of the time domain.
_LEAST_SIZE = 0.02
_LEAST_DELAY = 0.01
_WORDS = {
    "mean": ("average level", ("lower than in", "higher than in")),
    "range": ("range", ("narrower than in", "wider than in")),
}
_MOST_COORDINATES = 2

_Show = Callable[[float], str]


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
    """The coordinate and the stretches of time in which the templates lie furthest apart."""
    view, gaps = contrasts.view, contrasts.gaps[k]
    rest = _named(contrasts, [j for j in contrasts.clusters if j != k])
    rest += " taken together" * (len(contrasts.clusters) > 2)
    if len(gaps) < 2:
        return "The clusters' curves cover too little common time to compare their templates."
    peak, column = np.unravel_index(np.abs(gaps / contrasts.scales).argmax(), gaps.shape)
    gap, times = gaps[:, column], contrasts.times[contrasts.covered]
    if not gap[peak]:
        return f"Its template is the same as that of {rest}."

    def stretch(peak: np.intp) -> str:
        """The gap at a peak, and the times about it at which it is at least half as wide."""
        narrow = np.r_[-1, np.flatnonzero(gap / gap[peak] < 0.5), len(gap)]
        first, last = narrow[narrow < peak].max() + 1, narrow[narrow > peak].min() - 1
        text = f"up to {number(abs(gap[peak]))} {'higher' if gap[peak] > 0 else 'lower'}"
        if last - first + 1 == len(gap):
            return f"{text} throughout"
        span = " to ".join(dict.fromkeys(moment(view, times[i]) for i in (first, last)))
        at = "from" if " to " in span else "at"
        if view.units.per_subject:
            return f"{text} {at} {span} of the duration"
        return f"{text} {at} {'aligned ' * view.periodic}{time_name(view)}{span}"

    opposite = np.argmin(gap / gap[peak])
    peaks = sorted([peak, opposite]) if gap[opposite] / gap[peak] < -0.5 else [peak]
    name, stretches = view.curves.coordinates[column], ", and ".join(map(stretch, peaks))
    return f"Compared with {rest}, its template of {name} is {stretches}."


def _timing(contrasts: Contrasts, k: int) -> str:
    view, peers = contrasts.view, contrasts.peers.get(k, [])
    if not (found := _medians(contrasts, contrasts.mid_times, k, peers, _LEAST_DELAY)):
        return ""
    words, show = ("earlier than in", "later than in"), partial(moment, view)
    return (
        f"Its rises and falls come on average at {time_name(view)}{show(found[k])}, which is "
        f"{_compared(contrasts, found, k, words, show)}."
    )


def _size(contrasts: Contrasts, k: int) -> str:
    """For level and for range, the coordinates in which the subjects stand furthest apart."""
    parts, names = [], contrasts.view.curves.coordinates
    others = [j for j in contrasts.clusters if j != k]
    for kind, (noun, words) in _WORDS.items():
        found = []
        for values, scale, name in zip(
            contrasts.sizes[kind].T, contrasts.scales, names, strict=True
        ):
            if medians := _medians(contrasts, values, k, others, _LEAST_SIZE * scale):
                gaps = [abs(median - medians[k]) / scale for median in medians.values()]
                found.append((-sum(gaps), name, medians))
        for _, name, medians in sorted(found)[:_MOST_COORDINATES]:
            show = _formatter(medians, k)
            parts.append(
                f"Its subjects' {noun}{f' of {name}' * (len(names) > 1)} is {show(medians[k])}, "
                f"which is {_compared(contrasts, medians, k, words, show)}."
            )
    return " ".join(parts) or "Its subjects do not stand apart in average level or in range."


def _medians(
    contrasts: Contrasts, values: Floats, k: int, others: list[int], least: float
) -> dict[int, float]:
    """The median of cluster k and of each other from which it stands apart; empty if none does."""
    labels, found = contrasts.view.model.labels_, dict[int, float]()
    for j in others:
        if medians := _apart(values[labels == k], values[labels == j], least):
            found[k], found[j] = medians
    return found


def _compared(
    contrasts: Contrasts, medians: dict[int, float], k: int, words: tuple[str, str], show: _Show
) -> str:
    """Name the clusters whose medians lie above that of cluster k, and then those below it."""
    parts = []
    for word, sign in zip(words, (1, -1), strict=True):
        if side := {j: each for j, each in medians.items() if sign * (each - medians[k]) > 0}:
            ends = dict.fromkeys(show(end(side.values())) for end in (min, max))
            parts.append(f"{word} {_named(contrasts, list(side))} ({' to '.join(ends)})")
    return ", and ".join(parts)


def _apart(first: Floats, second: Floats, least: float) -> tuple[float, float] | None:
    """The two groups' medians, if each lies outside the middle half of the other group."""
    groups = [values[np.isfinite(values)] for values in (first, second)]
    if not all(map(len, groups)):
        return None
    own, other = (np.quantile(group, [0.25, 0.5, 0.75]).tolist() for group in groups)
    overlap = other[0] <= own[1] <= other[2] or own[0] <= other[1] <= own[2]
    return None if overlap or abs(own[1] - other[1]) < least else (own[1], other[1])


def _formatter(medians: dict[int, float], k: int) -> _Show:
    """A format with enough digits to tell the median of cluster k from the others."""
    others = [each for j, each in medians.items() if j != k]
    if number(medians[k]) not in map(number, others):
        return number
    return partial(rounded, resolution=min(abs(each - medians[k]) for each in others) / 10)
