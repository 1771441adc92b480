"""Factorises amplitude plus noise on a chunk's grids: by Kalman filter if it can, else densely."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from srcframe._arrays import Floats, offsets_of
from srcframe._errors import FitError
from srcframe._mixture.parameters import Covariance
from srcframe._numerics.layout import Whitener
from srcframe._numerics.small import kalman_gains
from srcframe._prepare.data import Chunk
from srcframe.seams import Kernel
from srcframe.seams._guard import array_from, call, finite, two
from srcframe.seams._registry import installed


def whitener(kernel: Kernel, channels: Sequence[Covariance], chunk: Chunk, dense: bool) -> Whitener:
    """Factorise each covariance on the chunk's grids. Channel c belongs to coordinate c mod D."""
    result = (_dense if dense else _markov)(kernel, channels, chunk)
    if not np.isfinite(result.weights.sum()):
        raise _indefinite(kernel)
    return result


def _markov(kernel: Kernel, channels: Sequence[Covariance], chunk: Chunk) -> Whitener:
    """Run the Kalman filter, for one set of kernel parameters at a time to stay in the cache."""
    distinct = {each.kernel_parameters.tobytes(): each.kernel_parameters for each in channels}
    forms = np.array([list(distinct).index(each.kernel_parameters.tobytes()) for each in channels])
    offsets, weights = chunk.grid_offsets, np.zeros((len(channels), len(chunk.grid_times)))
    for form, kernel_parameters in enumerate(distinct.values()):
        transition, added = _state_space(kernel, kernel_parameters, chunk)
        states = tuple(range(added.shape[1]))
        if form == 0:
            gains = np.empty((*weights.shape, len(states)))
            transitions = np.empty((len(distinct), *added.shape))
        transitions[form] = transition
        for c in np.flatnonzero(forms == form).tolist():
            noise, amplitude, _ = channels[c]
            repeats = chunk.grid_repeats[c % len(chunk.values)]
            kalman_gains(
                states, transition, added, amplitude, noise, offsets, repeats, weights[c], gains[c]
            )
        del transition, added  # so that the next form can have their memory
    return Whitener(weights, gains, transitions, forms, np.empty((0, 0)), offsets, offsets)


def _state_space(kernel: Kernel, parameters: Floats, chunk: Chunk) -> list[Floats]:
    result = call(kernel, "state_space", parameters, chunk.grid_previous, chunk.grid_times)
    parts = two(kernel, "state_space", result)
    size = max(getattr(parts[0], "shape", ())[1:], default=1)
    shape = (len(chunk.grid_times), size, size)
    return [finite(kernel, "state_space", part, shape) for part in parts]


def _dense(kernel: Kernel, channels: Sequence[Covariance], chunk: Chunk) -> Whitener:
    """Invert the Cholesky factor of each grid's covariance matrix."""
    offsets, count, points = chunk.grid_offsets, len(channels), len(chunk.grid_times)
    dense_offsets = offsets_of(np.diff(offsets) ** 2)
    weights, factors = np.zeros((count, points)), np.zeros((count, dense_offsets[-1]))
    matrices: dict[bytes, list[Floats]] = {}
    for c, (noise, amplitude, parameters) in enumerate(channels):
        if parameters.tobytes() not in matrices:
            matrices[parameters.tobytes()] = _kernel_matrices(kernel, parameters, chunk)
        for g, matrix in enumerate(matrices[parameters.tobytes()]):
            if not len(matrix):
                continue
            # A gap gets a variable of its own, independent of the rest, and then a zero row.
            repeats = chunk.grid_repeats[c % len(chunk.values), offsets[g] : offsets[g + 1]]
            seen = repeats > 0
            covariance = amplitude * (matrix if seen.all() else matrix * np.outer(seen, seen))
            covariance.flat[:: len(seen) + 1] += noise / np.maximum(repeats, 1)
            upper, failed = dpotrf(covariance.T, lower=False, overwrite_a=True)
            if failed:
                raise _indefinite(kernel)
            inverse = dtrtri(upper, lower=False, overwrite_c=True)[0].T
            inverse[~seen] = 0.0
            factors[c, dense_offsets[g] : dense_offsets[g + 1]] = inverse.ravel()
            weights[c, offsets[g] : offsets[g + 1]] = inverse.diagonal()
    stateless = np.empty((count, points, 0)), np.empty((0, points, 0, 0)), offsets[:0]
    return Whitener(weights, *stateless, factors, offsets, dense_offsets)


def kernel_matrix(kernel: Kernel, parameters: Floats, s: Floats, t: Floats) -> Floats:
    return array_from(kernel, "covariance", (len(s), len(t)), parameters, s, t)


def _kernel_matrices(kernel: Kernel, parameters: Floats, chunk: Chunk) -> list[Floats]:
    grids = [slice(start, stop) for start, stop in pairwise(chunk.grid_offsets)]
    union, place = np.unique(chunk.grid_times, return_inverse=True)
    if len(union) ** 2 < np.sum(np.diff(chunk.grid_offsets) ** 2):
        whole = kernel_matrix(kernel, parameters, union, union)
        return [whole[place[grid]][:, place[grid]] for grid in grids]
    return [
        kernel_matrix(kernel, parameters, chunk.grid_times[g], chunk.grid_times[g]) for g in grids
    ]


def _indefinite(kernel: Kernel) -> FitError:
    return FitError(
        f"The covariance of the kernel {kernel.name!r}, from {installed().package_of(kernel)}, is "
        "not positive definite on these times. Set a `noise_floor` above 0, or choose a rougher "
        "kernel."
    )
