"""How sharply the probabilities assign the subjects: the entropy and the classification table."""

from typing import Any

import numpy as np
from scipy.special import entr

from srcframe._arrays import Floats


def classification_summary(memberships: Floats) -> dict[str, Any]:
    """The summary's `entropy` and `classification`, from the subjects' probabilities (S, K)."""
    (n_subjects, n_clusters), assigned = memberships.shape, memberships.argmax(axis=1)
    rows, entropy = [], None
    for k in range(n_clusters):
        own = memberships[assigned == k]
        means = own.mean(axis=0).tolist() if len(own) else [None] * n_clusters
        rows.append({"cluster": k, "count": len(own)} | {f"p_{j}": p for j, p in enumerate(means)})
    if n_clusters > 1:
        share = entr(memberships).sum() / (n_subjects * np.log(n_clusters))
        entropy = float(np.clip(1 - share, 0, 1))
    return {"entropy": entropy, "classification": rows}
