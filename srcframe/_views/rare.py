"""Finds rare groups, which a graph of nearest neighbours must link to others and so cannot see."""

import numpy as np
from scipy.cluster.hierarchy import linkage, to_tree

from srcframe._arrays import Floats, Ints
from srcframe._rules import LEAST_GROUP, RARE_GAP, RARE_SHARE


def rare_groups(distances: Floats, copies: Ints) -> list[Ints]:
    """The few subjects that resemble only each other, with the most distant group first.

    A group is further from all others than a third of all pairs are apart, and much further than
    its members are from each other. `distances` (V, S, S) are squared, and each subject stands for
    so many `copies`.
    """
    upper, most = np.triu_indices(len(copies), 1), RARE_SHARE * len(copies)
    pooled = np.zeros(distances.shape[1:])
    for roots in map(np.sqrt, distances):
        pooled += roots / (np.quantile(roots[upper], 1 / 3) or np.inf) / len(distances)
    found, branches = [], [to_tree(linkage(pooled[upper], "single"))]
    while branches:
        if (parent := branches.pop()).is_leaf() or parent.dist < 1:
            continue
        for child in (parent.left, parent.right):
            members = np.array(child.pre_order() if child.count <= most else [], dtype=np.int64)
            width = pooled[np.ix_(members, members)].max(initial=0.0)
            if copies[members].sum() >= LEAST_GROUP and parent.dist > RARE_GAP * width:
                found.append((parent.dist, members))
            else:
                branches.append(child)
    return [members for _, members in sorted(found, key=lambda each: -each[0])]
