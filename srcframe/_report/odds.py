"""The covariates' effects, for steps that a reader can picture, and in words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from srcframe._charts.view import View
from srcframe._estimators.fitted import fit_of
from srcframe._report.markup import number
from srcframe._rules import LEAST_GROUP
from srcframe._runs.outcome import Outcome

_MOST_SENTENCES = 3


def odds_ratios(outcome: Outcome) -> pd.DataFrame:
    """The effects but the intercepts, with an `odds_ratio` and its `interval` for each `step`.

    One unit may be far more than a covariate's range, or too little to show. So a number's step
    is the power of ten at or below its standard deviation.
    """
    assert outcome.effects is not None
    rows = outcome.effects[outcome.effects["term"] != "(intercept)"]
    encoding = fit_of(outcome.model).transform.encoding
    spreads = rows["term"].map(dict(zip(encoding.terms, encoding.scales, strict=True)))
    steps = 10.0 ** np.floor(np.log10(spreads.astype(float).where(rows["baseline"].isna())))
    with np.errstate(over="ignore"):
        odds = np.exp(rows[["coefficient", "lower", "upper"]].mul(steps.fillna(1), axis=0))
    intervals = [f"{number(a)} to {number(b)}" for a, b in odds[["lower", "upper"]].to_numpy()]
    return rows.assign(step=steps, odds_ratio=odds["coefficient"], interval=intervals)


def covariate_findings(outcome: Outcome) -> Iterator[tuple[str, str]]:
    if outcome.effects is None or not len(rows := odds_ratios(outcome).dropna(subset="cluster")):
        return
    clear = rows[(rows["lower"] > 0) | (rows["upper"] < 0)]
    level, lacking = f"{100 * outcome.level:g}%", int(rows["standard_error"].isna().sum())
    parts = list(_complete_separations(outcome))[:_MOST_SENTENCES]
    for row in clear.head(_MOST_SENTENCES).itertuples():
        who = f"A rise of {row.step:g} in {row.term}"
        if pd.notna(row.baseline):
            who = f"{row.term}, compared with {row.baseline},"
        parts.append(
            f"{who} goes with {number(row.odds_ratio)} times the odds of cluster {row.cluster} "
            f"against cluster {row.reference} ({level} interval {row.interval})."
        )
    if len(clear) > _MOST_SENTENCES:
        parts.append(f"In all, {len(clear)} of {len(rows)} intervals exclude 1; see Covariates.")
    if lacking:
        which = f" for {lacking} of the {len(rows)} effects" * (lacking < len(rows))
        parts.append(f"No interval can be trusted{which}; the table of effects says why.")
    if not parts:
        parts.append(f"No covariate has a clear effect: each {level} interval includes 1.")
    yield "Covariates", " ".join(parts)


def _complete_separations(outcome: Outcome) -> Iterator[str]:
    """Name each numeric covariate whose values in one cluster lie beyond those in all others."""
    labels = outcome.model.labels_
    for name, values in View(outcome.model).covariates().items():
        for k in np.flatnonzero(np.bincount(labels) >= LEAST_GROUP):
            own, rest = values[labels == k], values[labels != k]
            if values.dtype != "category" and (own.min() > rest.max() or own.max() < rest.min()):
                yield (
                    f"{name} sets cluster {k} apart completely: it is {_span(own)} there, and "
                    f"{_span(rest)} elsewhere."
                )
                break


def _span(values: pd.Series) -> str:
    ends = (end * (abs(end) > 1e-12) for end in (values.min(), values.max()))
    return " to ".join(dict.fromkeys(map(number, ends)))
