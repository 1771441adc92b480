"""The templates' information: a block for each coordinate, less what the latent values take."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dposv, dpotrf, dtrtri

from srcframe._arrays import Floats

# Below this many coefficients, the whole matrix is solved sooner than its parts.
_LARGE = 200


@dataclass(frozen=True, eq=False)
class Information:
    """Each template's information is diag(blocks) − UᵀU, where U has a row for each latent value.

    With many coordinates and few subjects U is flat, and the whole matrix need not be formed.
    """

    blocks: Floats  # (G, D, q, q)
    couplings: list[Floats]  # each template's U, (rows, Dq)
    earlier: Floats | None = None
    """The sum of UᵀU over other chunks, whose rows would be too many to keep."""

    def __add__(self, other: "Information") -> "Information":
        assert other.earlier is None
        taken = np.array([self._taken(g) for g in range(len(self.blocks))])
        return Information(self.blocks + other.blocks, other.couplings, taken)

    @cached_property
    def matrices(self) -> Floats:
        """(G, Dq, Dq)."""
        return np.array([self._matrix(g, blocks) for g, blocks in enumerate(self.blocks)])

    def solve(self, penalty: Floats, right: Floats) -> Floats:
        """Solve for each template's row of `right` (G, Dq), with `penalty` added to the blocks."""
        blocks = self.blocks + penalty
        is_flat = right.shape[1] > max(_LARGE, *map(len, self.couplings))
        if self.earlier is None and is_flat:
            with suppress(np.linalg.LinAlgError):
                systems = zip(map(_inverse_roots, blocks), self.couplings, right, strict=True)
                return np.array([_woodbury(*each) for each in systems])
        # One template at a time stays in the processor's cache.
        return np.array([_solve(self._matrix(g, blocks[g]), row) for g, row in enumerate(right)])

    def _matrix(self, template: int, blocks: Floats) -> Floats:
        taken = self._taken(template)
        return add_blocks(np.negative(taken, out=taken), blocks)

    def _taken(self, template: int) -> Floats:
        """UᵀU, over all chunks."""
        found = np.dot(self.couplings[template].T, self.couplings[template])
        return found if self.earlier is None else self.earlier[template] + found


def add_blocks(matrices: Floats, blocks: Floats) -> Floats:
    """Add blocks (..., D, q, q) or (q, q) to the diagonal of `matrices`, in place."""
    q = blocks.shape[-1]
    for a, first in enumerate(range(0, matrices.shape[-1], q)):
        own = blocks if blocks.ndim == 2 else blocks[..., a, :, :]
        matrices[..., first : first + q, first : first + q] += own
    return matrices


def solve_penalised(matrices: Floats, penalty: Floats, right: Floats) -> Floats:
    """Solve each of `matrices` (G, Dq, Dq), with the blocks of `penalty` added to it."""
    systems = zip(add_blocks(matrices.copy(), penalty), right, strict=True)
    return np.array([_solve(*system) for system in systems])


def hat_trace(root: Floats, penalty: Floats) -> float:
    """The effective number of coefficients, from the Cholesky factor of the penalised information.

    It is their number, less the trace of the penalty (q, q) or (D, q, q) times the inverse.
    """
    columns = dtrtri(root.T, lower=False)[0].reshape(-1, penalty.shape[-1], len(root))
    return len(root) - float(np.sum(columns @ columns.mT * penalty))


def effective_count(matrices: Floats, penalty: Floats) -> float:
    """The sum of the hat traces of `matrices` (G, Dq, Dq), under penalties (G, D, q, q)."""
    count = 0.0
    penalty = np.broadcast_to(penalty, (len(matrices), *penalty.shape[1:]))
    for matrix, own in zip(matrices, penalty, strict=True):
        penalised = add_blocks(matrix.copy(), own)
        upper, failed = dpotrf(penalised.T)
        count += np.trace(_solve(penalised, matrix)) if failed else hat_trace(upper.T, own)
    return float(count)


def _inverse_roots(blocks: Floats) -> Floats:
    """The inverse of each block's lower Cholesky factor."""
    return np.array([dtrtri(root.T, lower=False)[0].T for root in np.linalg.cholesky(blocks)])


def _woodbury(roots: Floats, coupling: Floats, right: Floats) -> Floats:
    """Solve (B − UᵀU) x = right, where `roots` (D, q, q) are the inverse Cholesky factors of B."""
    shape = roots.shape[:2]
    white = (roots @ coupling.T.reshape(*shape, -1)).reshape(len(right), -1)
    found = (roots @ right.reshape(*shape, 1)).ravel()
    if len(coupling):
        found += white @ _solve(np.eye(len(coupling)) - white.T @ white, found @ white)
    return (roots.mT @ found.reshape(*shape, 1)).ravel()


def _solve(matrix: Floats, right: Floats) -> Floats:
    """Solve by Cholesky's method, or by LU where rounding has spoilt definiteness."""
    _, solution, failed = dposv(matrix.T, right)
    return np.asarray(np.linalg.solve(matrix, right) if failed else solution, dtype=float)
