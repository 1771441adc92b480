"""Level, power and coverage of `outcome_test` in small clusters: python -m benchmarks.outcomes"""

import argparse
import contextlib
import warnings

import numpy as np
import pandas as pd

from known_groups import FLAT, blurred_memberships, outcome_table_of, with_a_small_cluster
from srcframe import SRC, InputError

CERTAIN, UNCERTAIN = 30.0, 3.0
DESIGNS = [
    *(
        ((*big, 5), d)
        for big in [(20,), (100,), (60, 30), (100, 50, 20)]
        for d in (CERTAIN, UNCERTAIN)
    ),
    ((40, 3), CERTAIN),
    ((60, 30, 3), UNCERTAIN),
    ((300, 100), UNCERTAIN),
]
# Each gives outcomes from standard normal values and the last cluster's indicator, and its mean.
KINDS = {
    "normal": (lambda z, last: z, 0.0),
    "lognormal": (lambda z, last: np.exp(z), np.exp(0.5)),
    "yes 50%": (lambda z, last: z > 0, 0.5),
    "yes 30%": (lambda z, last: z > 0.5244, 0.3),
    "yes 10%": (lambda z, last: z > 1.2816, 0.1),
    "twice the sd": (lambda z, last: z * (1 + last), 0.0),
    "raised by 1.5": (lambda z, last: z + 1.5 * last, 1.5),
}


def draw(rng, clusters, count):
    """`count` outcomes of each kind, as columns."""
    last, shape = (clusters == clusters.max())[:, None], (len(clusters), count)
    return np.hstack([make(rng.normal(size=shape), last) for make, _ in KINDS.values()])


def scored(table, cluster, count):
    own = table[table.cluster == cluster]
    truth = np.repeat([mean for _, mean in KINDS.values()], count)
    columns = {
        "rejects": own.p_overall <= 0.05,
        "covers": (own.lower <= truth) & (truth <= own.upper),
    }
    return pd.DataFrame(columns).assign(kind=np.repeat(list(KINDS), count))


def from_memberships(seed, sizes, distance, count=20):
    rng = np.random.default_rng([seed, *sizes, int(distance)])
    clusters, memberships = blurred_memberships(rng, sizes, distance)
    table = outcome_table_of(memberships, draw(rng, clusters, count), seed)
    return scored(table, len(sizes) - 1, count)


def from_a_fit(seed, count=20):
    values, clusters = with_a_small_cluster(seed)
    model = SRC(**FLAT | {"random_state": seed}).fit(values)
    table = model.results_.outcome_test(draw(np.random.default_rng([seed, 1]), clusters, count))
    found = scored(table, np.bincount(model.labels_[clusters == 1]).argmax(), count)
    return found.assign(five=min(model.results_.summary()["cluster_sizes"]) == 5)


def report(name, work, seeds, *arguments):
    tables = []
    for seed in seeds:
        # Nobody may be assigned to a small, uncertain cluster, and then there is no test.
        with contextlib.suppress(InputError):
            tables.append(work(seed, *arguments))
    rates = 100 * pd.concat(tables).groupby("kind", sort=False).mean().T
    print(
        f"\n{name}: {len(tables)} of {len(seeds)} tested\n{rates.round(1).to_string()}", flush=True
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 100), metavar=("FIRST", "END"))
    parser.add_argument("--only", choices=["memberships", "fits"])
    given = parser.parse_args()
    seeds = range(*given.seeds)
    warnings.simplefilter("ignore")
    if given.only != "fits":
        for sizes, distance in DESIGNS:
            name = f"{sizes}, {'certain' if distance == CERTAIN else 'uncertain'}"
            report(name, from_memberships, seeds, sizes, distance)
    if given.only != "memberships":
        report("Whole fits of (40, 5)", from_a_fit, seeds)
