"""The templates' bands where subjects have several trials, from how the subjects differ.

The errors are cluster-robust: those of a regression spline through the aligned residuals, with
each subject as one unit. For curves on one grid they are about the standard error of the subjects'
means. The model's own band would be as wide where all curves agree as elsewhere.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtrit

from srcframe._arrays import Floats, owners_of
from srcframe._mixture.latent import expected_warps, latent_prior
from srcframe._numerics.splines import normal_matrix
from srcframe._selection.fit import Fit

# The spline is all but unsmoothed, as a pointwise mean is.
_PENALTY = 1e-2


def half_widths(fit: Fit, grid: Floats, level: float, factors: Floats | None = None) -> Floats:
    """Half of each template's band at these times, (G, T, D). One subject alone gives NaN.

    With `factors` (J, G, T, D), the band is for that combination of its derivatives 0 to J − 1.
    """
    model, data = fit.model, fit.sample.data
    owners, (times, departures) = owners_of(data.offsets), _departures(fit)
    subjects, templates = data.subject_of[owners], model.template_of(fit.state.labels)[owners]
    weights = data.trial_weights[owners]
    found = np.full((len(fit.state.parameters.templates), len(grid), departures.shape[1]), np.nan)
    factors = np.ones((1, *found.shape)) if factors is None else factors
    for g, a in np.ndindex(found.shape[::2]):
        rows = np.flatnonzero((templates == g) & ~np.isnan(departures[:, a]) & (weights > 0))
        members, place = np.unique(subjects[rows], return_inverse=True)
        counts, design = data.weights[members], model.basis.design(times[rows])
        if len(members) < 2:
            continue
        normal = normal_matrix(design, weights[rows])
        terms = weights[rows] * departures[rows, a]
        scores = csr_array((terms, (place, np.arange(len(rows))))) @ design
        pulls = np.linalg.solve(normal + _PENALTY * model.basis.roughness, scores.toarray().T)
        # A weight says how many subjects one stands for, but there are no fewer than were seen.
        size = max(counts.sum(), len(members))
        moves = sum(
            factor[:, None] * model.basis.evaluate(pulls.T, grid, order)
            for order, factor in enumerate(factors[:, g, :, a])
        )
        variances = moves**2 @ (counts.sum() / counts) / (size - 1)
        found[g, :, a] = stdtrit(size - 1, (1 + level) / 2) * np.sqrt(variances)
    return found


def _departures(fit: Fit) -> tuple[Floats, Floats]:
    """The aligned times (T,), and how each value would move its template there (T, D).

    The template's time is the members' mean time, so a curve's lead moves it along its slope.
    What the covariates explain is no departure.
    """
    model, data, parameters = fit.model, fit.sample.data, fit.state.parameters
    labels, owners = fit.state.labels, owners_of(data.offsets)
    warps = fit.state.alignment.warps[np.arange(len(labels)), labels]
    times, departures = model.warped(warps, data.times, data.offsets), data.values.copy()
    prior = latent_prior(model, parameters)
    means = expected_warps(model, parameters, data.terms)[np.arange(len(labels)), labels]
    means[:, model.n_warp_parameters :] = warps[:, model.n_warp_parameters :]  # a phase has no mean
    leads = times - model.warped(means, data.times, data.offsets)
    for g, template in enumerate(parameters.templates):
        rows = model.template_of(labels)[owners] == g
        values, slopes = (model.basis.evaluate(template, times[rows], order) for order in (0, 1))
        effects = np.tensordot(prior.effects[:, : prior.n_scores], prior.loadings[g], 1)
        added = data.terms[owners[rows], :, None] * model.basis.evaluate(effects, times[rows])
        values += added.sum(axis=1)
        if data.limits is not None:
            values = values.clip(*data.limits.T)
        departures[rows] += slopes * leads[rows, None] - values
    return times, departures
