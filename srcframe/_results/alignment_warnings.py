"""Checks that each cluster's curves were really aligned."""

from collections.abc import Iterator

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._errors import listing
from srcframe._prepare.data import Data
from srcframe._results.shares import mean_squares
from srcframe._selection.fit import Fit

_GRID = np.linspace(0, 1, 51)
_LEAST_MEMBERS = 10
# Warps that differ by less than this share of the time span hardly move the curves.
_LEAST_MOVE = 0.02
# A cut in two explains 0.64 of a normal sample's variance, and 0.75 of a uniform one's.
_MOST_EXPLAINED_BY_CUT = 0.9
_LEAST_GROUP = 0.2
_MANY_CYCLES = 6
_LEAST_AUTOCORRELATION = 0.5
_MOST_UNEXPLAINED = 0.1
_CURVES_TO_CHECK = 20


def alignment_warnings(fit: Fit) -> Iterator[str]:
    # A periodic fit expects cycles, and its free phases would pass for groups of warps.
    if not fit.model.m or fit.settings.periodic:
        return
    squares, labels, data = mean_squares(fit), fit.state.labels, fit.sample.data
    grouped, unreduced, cyclic = [], [], []
    for k in np.unique(labels[data.seen]).tolist():
        members = data.seen[labels[data.seen] == k]
        observed, aligned, sized, _ = (each[k].sum() for each in squares)
        if _has_cycles_not_followed(data, members, sized):
            cyclic.append(k)
        elif len(members) >= _LEAST_MEMBERS:
            paths = fit.model.warped_grid(fit.state.alignment.warps[members, k], _GRID)
            moves = paths - paths.mean(axis=0)
            if np.sqrt(np.mean(moves**2)) > _LEAST_MOVE:
                grouped += [k] * _fall_into_groups(_unexplained(moves, data.terms[members]))
                unreduced += [k] * bool(aligned >= observed)
    if cyclic:
        yield (
            f"The curves of cluster {listing(cyclic)} repeat many times, and one template does not "
            "follow them, so it may resemble no real cycle. Cut each recording into its cycles, "
            "with `cycles: true` under `data` in the spec or with `Curves.split_cycles`."
        )
    if grouped:
        yield (
            f"The warps of cluster {listing(grouped)} fall into two groups. Either its members are "
            "of two kinds that differ in timing, or some were matched to the wrong feature. Look "
            "at the plot of the warps, and try more clusters."
        )
    if unreduced:
        yield (
            f"Alignment did not reduce the spread of cluster {listing(unreduced)}: its aligned "
            "curves lie no closer together than the observed ones. Look at the aligned curves "
            "before you interpret the warps. If they share no feature to align, set `warp: none`."
        )


def _unexplained(moves: Floats, terms: Floats) -> Floats:
    """The moves less their regression on `adjust_for`, whose levels are groups that are known."""
    centred = terms - terms.mean(axis=0)
    return moves - centred @ np.linalg.lstsq(centred, moves)[0] if terms.size else moves


def _fall_into_groups(moves: Floats) -> bool:
    """Whether one cut explains nearly all the variance of the warps' first principal component."""
    scores = np.sort(moves @ np.linalg.svd(moves, full_matrices=False)[2][0])
    shares = np.arange(1, len(scores)) / len(scores)
    between = (np.cumsum(scores)[:-1] / len(scores)) ** 2 / (shares * (1 - shares))
    is_sizeable = np.minimum(shares, 1 - shares) >= _LEAST_GROUP
    return bool(between[is_sizeable].max() > _MOST_EXPLAINED_BY_CUT * scores.var())


def _has_cycles_not_followed(data: Data, members: Ints, unexplained: float) -> bool:
    """Whether most curves hold many cycles, and the fit leaves much of their variance."""
    few = members[:: -(-len(members) // _CURVES_TO_CHECK)]
    curves = [data.values[slice(*data.offsets[i : i + 2])] for i in few]
    means = [np.nansum(each, 0) / np.maximum(np.isfinite(each).sum(axis=0), 1) for each in curves]
    centred = [np.where(np.isnan(c), 0.0, c - mean) for c, mean in zip(curves, means, strict=True)]
    variance = np.mean([np.mean(each**2, axis=0).sum() for each in centred])
    is_cyclic = np.mean([_has_many_cycles(each) for each in centred]) > 0.5
    return bool(is_cyclic and unexplained > _MOST_UNEXPLAINED * variance)


def _has_many_cycles(centred: Floats) -> bool:
    """Whether the autocorrelation of values (n, D) falls below 0 and soon returns to a peak."""
    power = np.abs(np.fft.rfft(centred, 2 * len(centred), axis=0)) ** 2
    covariances = np.fft.irfft(power.sum(axis=1))[: len(centred) // _MANY_CYCLES + 1]
    later = covariances[np.minimum.accumulate(covariances) < 0]
    return bool(later.max(initial=0.0) > _LEAST_AUTOCORRELATION * covariances[0])
