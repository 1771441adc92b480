"""The forms that the covariance H of the random warps can take."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise, starmap

import numpy as np

from srcframe._arrays import Floats
from srcframe.seams import Warp
from srcframe.seams._guard import call, finite


@dataclass(frozen=True, eq=False)
class Form(ABC):
    shape: Floats
    """(m, m): the covariance from which a fit starts, up to its scale."""

    @abstractmethod
    def m_step(self, old: Floats, scatter: Floats, posterior_covariance: Floats) -> Floats:
        """The next H, from the mean of E[eeᵀ] and of its part Var[w]. All are (K, m, m)."""

    @abstractmethod
    def n_parameters(self) -> int:
        """The number of free parameters of one H."""

    @abstractmethod
    def scores(self, deviations: Floats, squares: Floats, weights: Floats) -> Floats:
        """The scores of its parameters for P warps, in units that make their information 1.

        `deviations` (P, m) are the warps' e, and `squares` (P,) their eᵀH⁻¹e.
        """


class Unstructured(Form):
    """Any positive definite matrix."""

    def m_step(self, old: Floats, scatter: Floats, posterior_covariance: Floats) -> Floats:
        return mackay_update(old, scatter, posterior_covariance)

    def n_parameters(self) -> int:
        return len(self.shape) * (len(self.shape) + 1) // 2

    def scores(self, deviations: Floats, squares: Floats, weights: Floats) -> Floats:
        return second_moment_scores(deviations, weights)


class Scaled(Form):
    """One scale times the fixed shape."""

    def m_step(self, old: Floats, scatter: Floats, posterior_covariance: Floats) -> Floats:
        scales = np.einsum("ij,kji->k", np.linalg.inv(self.shape), scatter) / len(self.shape)
        return scales[:, None, None] * self.shape

    def n_parameters(self) -> int:
        return min(len(self.shape), 1)

    def scores(self, deviations: Floats, squares: Floats, weights: Floats) -> Floats:
        return whitened_scores((squares - weights @ squares / weights.sum())[:, None], weights)


@dataclass(frozen=True, eq=False)
class Spectral(Form):
    """A covariance for the moves of the free ends, and a variance for each wave between them.

    The waves are the eigenvectors of a Brownian bridge, which are sines where the anchors are even.
    Waves that the curves do not need lose their variance, so the warps' roughness is estimated.
    """

    times: Floats
    """(m,): the anchors."""

    @cached_property
    def _parts(self) -> tuple[Floats, list[slice]]:
        """The warp of each end and wave as a column, and the columns that may be correlated."""
        t = self.times
        is_end = (t <= 0) | (t >= 1)
        ends, inner = 1 - np.abs(t[:, None] - t[is_end]), t[~is_end]
        waves = np.zeros((len(t), len(inner)))
        waves[~is_end] = np.linalg.eigh(_bridge(inner))[1]
        edges = sorted({0, *range(len(t) - len(inner), len(t) + 1)})
        return np.hstack([ends, waves]), list(starmap(slice, pairwise(edges)))

    @cached_property
    def _inverse_and_mask(self) -> tuple[Floats, Floats]:
        columns, blocks = self._parts
        is_free = np.zeros(columns.shape)
        for block in blocks:
            is_free[block, block] = 1.0
        return np.asarray(np.linalg.inv(columns), dtype=float), is_free

    def m_step(self, old: Floats, scatter: Floats, posterior_covariance: Floats) -> Floats:
        columns, (inverse, is_free) = self._parts[0], self._inverse_and_mask
        parts = (is_free * (inverse @ h @ inverse.T) for h in (old, scatter, posterior_covariance))
        return columns @ (is_free * mackay_update(*parts)) @ columns.T

    def n_parameters(self) -> int:
        sizes = [block.stop - block.start for block in self._parts[1]]
        return sum(size * (size + 1) // 2 for size in sizes)

    def scores(self, deviations: Floats, squares: Floats, weights: Floats) -> Floats:
        columns, blocks = self._parts
        own = np.asarray(np.linalg.solve(columns, deviations.T).T, dtype=float)
        return np.hstack([second_moment_scores(own[:, block], weights) for block in blocks])


# An end that is free to move does so with variance 1/4, as the middle of a bridge does.
def _motion(t: Floats) -> Floats:
    return np.minimum.outer(t, t) + np.any(t <= 0) / 4


def _bridge(t: Floats) -> Floats:
    ends = np.any(t <= 0) * np.outer(1 - t, 1 - t) + np.any(t >= 1) * np.outer(t, t)
    return np.minimum.outer(t, t) - np.outer(t, t) + ends / 4


_FORMS = {
    "unstructured": (Unstructured, _bridge),
    "brownian-bridge": (Scaled, _bridge),
    "brownian-motion": (Scaled, _motion),
}


def form_of(warp: Warp) -> Form:
    """The form that the warp's option `covariance` names."""
    m, anchors = call(warp, "n_parameters"), call(warp, "anchor_times")
    times = None if anchors is None else tuple(finite(warp, "anchor_times", anchors, (m,)).tolist())
    return _form(warp.covariance, m, times)


@lru_cache(maxsize=16)
def _form(name: str, m: int, anchor_times: tuple[float, ...] | None) -> Form:
    form, shape = _FORMS.get(name, _FORMS["brownian-bridge"])
    if anchor_times is None:
        return form(np.eye(m))
    times = np.array(anchor_times)
    return Spectral(shape(times), times) if name == "spectral" else form(shape(times))


def mackay_update(old: Floats, new: Floats, posterior_covariance: Floats) -> Floats:
    """Lengthen EM's change from `old` to `new` along directions of which the curves say little.

    The fixed point is the same, but EM's own update takes a variance to zero only as one over the
    number of iterations.
    """
    root = np.linalg.cholesky(old)
    inverse = np.linalg.inv(root)
    change, unknown = (inverse @ each @ inverse.mT for each in (new - old, posterior_covariance))
    fractions, axes = np.linalg.eigh(unknown)
    scaling = axes * np.clip(1 - fractions, 0.01, 1)[:, None] ** -0.5 @ axes.mT
    changes, axes = np.linalg.eigh(scaling @ change @ scaling)
    axes = root @ axes
    return axes * np.maximum(1 + changes, 0.1)[:, None] @ axes.mT


def second_moment_scores(values: Floats, weights: Floats) -> Floats:
    """The scores of a Gaussian sample's covariance, in units that make their information 1."""
    z = whitened_scores(values, weights / weights.sum())
    i, j = np.triu_indices(z.shape[1])
    return (z[:, i] * z[:, j] - (i == j)) / np.sqrt(weights.sum() * (1 + (i == j)))


def whitened_scores(scores: Floats, weights: Floats) -> Floats:
    """Combine the columns so that their weighted products are the identity; idle ones go."""
    lengths = np.sqrt(weights @ scores**2)
    scores = scores[:, lengths > 0] / lengths[lengths > 0]
    spreads, axes = np.linalg.eigh(scores.T @ (weights[:, None] * scores))
    kept = spreads > 1e-8
    return scores @ (axes[:, kept] / np.sqrt(spreads[kept]))
