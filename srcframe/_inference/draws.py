"""Draws of a subject's whole curve from its posterior, on an even grid of its own time.

A draw has an error in the template, latent values that follow that error, and the amplitude process
given both and the data. The amplitude is smoothed, since under the default kernel it has no
derivative. All subjects use the same normal numbers, so no result depends on their order.
"""

from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._inference.posterior import SHRINKAGE, Linearised, Posterior
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.whitening import kernel_matrix

_PAIRS = 256
_POINTS_PER_SPAN = 4
_STEPS = (100, 1000)
# Long curves are worked through in batches of about this many numbers.
_BATCH = 2_000_000


@dataclass
class CurveDraws:
    posterior: Posterior
    ends: Floats
    """Those of the grid. Beyond the time domain's own, a warp goes on in a straight line."""
    _errors: dict[int, Floats] = field(default_factory=dict)
    _amplitudes: dict[int, tuple[bytes, Floats]] = field(default_factory=dict)

    @cached_property
    def grid(self) -> Floats:
        first, last = self.ends
        steps = round(_POINTS_PER_SPAN * (last - first) / self.posterior.model.basis.spacing)
        return np.linspace(first, last, int(np.clip(steps, *_STEPS)) + 1)

    def over_clusters(self, subject: int) -> Floats:
        """Standardised curves (S, n*, D), from each cluster in proportion to its probability."""
        clusters = _allotted(self.posterior.state.responsibilities[subject], _PAIRS)
        found = [
            self.within(subject, k, np.flatnonzero(clusters == k))[0]
            for k in np.unique(clusters).tolist()
        ]
        return np.concatenate(found)

    def within(
        self, subject: int, cluster: int, pairs: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """Standardised curves (S, n*, D) in one cluster, and their warped times (S, n*)."""
        model, parameters = self.posterior.model, self.posterior.state.parameters
        prior, index = latent_prior(model, parameters), model.template_of(cluster)
        local = self.posterior.linearised(subject, cluster, self.grid)
        rows = np.arange(2 * _PAIRS) if pairs is None else np.r_[pairs, pairs + _PAIRS]
        errors, size = self._template_errors(index)[rows], prior.n_scores
        centres, steps = self._latent(subject, cluster, local, rows)
        steps += np.tensordot(errors, local.follows, ((1, 2), (1, 2)))
        scores = centres[:, :size] + steps[:, :size]
        warps = model.advance(centres[:, size:], steps[:, size:])
        coefficients = prior.coefficients(parameters.templates[index], index, scores)
        coefficients += prior.gains(scores)[:, None, None] * errors
        warped = self._warped(warps)
        curves = model.basis.evaluate_each(coefficients, warped)
        if model.kernel.has_amplitude:
            scale = np.sqrt(parameters.spreads[cluster] * local.widening)
            amplitudes = self._amplitude_means(local, coefficients, warps)
            for a, means in enumerate(amplitudes):
                own = means + scale * self._amplitude_errors(local, a)[rows]
                curves[:, :, a] += own @ self._smoother.T
        return curves, warped

    def _warped(self, warps: Floats) -> Floats:
        """The grid under each of these warps, (S, n*)."""
        model, step = self.posterior.model, 1e-4
        warped = model.warped_grid(warps, inside := self.grid.clip(*model.domain.ends))
        if (beyond := self.grid - inside).any():
            near = model.warped_grid(
                warps, model.domain.ends.repeat(2) + np.array([0, step, -step, 0])
            )
            slopes = np.diff(near)[:, np.where(beyond < 0, 0, 2)] / step
            return warped + slopes * beyond
        return warped

    def _latent(
        self, subject: int, cluster: int, local: Linearised, rows: Ints
    ) -> tuple[Floats, Floats]:
        """Admissible latent values (S, m), and the steps from them to the draws."""
        shares, nodes = self.posterior.nodes(subject, cluster)
        model, root = self.posterior.model, local.root
        of_axes, of_nodes = np.split(self._normals[0][rows], 2, axis=1)
        count = len(root) - model.m * model.integrates_warps  # nodes know their warps
        steps = np.sqrt(local.widening) * of_axes[:, :count] @ root[:count]
        chosen = _allotted(shares, len(rows))
        if len(nodes) > 1:
            # As in the bands, the nodes are drawn in and then blurred, which keeps their variance.
            apart = nodes - shares @ nodes
            blur = _root((1 - SHRINKAGE**2) * (shares * apart.T) @ apart)
            steps += of_nodes @ blur.T - (1 - SHRINKAGE) * apart[chosen]
        return nodes[chosen], steps

    def _template_errors(self, index: int) -> Floats:
        """Draws (S, D, q) of the error in a template's coefficients."""
        if index not in self._errors:
            covariance, normals = self.posterior.covariances[index], self._normals[1]
            root = _root(covariance.reshape(normals.shape[1], -1))
            self._errors[index] = (normals @ root.T).reshape(-1, *covariance.shape[:2])
        return self._errors[index]

    def _amplitude_means(self, local: Linearised, coefficients: Floats, warps: Floats) -> Floats:
        """The amplitude (D, S, n*) that the data imply, given the rest of each draw."""
        model, means = self.posterior.model, np.zeros((len(local.seen), len(warps), len(self.grid)))
        for batch in _batches(len(warps), local.values.size) if len(local.times) else ():
            times = model.warped_grid(warps[batch], local.times)
            left = local.values - model.basis.evaluate_each(coefficients[batch], times)
            for a, (at, krige) in enumerate(zip(local.seen, local.krigings, strict=True)):
                means[a, batch] = krige(left[:, at, a].T).means.T
        return means

    def _amplitude_errors(self, local: Linearised, a: int) -> Floats:
        """Draws (S, n*) of what the data leave unknown, kept for a curve with the same times."""
        seen = local.times[local.seen[a]]
        if a not in self._amplitudes or self._amplitudes[a][0] != seen.tobytes():
            kernel, prior = self.posterior.model.kernel, self._amplitude_priors[a]
            _, amplitude, own = self.posterior.state.parameters.covariances[a]
            left = prior.copy()
            for batch in _batches(len(self.grid), len(seen)) if len(seen) else ():
                cross = amplitude * kernel_matrix(kernel, own, seen, self.grid[batch])
                left[:, batch] -= local.krigings[a](cross).means
            self._amplitudes[a] = seen.tobytes(), self._normals[2] @ _root(left).T
        return self._amplitudes[a][1]

    @cached_property
    def _amplitude_priors(self) -> list[Floats]:
        kernel, grid = self.posterior.model.kernel, self.grid
        # A smooth kernel's matrix is singular to rounding, unless its diagonal is raised a little.
        raised = 1 + 1e-10 * np.eye(len(grid))
        return [
            amplitude * raised * kernel_matrix(kernel, own, grid, grid)
            for _, amplitude, own in self.posterior.state.parameters.covariances
        ]

    @cached_property
    def _smoother(self) -> Floats:
        """Local linear regression (n*, n*), which keeps a slope at the ends too.

        Its Gaussian weights have a standard deviation of one span between knots. A finer one would
        add ripples that the template itself cannot have, and these would move the peaks.
        """
        width = max(self.posterior.model.basis.spacing, self.grid[1] - self.grid[0])
        apart = (self.grid - self.grid[:, None]) / width
        weights = np.exp(-(apart**2) / 2) * (np.abs(apart) < 8)
        first, second = (np.sum(weights * apart**n, axis=1, keepdims=True) for n in (1, 2))
        weights *= second - apart * first
        return weights / weights.sum(axis=1, keepdims=True)

    @cached_property
    def _normals(self) -> list[Floats]:
        """Those for the latent values, the template and the amplitude; a row for each draw."""
        model, parameters = self.posterior.model, self.posterior.state.parameters
        n_latent = latent_prior(model, parameters).n_scores + model.m
        ends = np.cumsum([2 * n_latent, parameters.templates[0].size, len(self.grid)])
        half = np.hstack([_block(i) for i in range(1 + ends[-1] // _PAIRS)])
        return np.split(np.vstack([half, -half]), ends, axis=1)[:3]


@cache
def _block(number: int) -> Floats:
    """Normal numbers made orthogonal, so that a linear function of them has its exact variance."""
    turn, upper = np.linalg.qr(np.random.default_rng(number).normal(size=(_PAIRS, _PAIRS)))
    return np.sqrt(_PAIRS) * turn * np.sign(upper.diagonal())


def _allotted(probabilities: Floats, count: int) -> Ints:
    """So many outcomes, in proportion to their probabilities."""
    return np.cumsum(probabilities)[:-1].searchsorted((np.arange(count) + 0.5) / count)


def _batches(count: int, size: int) -> list[slice]:
    step = max(_BATCH // size, 1)
    return [slice(start, start + step) for start in range(0, count, step)]


def _root(covariance: Floats) -> Floats:
    """A matrix R with RRᵀ equal to the covariance, which may be singular."""
    try:
        return np.asarray(np.linalg.cholesky(covariance), dtype=float)
    except np.linalg.LinAlgError:
        sizes, axes = np.linalg.eigh(covariance)
        return axes * np.sqrt(sizes.clip(0)) @ axes.T
