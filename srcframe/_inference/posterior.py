"""What is known of a template, and of a subject's curve f(g(t; w)) + r at any times.

Given the latent values z and the template, the curve is Gaussian, with the mean
e(z) = f(g(t*; w)) + S (x − f(g(t; w))), where S = K* V⁻¹. To its variance the latent values add
that of e(z), taken to second order by differences along the axes of their posterior, and the
template that of a linear function of its coefficients. The modes of variation count as known.
A trial's latent values are at their mode given all its subject's trials, but their variance is that
given this trial alone, which errs on the wide side.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from srcframe._arrays import Floats, Ints
from srcframe._em.components.templates import penalised
from srcframe._errors import FitError
from srcframe._mixture.kriging import Kriging, dense_kriging, markov_kriging
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import (
    LEAST_RESPONSIBILITY,
    LEAST_RESPONSIBILITY_FOR_BANDS,
    Parameters,
    State,
)
from srcframe._mixture.quadrature import nodes_about
from srcframe._mixture.tails import tail, tail_tops
from srcframe._prepare.data import Data

# With steps of √3 standard deviations, differences give a quadratic's mean and variance exactly.
_REACH = np.sqrt(3)
# Nodes are drawn in by this factor and widened to match, or a band would jump from one to the next.
SHRINKAGE = 0.9


def template_covariances(model: Model, parameters: Parameters, information: Floats) -> Floats:
    """The coefficients' posterior covariance, (G, D, q, D, q), with the penalty as their prior."""
    precisions = penalised(model, parameters, information)
    try:
        roots = np.linalg.inv(np.linalg.cholesky(precisions))
    except np.linalg.LinAlgError:
        raise FitError(
            "The data leave a template undetermined, so that it has no band. Use fewer knots, or "
            "a `noise_floor` above 0."
        ) from None
    blocks = (precisions.shape[1] // model.basis.size, model.basis.size)
    return (roots.transpose(0, 2, 1) @ roots).reshape(len(roots), *blocks, *blocks)


def error_covariances(parameters: Parameters, information: Floats, covariances: Floats) -> Floats:
    """The coefficients' sampling covariance plus their squared smoothing bias, (G, D, q, D, q).

    `covariances` allow instead for the bias of any template that the penalty finds plausible. Such
    templates have ripples from knot to knot, which hardly change a value but do move a peak.
    """
    posterior = covariances.reshape(information.shape)
    kept, estimates = posterior @ information, parameters.templates.reshape(len(posterior), -1, 1)
    bias = kept @ estimates - estimates
    return (kept @ posterior + bias @ bias.mT).reshape(covariances.shape)


def template_variances(model: Model, covariance: Floats, times: Floats) -> Floats:
    """The variance of one template at these times, (T, D)."""
    design = model.basis.evaluate(np.eye(model.basis.size), times)
    return np.sum(design @ np.einsum("aiaj->aij", covariance) * design, axis=2).T


class Linearised(NamedTuple):
    """A curve of n points with m latent values, and n* wanted times."""

    times: Floats  # (n,)
    values: Floats  # (n, D): those at a limit are moved out to the fitted curve
    seen: list[Ints]  # the rows in which each coordinate has a value
    krigings: list[Kriging]
    latent: Floats  # (m,): the mode
    root: Floats  # (m, m): its rows are the axes of the latent values' posterior
    widening: float  # the heavy tail's factor on the subject's covariances
    follows: Floats  # (m, D, q): how the mode moves with the template's coefficients
    unexplained: list[Floats]  # (n*, m + q): how each coordinate's mean moves with both
    variances: Floats  # (n*, D): of the amplitude, before the spread and the widening


@dataclass
class Posterior:
    model: Model
    data: Data
    state: State
    covariances: Floats
    """From `template_covariances`."""
    _last: dict[int, tuple[bytes, Kriging]] = field(default_factory=dict)

    def band(self, subject: int, wanted: Floats, level: float, noisy: bool) -> Floats:
        """The mean over the clusters, then the lower and upper quantile: (3, n*, D)."""
        weights = self.state.responsibilities[subject]
        clusters = np.flatnonzero(weights > LEAST_RESPONSIBILITY_FOR_BANDS)
        parts = [self.mixture(subject, k, wanted, noisy) for k in clusters.tolist()]
        weights = np.hstack([w * part[0] for w, part in zip(weights[clusters], parts, strict=True)])
        means, variances = np.concatenate([part[1] for part in parts], axis=-1)
        weights, sds = weights / weights.sum(), np.sqrt(variances)
        beyond = (1 - level) / 2
        lower = mixture_quantile(weights, means, sds, beyond)
        return np.array([means @ weights, lower, -mixture_quantile(weights, -means, sds, beyond)])

    def mixture(
        self, subject: int, cluster: int, wanted: Floats, noisy: bool = False
    ) -> tuple[Floats, Floats]:
        """The curve within one cluster as J Gaussians: their weights, and moments (2, n*, D, J).

        There is one, or one for each node if the model integrates its warps by quadrature.
        """
        model, parameters = self.model, self.state.parameters
        local, index = self.linearised(subject, cluster, wanted), model.template_of(cluster)
        latent, root, follows, widening = local.latent, local.root, local.follows, local.widening
        prior, covariance = latent_prior(model, parameters), self.covariances[index]
        times, n, m = np.r_[local.times, wanted], len(local.times), len(latent)
        variances = local.variances + noisy * np.exp(2 * parameters.log_noise_sds)
        variances *= parameters.spreads[cluster] * widening
        mixed = np.tensordot(follows, covariance, 2)
        through = np.tensordot(mixed, follows, ((1, 2), (1, 2)))
        for a, columns in enumerate(local.unexplained):
            joint = np.block([[through, mixed[:, a]], [mixed[:, a].T, covariance[a, :, a]]])
            variances[:, a] += np.sum(columns @ joint * columns, axis=1)

        shares, nodes = self.nodes(subject, cluster)
        axes = root[: prior.n_scores] if model.integrates_warps else root  # nodes know their warps
        steps = _REACH * np.sqrt(widening) * np.vstack([np.zeros(m), axes, -axes])
        curves = self._curves(index, latent, np.vstack([steps, nodes - latent]), times)
        for a, (at, krige) in enumerate(zip(local.seen, local.krigings, strict=True)):
            left = local.values[at, a] - curves[:, at, a]
            curves[:, n:, a] += krige(left.T).means.T
        centre, above, below, means = np.split(curves[:, n:], 1 + len(axes) * np.arange(3))
        slope, bend = (above - below) / (2 * _REACH), (above + below - 2 * centre) / _REACH**2
        variances += np.sum(slope**2 + bend**2 / 2, axis=0)
        mean = np.tensordot(shares, means, 1)
        variances += (1 - SHRINKAGE**2) * np.tensordot(shares, (means - mean) ** 2, 1)
        means = mean + SHRINKAGE * (means - mean) + bend.sum(axis=0) / 2
        # Rounding can take a variance that is truly 0 just below it.
        return shares, np.stack([means, np.maximum(variances, 1e-30) + 0 * means]).transpose(
            0, 2, 3, 1
        )

    def linearised(self, subject: int, cluster: int, wanted: Floats) -> Linearised:
        """The curve within one cluster, to first order about the mode of its latent values."""
        model, parameters = self.model, self.state.parameters
        prior, spread = latent_prior(model, parameters), parameters.spreads[cluster]
        rows = slice(*self.data.offsets[subject : subject + 2])
        own, values = self.data.times[rows], self.data.values[rows]
        seen = [np.flatnonzero(~np.isnan(column)) for column in values.T]
        krigings = [self._kriging(a, own[at], wanted) for a, at in enumerate(seen)]
        times, n, index = np.r_[own, wanted], len(own), model.template_of(cluster)
        template = parameters.templates[index]

        # Columns [B Ψ]: how the mean changes with the latent values, and with the template.
        (latent,) = self.state.alignment.latent(np.array([subject]), np.array([cluster]))
        (scores, warp), m = np.split(latent, [prior.n_scores]), len(latent)
        warped, jacobian = model.linearise(warp[None], times, np.array([0, len(times)]))
        design = prior.gains(scores) * model.basis.evaluate(np.eye(model.basis.size), warped)
        coefficients = prior.coefficients(template, index, scores)
        slopes = model.basis.evaluate(coefficients, warped, derivative=1)
        loadings = model.basis.evaluate(prior.loadings[index], warped)
        fitted = model.basis.evaluate(coefficients, warped[:n])
        residuals = self._beyond_limits(values, fitted) - fitted
        deviation = prior.deviations(latent, cluster, self.data.terms[subject])
        products, unexplained = [], []
        squared_mahalanobis = deviation @ prior.total_precisions[cluster] @ deviation
        variances = np.empty((len(wanted), len(seen)))
        for a, (at, krige) in enumerate(zip(seen, krigings, strict=True)):
            columns = np.hstack([loadings[:, :, a], slopes[:, a, None] * jacobian, design])
            kriged = krige(np.c_[columns[at], residuals[at, a]])
            products.append(columns[at, :m].T @ kriged.solved[:, :-1] / spread)
            squared_mahalanobis += residuals[at, a] @ kriged.solved[:, -1] / spread
            unexplained.append(columns[n:] - kriged.means[:, :-1])
            variances[:, a] = kriged.variances
        gram = np.stack(products, axis=1)  # (m, D, m + q): BᵀV⁻¹[B Ψ]
        precision = gram[:, :, :m].sum(axis=1) + prior.total_precisions[cluster]
        root = np.linalg.inv(np.linalg.cholesky(precision))
        widening = self._widening(cluster, squared_mahalanobis, sum(map(len, seen)))

        # The latent values follow an error in the template, and so hide a part of it.
        follows = -np.tensordot(root.T @ root, gram[:, :, m:], 1)
        return Linearised(
            own,
            fitted + residuals,
            seen,
            krigings,
            latent,
            root,
            widening,
            follows,
            unexplained,
            variances,
        )

    def nodes(self, subject: int, cluster: int) -> tuple[Floats, Floats]:
        """The probabilities and the latent values (J, L + m) of the likely nodes, or the mode."""
        first, chosen = np.zeros(1, dtype=np.int64), np.array([subject])
        modes = self.state.alignment.latent(chosen, first + cluster)
        if not self.model.integrates_warps:
            return np.ones(1), modes
        likelihood = Likelihood(self.model, self.data.take(chosen))
        local = likelihood.on_chunk(self.state.parameters, likelihood.data.chunks[0])
        at = first, first + cluster, modes
        (latent,), (shares,), _ = nodes_about(local, *at, local.evaluate(*at))
        is_likely = shares > LEAST_RESPONSIBILITY
        return shares[is_likely] / shares[is_likely].sum(), latent[is_likely]

    def _curves(self, index: int, latent: Floats, steps: Floats, times: Floats) -> Floats:
        """The mean curve after each step from the latent values, (steps, times, D)."""
        model, prior = self.model, latent_prior(self.model, self.state.parameters)
        size, template = prior.n_scores, self.state.parameters.templates[index]
        warps = model.advance(np.tile(latent[size:], (len(steps), 1)), steps[:, size:])
        splines = np.concatenate([template[None], prior.loadings[index]])
        values = model.basis.evaluate(splines, model.warped_grid(warps, times))
        weights = np.c_[np.ones(len(steps)), latent[:size] + steps[:, :size]]
        return np.einsum("stla,sl->sta", values, weights)

    def _beyond_limits(self, values: Floats, fitted: Floats) -> Floats:
        """Move each value at a limit out to the fitted curve, where that goes beyond the limit."""
        if self.data.limits is None:
            return values
        floor, ceiling = self.data.limits.T
        values = np.where(values <= floor, np.minimum(values, fitted), values)
        return np.where(values >= ceiling, np.maximum(values, fitted), values)

    def _widening(self, cluster: int, squared_mahalanobis: float, count: int) -> float:
        """The factor by which the heavy tail widens this subject's covariance."""
        if not len(fraction := self.state.parameters.outlier_fraction):
            return 1.0
        top = tail_tops(self.state.parameters.spreads)[[cluster]]
        found = tail(np.array([squared_mahalanobis]), np.array([count]), fraction[0], top)
        return 1 / found.weight[0]

    def _kriging(self, coordinate: int, seen: Floats, wanted: Floats) -> Kriging:
        """One coordinate's kriging, kept for the next cluster or subject with these times."""
        key = np.r_[len(seen), seen, wanted].tobytes()
        if coordinate not in self._last or self._last[coordinate][0] != key:
            build = dense_kriging if self.data.dense else markov_kriging
            covariance = self.state.parameters.covariances[coordinate]
            self._last[coordinate] = key, build(self.model.kernel, covariance, seen, wanted)
        return self._last[coordinate][1]


def mixture_quantile(weights: Floats, means: Floats, sds: Floats, probability: float) -> Floats:
    """The quantile of a mixture of normals (..., K), by bisection between their own."""
    own = means + ndtri(probability) * sds
    low, high = own.min(axis=-1), own.max(axis=-1)
    for _ in range(40 if len(weights) > 1 else 0):
        middle = (low + high) / 2
        short = ndtr((middle[..., None] - means) / sds) @ weights < probability
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return (low + high) / 2
