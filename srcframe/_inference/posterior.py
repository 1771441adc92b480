"""What is known of a template, and of a subject's curve f = τ(g(t; w)) + r at any times.

Given the warp and the template, f is Gaussian, with mean e(w) = τ(g(t*; w)) + S (x − τ(g(t; w)))
where S = K* V⁻¹. To its variance the warp adds that of e(w), taken to second order by differences
along the axes of its posterior, and the template that of a linear function of its coefficients.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr, ndtri

from srcframe._arrays import Floats
from srcframe._em.components.templates import penalised
from srcframe._errors import FitError
from srcframe._inference.kriging import Kriging, dense_kriging, markov_kriging
from srcframe._mixture.model import Model
from srcframe._mixture.parameters import LEAST_RESPONSIBILITY_FOR_BANDS, State
from srcframe._prepare.data import Data

# With steps of √3 standard deviations, differences give a quadratic's mean and variance exactly.
_REACH = np.sqrt(3)


def template_covariances(model: Model, information: Floats) -> Floats:
    """The coefficients' posterior covariance, (G, D, q, D, q), with the penalty as their prior."""
    precisions = penalised(model, information)
    try:
        roots = np.linalg.inv(np.linalg.cholesky(precisions))
    except np.linalg.LinAlgError:
        raise FitError(
            "The data leave a template undetermined, so that it has no band. Use fewer knots, or "
            "a `noise_floor` above 0."
        ) from None
    blocks = (precisions.shape[1] // model.basis.size, model.basis.size)
    return (roots.transpose(0, 2, 1) @ roots).reshape(len(roots), *blocks, *blocks)


def template_variances(model: Model, covariance: Floats, times: Floats) -> Floats:
    """The variance of one template at these times, (T, D)."""
    design = model.basis.evaluate(np.eye(model.basis.size), times)
    return np.sum(design @ np.einsum("aiaj->aij", covariance) * design, axis=2).T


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
        parts = [self.moments(subject, k, wanted) for k in clusters.tolist()]
        means, variances = np.stack(parts, axis=-1)
        if noisy:
            variances += np.exp(2 * self.state.parameters.log_noise_sds[:, None])
        weights, sds = weights[clusters] / weights[clusters].sum(), np.sqrt(variances)
        tail = (1 - level) / 2
        lower = mixture_quantile(weights, means, sds, tail)
        return np.array([means @ weights, lower, -mixture_quantile(weights, -means, sds, tail)])

    def moments(self, subject: int, cluster: int, wanted: Floats) -> Floats:
        """The mean and the variance of f within one cluster, (2, n*, D)."""
        model, parameters, m = self.model, self.state.parameters, self.model.m
        rows = slice(*self.data.offsets[subject : subject + 2])
        own, values = self.data.times[rows], self.data.values[rows]
        seen = [np.flatnonzero(~np.isnan(column)) for column in values.T]
        krigings = [self._kriging(a, own[at], wanted) for a, at in enumerate(seen)]
        times, n = np.r_[own, wanted], len(own)
        index = model.template_of(cluster)
        template, covariance = parameters.templates[index], self.covariances[index]

        # Columns [B Ψ]: how the mean changes with the warp, and with the template.
        warp = self.state.alignment.warps[subject, cluster]
        warped, jacobian = model.linearise(warp[None], times, np.array([0, len(times)]))
        design = model.basis.evaluate(np.eye(model.basis.size), warped)
        slopes = model.basis.evaluate(template, warped, derivative=1)
        products, unexplained = [], []
        variances = np.empty((len(wanted), len(seen)))
        for a, (at, krige) in enumerate(zip(seen, krigings, strict=True)):
            columns = np.hstack([slopes[:, a, None] * jacobian, design])
            kriged = krige(columns[at])
            products.append(columns[at, :m].T @ kriged.solved)
            unexplained.append(columns[n:] - kriged.means)
            variances[:, a] = kriged.variances
        gram = np.stack(products, axis=1)  # (m, D, m + q): BᵀV⁻¹[B Ψ]
        precision = gram[:, :, :m].sum(axis=1) + parameters.warp_precisions[cluster]
        root = np.linalg.inv(np.linalg.cholesky(precision))

        # The warp follows an error in the template, and so hides a part of it.
        follows = -np.tensordot(root.T @ root, gram[:, :, m:], 1)
        mixed = np.tensordot(follows, covariance, 2)
        through_warp = np.tensordot(mixed, follows, ((1, 2), (1, 2)))
        for a, columns in enumerate(unexplained):
            joint = np.block([[through_warp, mixed[:, a]], [mixed[:, a].T, covariance[a, :, a]]])
            variances[:, a] += np.sum(columns @ joint * columns, axis=1)

        steps = _REACH * np.vstack([np.zeros(m), root, -root])
        trials = model.advance(np.tile(warp, (len(steps), 1)), steps)
        curves = model.basis.evaluate(template, model.warped_grid(trials, times))
        for a, (at, krige) in enumerate(zip(seen, krigings, strict=True)):
            curves[:, n:, a] += krige((values[at, a] - curves[:, at, a]).T).means.T
        centre, above, below = np.split(curves[:, n:], [1, 1 + m])
        slope, bend = (above - below) / (2 * _REACH), (above + below - 2 * centre) / _REACH**2
        variances += np.sum(slope**2 + bend**2 / 2, axis=0)
        # Rounding can take a variance that is truly 0 just below it.
        return np.array([centre[0] + bend.sum(axis=0) / 2, np.maximum(variances, 1e-30)])

    def _kriging(self, coordinate: int, seen: Floats, wanted: Floats) -> Kriging:
        """One coordinate's kriging, kept for the next cluster or subject with these times."""
        key = np.r_[len(seen), seen, wanted].tobytes()
        if coordinate not in self._last or self._last[coordinate][0] != key:
            build = dense_kriging if self.data.dense else markov_kriging
            covariance = self.state.parameters.covariances[coordinate]
            self._last[coordinate] = key, build(self.model.kernel, covariance, seen, wanted)
        return self._last[coordinate][1]


def mixture_quantile(weights: Floats, means: Floats, sds: Floats, tail: float) -> Floats:
    """The quantile of a mixture of normals (..., K), by bisection between their own."""
    own = means + ndtri(tail) * sds
    low, high = own.min(axis=-1), own.max(axis=-1)
    for _ in range(40 if len(weights) > 1 else 0):
        middle = (low + high) / 2
        short = ndtr((middle[..., None] - means) / sds) @ weights < tail
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return (low + high) / 2
