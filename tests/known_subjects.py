"""Subjects with several trials each, whose own timing, size and shape persist over them."""

from types import SimpleNamespace

import numpy as np

from complications import hump
from srcframe import Curves


def mean_curve(times, group=0, n_coordinates=1):
    """Two humps in each coordinate, (..., D). Group 1 has a notch between them."""
    times, lags = np.asarray(times)[..., None], 0.04 * np.sin(np.arange(n_coordinates))
    humps = hump(times + lags, 0.3, 0.25) + 0.7 * hump(times + lags, 0.7, 0.22)
    return humps - 0.5 * group * hump(times + lags, 0.5, 0.12)


def subjects(seed, each=(5,) * 16, n_groups=1, n_coordinates=1, points=30, within=1.0):
    """`each` has the subjects' numbers of trials. `within` scales how their trials differ."""
    rng, times = np.random.default_rng([seed, 22]), np.linspace(0, 1, points)
    owners, groups = np.repeat(np.arange(len(each)), each), np.arange(len(each)) % n_groups

    def drawn(between, own, *shape):
        shared = rng.normal(0, between, (len(each), *shape))[owners]
        return shared + rng.normal(0, own * within, (len(owners), *shape))

    leads, gains = drawn(0.03, 0.01, 1), 1 + drawn(0.12, 0.03, 1, 1)
    bumps = hump(times[:, None], np.linspace(0, 1, 6), 0.3)
    values = gains * mean_curve(
        times + 4 * leads * times * (1 - times), groups[owners, None, None], n_coordinates
    )
    values += bumps @ drawn(0.06, 0.015, 6, n_coordinates)
    values += rng.normal(0, 0.02, values.shape)
    curves = Curves.from_arrays(values, times, owners.tolist(), trial=np.arange(len(owners)))
    return SimpleNamespace(curves=curves, values=values, times=times, owners=owners, groups=groups)
