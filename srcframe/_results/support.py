"""Where a cluster has enough observations for its template to mean something."""

import numpy as np

from srcframe._arrays import Bools, Floats, Ints, owners_of
from srcframe._selection.fit import Fit

_LEAST_SUBJECTS = 3
# An observation supports the template for the usual step between times, and at least this far.
_LEAST_REACH = 0.025


def template_span(fit: Fit) -> tuple[float, float]:
    """The template times that tables and plots show: the domain, and a staged cohort's course."""
    if not fit.model.domain.is_course:
        return 0.0, fit.model.domain.period
    first, last = np.quantile(_aligned_times(fit), [0.005, 0.995]).clip(*fit.model.domain.ends)
    return min(first, 0.0), max(last, 1.0)


def _aligned_times(fit: Fit) -> Floats:
    data, labels = fit.sample.data, fit.state.labels
    warps = fit.state.alignment.warps[np.arange(len(labels)), labels]
    return fit.model.domain.wrapped(fit.model.warped(warps, data.times, data.offsets))


def supported(fit: Fit, times: Floats) -> Bools:
    """Mark the template times (K, T, D) near which at least three members were observed.

    In a cluster of fewer than six, half of its members suffice.
    """
    model, data, state = fit.model, fit.sample.data, fit.state
    labels, owners, aligned = state.labels, owners_of(data.offsets), _aligned_times(fit)
    subjects, times = data.subject_of[owners], model.domain.wrapped(times)
    found = np.zeros((state.n_clusters, len(times), data.values.shape[1]), dtype=bool)
    for a, column in enumerate(data.values.T):
        is_seen = ~np.isnan(column) & (data.weights[subjects] > 0)
        steps = np.diff(data.times[is_seen])[np.diff(owners[is_seen]) == 0]
        reach = max(np.median(steps) if len(steps) else 0.0, _LEAST_REACH)
        for k in range(state.n_clusters):
            rows = is_seen & (model.template_of(labels[owners]) == model.template_of(k))
            own, whose = aligned[rows], subjects[rows]
            if model.domain.is_cyclic:
                own = np.hstack([own + turn * model.domain.period for turn in (-1, 0, 1)])
                whose = np.tile(whose, 3)
            enough = np.clip(len(np.unique(whose)) / 2, 1, _LEAST_SUBJECTS)
            found[k, :, a] = _subjects_near(times, own, whose, reach) >= enough
    return found


def _subjects_near(times: Floats, observed: Floats, subjects: Ints, reach: float) -> Ints:
    """For each time, the number of subjects with an observation within `reach` of it."""
    order = np.lexsort((observed, subjects))
    observed, subjects = observed[order], subjects[order]
    # Join each subject's overlapping stretches, so that it counts once.
    breaks = (np.diff(subjects) != 0) | (np.diff(observed) > 2 * reach)
    starts = np.sort(observed[np.r_[True, breaks][: len(observed)]]) - reach
    ends = np.sort(observed[np.r_[breaks, True][: len(observed)]]) + reach
    return starts.searchsorted(times, "right") - ends.searchsorted(times, "left")
