"""Divides the variance of a cluster's curves into what each part of the model explains."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srcframe._arrays import Floats, gather, owners_of
from srcframe._em.components import GAIN_AND_OFFSET, MODES
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import LEAST_RESPONSIBILITY
from srcframe._numerics.splines import Basis, normal_matrix
from srcframe._prepare.data import FINE_POINTS, Data
from srcframe._results.variation import FittedCurves
from srcframe._selection.fit import Fit

_MOST_KNOTS = 200
# The mean of the observed curves is all but unsmoothed, as a pointwise mean is.
_PENALTY = 1e-2


class MeanSquares(NamedTuple):
    """What is left of each cluster's values, (K, D), as the model's parts are added."""

    observed: Floats
    """About the mean of the curves as they lie."""
    aligned: Floats
    """About the template under each curve's warp."""
    sized: Floats
    """With each curve's gain and offset too."""
    shaped: Floats
    """With its modes too."""


def mean_squares(fit: Fit) -> MeanSquares:
    model, data, state = fit.model, fit.sample.data, fit.state
    prior, rows = latent_prior(model, state.parameters), []
    sizes, modes = (prior.columns.get(part, slice(0)) for part in (GAIN_AND_OFFSET, MODES))
    for k, shares in enumerate(state.responsibilities.T):
        members = np.flatnonzero(shares > LEAST_RESPONSIBILITY)
        (points, offsets), g = gather(data.offsets, members), model.template_of(k)
        values, owners = data.values[points], members[owners_of(offsets)]
        weights = (shares * data.weights[data.subject_of])[owners, None] * ~np.isnan(values)
        times = model.warped(state.alignment.warps[members, k], data.times[points], offsets)
        aligned = values - model.basis.evaluate(state.parameters.templates[g], times)
        added = state.alignment.scores[owners, k, :, None] * model.basis.evaluate(
            prior.loadings[g], times
        )
        left = [
            values - _observed_mean(model, data.times[points], np.nan_to_num(values), weights),
            aligned,
            aligned - added[:, sizes].sum(axis=1),
            aligned - added[:, sizes].sum(axis=1) - added[:, modes].sum(axis=1),
        ]
        totals = np.nansum(weights * np.square(left), axis=1)
        rows.append(totals / np.maximum(weights.sum(axis=0), 1e-300))
    return MeanSquares(*np.swapaxes(rows, 0, 1))


def variance_parts(squares: MeanSquares, noise: Floats) -> dict[str, Floats]:
    """Each part's variance (K, D). A part that leaves more than there was before it gets 0."""
    observed, aligned, sized, shaped = np.minimum.accumulate(squares)
    noise = np.minimum(noise, aligned)
    sized, shaped = np.maximum([sized, shaped], noise)
    return {
        "timing": observed - aligned,
        "amplitude": aligned - noise,
        "noise": noise,
        "size": aligned - sized,
        "modes": sized - shaped,
    }


def within_subjects(fit: Fit) -> Floats:
    """The variance (K, D) of the trials about their subject's own mean curve.

    It is the mean of each value times its difference from the subject's other trials at that time.
    Their noise is independent of the value's, so it adds nothing, even where they are interpolated.
    It is NaN where no member has two trials at one time.
    """
    everyone, labels = fit.sample.data, fit.state.labels
    found = np.full((fit.state.n_clusters, everyone.values.shape[1]), np.nan)
    for k in np.unique(labels[everyone.seen]):
        data = everyone.take(everyone.seen[labels[everyone.seen] == k])
        weights = data.weights[data.subject_of[owners_of(data.offsets)], None]
        weights = weights * ~np.isnan(data.values)
        mean = _observed_mean(fit.model, data.times, np.nan_to_num(data.values), weights)
        data = replace(data, values=data.values - mean)
        products = data.values * (data.values - _mean_of_other_trials(data))
        total = np.sum(weights * ~np.isnan(products), axis=0)
        found[k] = np.nansum(weights * products, axis=0) / np.where(total > 0, total, np.nan)
    return found


def _mean_of_other_trials(data: Data) -> Floats:
    """At each point (T, D), the mean of its subject's other trials that span its time, or NaN."""
    # The grid is even in the times' ranks, so it is dense where the observations are.
    distinct, ranks = np.unique(data.times, return_inverse=True)
    size, owners = int(np.clip(len(distinct), 2, FINE_POINTS)), owners_of(data.offsets)
    places = ranks * (size - 1) / max(len(distinct) - 1, 1)
    grid, ends = np.arange(size), data.offsets[:, None]
    is_seen = (grid >= places[ends[:-1]]) & (grid <= places[ends[1:] - 1])
    is_seen = is_seen[:, None] & (data.counts > 0)[:, :, None]
    own = is_seen * data.interpolate(places / (size - 1), size), is_seen.astype(float)
    totals, counts = (data.sum_by_subject(part)[data.subject_of] - part for part in own)
    others = totals / np.where(counts > 0, counts, np.nan)
    before, after = (others[owners, :, side(places).astype(int)] for side in (np.floor, np.ceil))
    return before + (places % 1)[:, None] * (after - before)


def earlier_variance_parts(fit: Fit, noise: Floats) -> dict[str, Floats]:
    """The parts as formats 1 and 2 gave them, so that a stored model keeps its numbers.

    Each is the mean square of what it adds, and so their sum can exceed the curves' variance.
    """
    curves = FittedCurves(fit.model, fit.sample, fit.state)
    values, rows = fit.transform.standardiser.values(fit.sample.curves), []
    for k, mean in enumerate(fit.model.mean_warps(fit.state)):
        weights = fit.state.responsibilities[fit.sample.place[curves.curve_of_row], k, None]
        weights, times = weights * ~np.isnan(values), curves.own_times(k)
        own = curves.template(k, times)
        added = [own - curves.template(k, curves.warped(mean)), values - own]
        added += [curves.departures(k, times, part) for part in (GAIN_AND_OFFSET, MODES)]
        totals = np.nansum(weights * np.square(added), axis=1)
        rows.append(totals / np.maximum(weights.sum(axis=0), 1e-300))
    timing, rest, size, modes = np.swapaxes(rows, 0, 1)
    amplitude = np.maximum(rest - noise, 0.0)
    size = np.minimum(size, amplitude)
    return {
        "timing": timing,
        "amplitude": amplitude,
        "noise": rest - amplitude,
        "size": size,
        "modes": np.minimum(modes, amplitude - size),
    }


def _observed_mean(model: Model, times: Floats, values: Floats, weights: Floats) -> Floats:
    """A regression spline (T, D) through the values at their own times."""
    basis = Basis(min(round(1 / model.basis.spacing), _MOST_KNOTS))
    design, mean = basis.design(times), np.empty_like(values)
    for a, column in enumerate(values.T):
        normal = normal_matrix(design, weights[:, a]) + _PENALTY * basis.roughness
        mean[:, a] = design @ np.linalg.solve(normal, weights[:, a] * column @ design)
    return mean
