"""The covariates' effects, for steps that a reader can picture."""

import numpy as np
import pandas as pd

from srcframe._estimators.fitted import fit_of
from srcframe._report.markup import number
from srcframe._runs.outcome import Outcome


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
