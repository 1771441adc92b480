"""Estimates an outcome's mean in each true cluster, with intervals that suit small clusters.

Under the weights of Bolck, Croon and Hagenaars (2004), a cluster's mean is a linear combination of
the plain means of the assigned groups. Each plain mean gets an interval for small samples, and the
distances to their ends are combined as standard errors would be.
"""

from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from srcframe._arrays import Floats, Ints

# With fewer members than this, a cluster's variance is poorly known and only a large effect shows.
_FEW = 10
_CAUTION = "Its interval is rough, and a large `p_overall` does not show that it is like the rest."
_CUT = "The correction for uncertain memberships gave a fraction below 0 or above 1, which was cut."


class ClusterMeans:
    """The corrected means, given each subject's W and P(W | cluster) by rows."""

    def __init__(self, assigned: Ints, errors: Floats, level: float) -> None:
        self._assigned, self._sizes, self._level = assigned, np.bincount(assigned), level
        self._first = np.unique(assigned, return_index=True)[1]
        self._z = float(ndtri((1 + level) / 2))
        weights = np.linalg.inv(errors).T * self._sizes
        # Row k holds the coefficients of the plain means in the mean of cluster k.
        self._mixing = weights / weights.sum(axis=1, keepdims=True)

    def of_number(self, outcome: Floats) -> dict[str, Any]:
        """The columns from `mean` to `note` for one outcome."""
        plain, squares = self._moments(outcome)
        means = self._mixing @ plain
        below, above = self._combined(plain, *self._student(outcome - plain[self._assigned]))
        return {
            "mean": means,
            "standard_error": self._sandwich(plain, squares),
            "lower": means - below,
            "upper": means + above,
            "note": self._notes(),
        }

    def of_category(self, indicators: Floats) -> list[dict[str, Any]]:
        """The same for each 0/1 column of `indicators`, which hold every level but the first."""
        moments = [self._moments(column) for column in indicators.T]
        raw = np.array([self._mixing @ plain for plain, _ in moments])
        # The first level counts too, or the others could sum to more than 1.
        every = np.vstack([1 - raw.sum(axis=0), raw])
        is_cut, kept = every.min(axis=0) < -1e-3, np.maximum(every, 0)
        notes = [
            f"{note} {_CUT * cut}".strip()
            for note, cut in zip(self._notes(), is_cut.tolist(), strict=True)
        ]
        tables, fractions = [], kept[1:] / kept.sum(axis=0)
        for (plain, squares), centre, means in zip(moments, raw.clip(0, 1), fractions, strict=True):
            below, above = self._combined(plain, *self._wilson(plain))
            tables.append(
                {
                    "mean": means,
                    "standard_error": self._sandwich(plain, squares),
                    "lower": np.clip(centre - below, 0, means),
                    "upper": np.clip(centre + above, means, 1),
                    "note": notes,
                }
            )
        return tables

    def _moments(self, outcome: Floats) -> tuple[Floats, Floats]:
        """Each assigned group's mean, and its sum of squares about that mean."""
        # Measuring from one member leaves no rounding error in a group whose members agree.
        origin = outcome[self._first]
        plain = origin + np.bincount(self._assigned, outcome - origin[self._assigned]) / self._sizes
        squares = np.bincount(self._assigned, (outcome - plain[self._assigned]) ** 2)
        return plain, squares.astype(float)

    def _sandwich(self, plain: Floats, squares: Floats) -> Floats:
        return np.sqrt(self._mixing**2 @ (squares / self._sizes**2) + self._between(plain))

    def _between(self, plain: Floats) -> Floats:
        """The part of the sandwich variance that comes from differences between the groups."""
        gaps = plain - (self._mixing @ plain)[:, None]
        return np.sum((self._mixing * gaps) ** 2 / self._sizes, axis=1)

    def _combined(self, plain: Floats, below: Floats, above: Floats) -> tuple[Floats, Floats]:
        """How far each cluster's interval extends below and above its mean."""
        # Under a negative coefficient, a group's upper end bounds the cluster's mean from below.
        sides = np.where(self._mixing > 0, [[below], [above]], [[above], [below]])
        squares = np.sum((self._mixing * sides) ** 2, axis=2) + self._z**2 * self._between(plain)
        return np.sqrt(squares[0]), np.sqrt(squares[1])

    def _student(self, residuals: Floats) -> tuple[Floats, Floats]:
        """The distances to the ends of Student's intervals, lengthened towards a long tail."""
        n, freedom = self._sizes, np.maximum(self._sizes - 1, 1)
        if not residuals.any():
            return np.zeros(len(n)), np.zeros(len(n))
        squares = np.bincount(self._assigned, residuals**2)
        pooled = squares.sum() / max(len(residuals) - len(n), 1)
        # A few members can agree by chance, which must not give an interval of no width.
        is_flat = (squares == 0) & (n < _FEW)
        errors = np.sqrt(np.where(is_flat, pooled, squares / freedom) / n)
        t = stdtrit(freedom, (1 + self._level) / 2)
        # This is the first Cornish–Fisher term of the studentised mean. A few members cannot show
        # their skewness, so it is that of all residuals, and it never shortens an interval.
        skewness = np.mean((residuals / residuals.std()) ** 3)
        shift = skewness * (2 * t**2 + 1) / (6 * np.sqrt(n))
        return errors * (t + np.maximum(-shift, 0)), errors * (t + np.maximum(shift, 0))

    def _wilson(self, plain: Floats) -> tuple[Floats, Floats]:
        """The distances to the ends of Wilson's intervals."""
        added = self._z**2 / self._sizes
        shift = added * (0.5 - plain) / (1 + added)
        half = np.sqrt(added * plain * (1 - plain) + added**2 / 4) / (1 + added)
        return half - shift, half + shift

    def _notes(self) -> list[str]:
        effective = 1 / (self._mixing**2 @ (1 / self._sizes))
        return list(map(_note, self._sizes.tolist(), effective.tolist()))


def _note(size: int, effective: float) -> str:
    """A caution, or nothing. `effective` certain members would give as precise a mean."""
    if size < _FEW:
        members = "one member" if size == 1 else f"{size} members"
        return f"With {members}, this cluster is too small to tell much. {_CAUTION}"
    if round(effective) < _FEW:
        return (
            f"This cluster is too uncertain to tell much: its {size} members give the precision "
            f"of about {max(round(effective), 1)} whose cluster is certain. {_CAUTION}"
        )
    return ""
