"""The M-step for the templates: penalised least squares, with the warps eliminated.

Templates and warps can stand in for each other, so that updating them in turn crawls. The Schur
complement lets every warp follow the template, and EM then needs about ten iterations.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg.lapack import dposv

from srcframe._arrays import Floats
from srcframe._mixture.model import Model
from srcframe._mixture.registration import Local, Registrar
from srcframe._numerics.loops import Pairs, spline_products


def normal_equations(
    registrar: Registrar, pairs: Pairs, local: Local, shares: Floats, trust: Floats
) -> tuple[Floats, Floats]:
    """Each template's information (Dq, Dq), and each pair's score (Dq,) before weighting.

    The pairs come sorted by template. A warp follows only as far as its steps are trusted.
    """
    n_templates, n_coordinates, q = registrar.parameters.templates.shape
    count, lead, size = len(shares), 1 + registrar.model.m, n_coordinates * q
    mixed = np.zeros((count, n_coordinates, q, lead))
    blocks = np.zeros((n_templates, n_coordinates, q, q + -q % 16))
    spline_products(pairs, registrar.splines, registrar.whitener, shares, mixed, blocks)
    flat = mixed.reshape(count, size, lead)
    coupling = local.root @ flat[:, :, 1:].transpose(0, 2, 1)
    scores = flat[:, :, 0] - np.einsum("pmj,pm->pj", coupling, trust[:, None] * local.pull)
    coupling *= np.sqrt(shares * trust)[:, None, None]
    information = np.zeros((len(blocks), size, size))
    for a in range(n_coordinates):
        information[:, a * q : (a + 1) * q, a * q : (a + 1) * q] = blocks[:, a, :, :q]
    for k, (start, stop) in enumerate(
        pairwise(pairs.template.searchsorted(range(n_templates + 1)))
    ):
        rows = coupling[start:stop].reshape(-1, size)
        information[k] -= rows.T @ rows
    return information, scores


def penalised(model: Model, information: Floats) -> Floats:
    q = model.basis.size
    total = information.copy()
    for first in range(0, information.shape[-1], q):
        total[..., first : first + q, first : first + q] += model.penalty * model.basis.roughness
    return total


def penalty(model: Model, templates: Floats) -> float:
    return model.penalty * float(np.sum(templates @ model.basis.roughness * templates)) / 2


def update_templates(model: Model, templates: Floats, information: Floats, score: Floats) -> Floats:
    gradient = score - model.penalty * (templates @ model.basis.roughness).reshape(score.shape)
    steps = [
        _solve(*system) for system in zip(penalised(model, information), gradient, strict=True)
    ]
    return templates + np.reshape(steps, templates.shape)


def _solve(matrix: Floats, right: Floats) -> Floats:
    """By Cholesky's method, unless rounding in the Schur complement has spoilt definiteness."""
    _, solution, failed = dposv(matrix.T, right)
    return np.asarray(np.linalg.solve(matrix, right) if failed else solution, dtype=float)


def effective_parameters(model: Model, information: Floats) -> float:
    systems = zip(penalised(model, information), information, strict=True)
    return float(sum(np.trace(_solve(*system)) for system in systems))
