"""The tests of groups in timing, size and shape, and their tables in the user's units."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from srcframe._arrays import Floats, Ints
from srcframe._inference.aspects import aspects
from srcframe._inference.permutation import overall_p_values, permutation_tests
from srcframe._prepare.design import Design
from srcframe._selection.fit import Fit

ASPECTS = ("timing", "size", "shape")
N_PERMUTATIONS = 1999


@dataclass(frozen=True, eq=False)
class GroupComparison:
    fit: Fit
    design: Design
    n_permutations: int
    level: float
    grid: Floats
    """The n template times of the tables, standardised."""
    tests: pd.DataFrame
    pairwise: pd.DataFrame
    """All rows of one pair of groups, and then those of the next."""
    observed: Floats
    """Each group's mean curve before alignment, (G, n, D), in the user's units and order."""
    aligned: Floats
    """The same after alignment."""

    @classmethod
    def of(
        cls, fit: Fit, design: Design, n_permutations: int = N_PERMUTATIONS, level: float = 0.95
    ) -> Self:
        """Test the groups of a design, on the curves of a fit of one cluster."""
        # Screening or a preprocessor may have left a curve without values.
        has_values = np.isin(fit.sample.place, fit.sample.data.seen)
        design = replace(design, codes=np.where(has_values, design.codes, -1))
        found, settings = aspects(fit, design), fit.settings
        tables = found.timing, found.size, found.shape
        tests = permutation_tests(
            design, tables, n_permutations, settings.random_state, settings.n_jobs
        )
        p_values, adjusted = overall_p_values(tests)
        overall = {"aspect": ASPECTS, "statistic": [test.largest[0] for test in tests]}

        keys, units = _columns(fit, found.grid)
        differences = np.hstack([test.differences for test in tests]) * units
        margins = np.hstack([test.margins(level) for test in tests]) * units
        names = pd.Series(design.names, dtype=object).to_numpy()[design.pairs]
        pairwise = pd.concat([keys] * len(names), ignore_index=True).assign(
            statistic=np.hstack([test.statistics for test in tests]).ravel(),
            p_value=np.hstack([test.p_values for test in tests]).ravel(),
            group=names[:, 0].repeat(len(keys)).tolist(),
            reference=names[:, 1].repeat(len(keys)).tolist(),
            difference=differences.ravel(),
            lower=(differences - margins).ravel(),
            upper=(differences + margins).ravel(),
        )
        return cls(
            fit,
            design,
            n_permutations,
            level,
            found.grid,
            pd.DataFrame(overall).assign(p_value=p_values, p_adjusted=adjusted),
            pairwise,
            *(_in_units(fit, design.group_means(rows)) for rows in (found.observed, found.aligned)),
        )

    @property
    def pointwise(self) -> pd.DataFrame:
        """At each point, the row of the pair that has the largest statistic."""
        statistics = self.pairwise["statistic"].to_numpy().reshape(len(self.design.pairs), -1)
        rows: Ints = statistics.argmax(axis=0) * statistics.shape[1] + np.arange(
            statistics.shape[1]
        )
        return self.pairwise.iloc[rows].reset_index(drop=True)

    def rows(self, pair: int, aspect: str, coordinate: str | None = None) -> pd.DataFrame:
        """The rows of one pair, aspect and coordinate. Timing and the gain have no coordinate."""
        length = len(self.pairwise) // len(self.design.pairs)
        own = self.pairwise.iloc[pair * length : (pair + 1) * length]
        is_wanted = (
            own["coordinate"].isna() if coordinate is None else own["coordinate"] == coordinate
        )
        return own[is_wanted & (own["aspect"] == aspect)]


def _columns(fit: Fit, grid: Floats) -> tuple[pd.DataFrame, Floats]:
    """Say what each column of the three aspects is, and give its factor to the user's units."""
    units = fit.transform.standardiser
    names, times = list(units.coordinates), units.origin + units.span * grid
    times = times if units.per_subject else fit.sample.curves.time_format.restore(times)
    keys: tuple[dict[str, Any], ...] = (
        {"coordinate": None, "template_time": times},
        {"coordinate": [None, *names]},
        {"coordinate": names * len(grid), "template_time": times.repeat(len(names))},
    )
    parts = [pd.DataFrame({"aspect": name} | own) for name, own in zip(ASPECTS, keys, strict=True)]
    factors = np.r_[np.full(len(grid), units.span), 1.0, np.tile(units.scales, 1 + len(grid))]
    return pd.concat(parts, ignore_index=True), factors


def _in_units(fit: Fit, means: Floats) -> Floats:
    names = fit.sample.curves.coordinates
    return fit.transform.in_units(means.reshape(len(means), -1, len(names)), names)
