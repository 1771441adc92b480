"""The arithmetic of a fit against the machine's: python -m benchmarks.operations, from tests/.

Each of the main loops is given a formula for its floating-point operations. The limit is the time
that they would take at the rate of a large matrix product in double precision, on one thread.
"""

import argparse
import time
import warnings
from collections import Counter

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.sets import add_set_arguments, chosen_sets, read_set
from srcframe import SRC
from srcframe._em.components import expectations, residual_covariance, templates
from srcframe._mixture import likelihood
from srcframe._mixture.warp_search import CoarseSearch
from srcframe_plugins import _dtw, _filters

operations, seconds = Counter(), Counter()


def per_value(pairs, whitener):
    """The values, the columns, and the operations for each value to fill them and to whiten one."""
    scores, m, d = pairs.scores.shape[1], pairs.jacobian.shape[1], whitener.gains.shape[2]
    values = len(pairs.warped) * len(pairs.values)
    return values, 1 + scores + m, 17 * (1 + scores) + m, 2 * d * d + 2 * d + 1


def grams(pairs, splines, whitener, gram):
    values, columns, fill, whiten = per_value(pairs, whitener)
    return values * (fill + columns * whiten + columns * (columns + 1))


def spline_products(pairs, splines, whitener, weights, mixed, blocks):
    (values, columns, fill, whiten), q = per_value(pairs, whitener), mixed.shape[2]
    return values * (fill + q * (2 * whiten + 2 * columns + 8 * len(blocks)))


def first_order_spline_products(pairs, splines, whitener, weights, mixed, blocks):
    (values, columns, fill, _), (count, coordinates, q, _) = per_value(pairs, whitener), mixed.shape
    by_span = count * coordinates * 5 * q * q
    return values * (fill + 19 * columns) + len(blocks) * (68 * values + by_span)


def innovation_products(pairs, splines, whitener, mixing, sums, squares):
    (values, columns, fill, whiten), v = per_value(pairs, whitener), sums.shape[1]
    return values * (fill + columns * (columns + v * (whiten + v + 3)))


def schur_complement(blocks, couplings):
    size = blocks.shape[1] * blocks.shape[2]
    return sum(len(rows) * size**2 + size**3 / 3 for rows in couplings)


def best_warps(search, data):
    return 2 * 192 * len(search.parameters.warp_means) * data.coarse_curves.size


def start_distances(search, data, widen):
    return 2 * 96 * data.coarse_curves.size * (len(data) + 64)


def warping_costs(first, second, band, penalty, costs):
    return costs.size * len(second) * (2 * band + 1) * (3 * second.shape[1] + 4)


def count_excesses(filters, curves, fractions):
    return curves[0].size * (2 * np.count_nonzero(filters[:, 2:]))


LOOPS = [
    (likelihood, "grams", grams),
    (expectations, "spline_products", spline_products),
    (expectations, "first_order_spline_products", first_order_spline_products),
    (residual_covariance, "innovation_products", innovation_products),
    (templates, "Information", schur_complement),
    (CoarseSearch, "best_warps", best_warps),
    (CoarseSearch, "distances", start_distances),
    (_dtw, "warping_costs", warping_costs),
    (_filters, "count_excesses", count_excesses),
]


def count_in(owner, name, formula):
    original = getattr(owner, name)

    def counted(*arguments):
        start, result = time.perf_counter(), original(*arguments)
        seconds[formula.__name__] += time.perf_counter() - start
        operations[formula.__name__] += formula(*arguments)
        return result

    setattr(owner, name, counted)


def peak_rate(size=1500):
    matrix, fastest = np.ones((size, size)), np.inf
    for _ in range(3):
        start = time.perf_counter()
        matrix @ (matrix + 1)
        fastest = min(fastest, time.perf_counter() - start)
    return 2 * size**3 / fastest


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add_set_arguments(parser)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    sets = [read_set(paths, given.most) for paths in chosen_sets(given).values()]
    SRC(2).fit(sets[0][0])
    for loop in LOOPS:
        count_in(*loop)
    with threadpool_limits(1):
        start = time.perf_counter()
        for curves, labels, scale in sets:
            SRC(len(set(labels)), time_scale=scale).fit(curves)
        whole, rate = time.perf_counter() - start, peak_rate()
    del seconds["schur_complement"]  # it is worked out later, where it is first needed
    for name, count in operations.items():
        print(
            f"{name}: {count / 1e9:.1f} GFLOP", *[f"in {seconds[name]:.1f} s"] * (name in seconds)
        )
    total = sum(operations.values())
    print(f"{total / 1e9:.0f} GFLOP in {whole:.0f} s, of which {sum(seconds.values()):.0f} s above")
    print(f"At {rate / 1e9:.0f} GFLOP/s the limit is {total / rate:.1f} s")
