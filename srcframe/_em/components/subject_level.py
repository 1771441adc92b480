"""What a subject's trials share: a warp, a gain and offsets, and a shape.

The other components' covariances are then those of the trials about their subject. The shape is a
series of cosines in template time, with a variance for each in each coordinate. A fixed series
suits new subjects as well as fitted ones, which modes that were learnt from a few would not.
"""

from typing import ClassVar

import numpy as np

from srcframe._arrays import Floats
from srcframe._em.components.component import Arrays, Component
from srcframe._em.components.expectations import Expectations, Moments
from srcframe._em.components.gain_and_offset import LEAST_VARIANCE, GainAndOffset, size_step
from srcframe._em.components.warp_covariance import form_of, mackay_update
from srcframe._mixture.latent import latent_prior
from srcframe._mixture.likelihood import Likelihood
from srcframe._mixture.model import LinearEffects, Model
from srcframe._mixture.parameters import Parameters, State
from srcframe._numerics.splines import Basis

# The work for each point grows with the square of the number of cosines in all coordinates.
_MOST_COSINES, _MOST_IN_ALL = 16, 48
# The kernel describes a trial's own shape, so its scores are its subject's but for this variance.
_WITHIN = 1e-8


class SubjectLevel(Component):
    # The axes u and R have length 0 in a model without this level.
    axes: ClassVar = {
        "subject_size_covariance": "u s s",
        "subject_warp_covariance": "u m m",
        "subject_shapes": "G R D q",
        "subject_shape_variances": "R",
    }

    def initial(self, likelihood: Likelihood) -> Arrays:
        """None: the level is added to a fit that has templates."""
        model, n_coordinates = likelihood.model, likelihood.data.values.shape[1]
        sizes = GainAndOffset().initial(likelihood)["size_covariance"]
        return {
            "subject_size_covariance": np.zeros((0, *sizes.shape)),
            "subject_warp_covariance": np.zeros((0, model.m, model.m)),
            "subject_shapes": np.zeros((1, 0, n_coordinates, model.basis.size)),
            "subject_shape_variances": np.zeros(0),
        }

    def added_to(self, likelihood: Likelihood, parameters: Parameters) -> Parameters:
        """The parameters with this level, which starts with half of each latent variance."""
        model, spread = likelihood.model, np.maximum(likelihood.data.spread, 1e-2)
        m, warps = model.n_warp_parameters, parameters.warp_covariances.copy()
        warps[:, :m, :m] /= 2  # a free phase stays each trial's own
        shapes = _shapes(model, parameters)
        orders = np.arange(1, 1 + shapes.shape[1] // len(spread))
        return parameters.replace(
            size_covariance=parameters.size_covariance / 2,
            warp_covariances=warps,
            subject_size_covariance=parameters.size_covariance[None] / 2,
            subject_warp_covariance=(parameters.warp_covariances - warps).mean(0, keepdims=True),
            subject_shapes=shapes,
            subject_shape_variances=np.outer(0.3 * spread, 1 / orders).ravel() ** 2,
        )

    def linear_effects(self, model: Model, parameters: Parameters) -> LinearEffects | None:
        if not (size := len(variances := parameters.subject_shape_variances)):
            return None
        within = _WITHIN * np.eye(size)
        return LinearEffects(parameters.subject_shapes, within, False, np.diag(variances))

    def sufficient_statistics(self, expected: Expectations) -> Moments | None:
        has_level = expected.likelihood.parameters.has_subject_level
        return expected.subject_moments if has_level else None

    def m_step(self, likelihood: Likelihood, state: State, statistics: Moments | None) -> Arrays:
        if statistics is None:
            return {}
        model, old = likelihood.model, state.parameters
        sizes, _, *sums = (part.sum(axis=0, keepdims=True) for part in statistics)
        prior, arrays = latent_prior(model, old), dict[str, Floats]()

        def moments(own: slice) -> list[Floats]:
            """The mean scatter of these latent values, and its part that is uncertainty."""
            return [each[:, own, own] / sizes.sum() for each in sums]

        if own := prior.columns.get(GainAndOffset()):
            new = size_step(model, old.subject_size_covariance, *moments(own))
            arrays["subject_size_covariance"] = new
        if m := model.n_warp_parameters:
            new, own = old.subject_warp_covariance.copy(), slice(prior.n_scores, prior.n_scores + m)
            new[:, :m, :m] = form_of(model.warp).m_step(new[:, :m, :m], *moments(own))
            new[:, :m, :m] += LEAST_VARIANCE * np.eye(m)
            arrays["subject_warp_covariance"] = new
        if own := prior.columns.get(self):
            each = (old.subject_shape_variances, *(part[0].diagonal() for part in moments(own)))
            new = mackay_update(*(part[:, None, None] for part in each))
            arrays["subject_shape_variances"] = new.ravel() + LEAST_VARIANCE
        return arrays

    def n_parameters(self, likelihood: Likelihood, state: State, statistics: object) -> float:
        if not state.parameters.has_subject_level:
            return 0.0
        of_size = GainAndOffset().n_parameters(likelihood, state, None)
        of_warp = form_of(likelihood.model.warp).n_parameters()
        return of_size + of_warp + len(state.parameters.subject_shape_variances)


def _shapes(model: Model, parameters: Parameters) -> Floats:
    """Each coordinate's cosines (G, R, D, q), less what a gain and offsets can do of them.

    Otherwise the gain could follow one sharp peak alone, and the shape undo it everywhere else.
    """
    n_templates, n_coordinates, q = parameters.templates.shape
    count = min(_MOST_COSINES, _MOST_IN_ALL // n_coordinates, round(model.typical_points / 2))
    cosines = _cosines(model.basis)[int(model.variation.offset is True) :][:count]
    shapes = np.empty((n_templates, n_coordinates * len(cosines), n_coordinates, q))
    shapes[:] = np.kron(np.eye(n_coordinates), cosines).reshape(shapes.shape[1:])
    if shapes.size and (sizes := GainAndOffset().linear_effects(model, parameters)):
        design = model.basis.evaluate(np.eye(q), model.domain.grid(2 * q))
        for own, loadings in zip(shapes, sizes.loadings, strict=True):
            left, right = ((each @ design.T).reshape(len(each), -1).T for each in (loadings, own))
            own -= np.tensordot(np.linalg.lstsq(left, right, rcond=1e-6)[0].T, loadings, 1)
    return shapes


def _cosines(basis: Basis) -> Floats:
    """Spline coefficients (q, q) of ever faster waves. On a circle, a sine follows each cosine."""
    order, places = np.arange(basis.size)[:, None], (np.arange(basis.size) + 0.5) / basis.size
    if not basis.is_cyclic:
        return np.cos(np.pi * order * places)
    angles = 2 * np.pi * ((order + 1) // 2) * places
    return np.where((order % 2 == 0) & (order > 0), np.sin(angles), np.cos(angles))
