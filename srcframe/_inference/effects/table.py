"""What the covariates say of the clusters, as a table in the covariates' own units."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from srcframe._arrays import Floats
from srcframe._errors import InputError
from srcframe._inference.effects import observed_information
from srcframe._inference.effects.bootstrap import resampled_log_odds
from srcframe._inference.effects.curve_scores import curve_scores
from srcframe._inference.effects.notes import (
    MOSTLY_RIDGE,
    NOT_A_MAXIMUM,
    note_on_fit,
    notes_on_effects,
)
from srcframe._inference.effects.separation import design_of
from srcframe._inference.level import read_level
from srcframe._selection.fit import Fit
from srcframe.seams import Coefficients
from srcframe.seams._guard import coefficients_from

_FEWEST_RESAMPLES = 20
_MOST_RESAMPLES = 10_000
_GIVEN = ["cluster", "reference", "term", "baseline", "coefficient", "standard_error", "note"]


def effects(
    fit: Fit, reference: int = 0, level: float = 0.95, n_bootstrap: int = 0
) -> pd.DataFrame:
    """Tabulate the log odds of each `cluster` against the `reference`, for each `term`.

    A `coefficient` is for one of the covariate's own units, or for a level against its
    `baseline`. It has a `standard_error` that allows for uncertain memberships, and an interval
    from `lower` to `upper`; the `odds_ratio` has one too. Where no error can be trusted these are
    missing, and `note` says why.
    """
    n_clusters = fit.state.n_clusters
    check_reference(reference, n_clusters)
    level = read_level(level)
    if not isinstance(n_bootstrap, Integral) or not (
        n_bootstrap == 0 or _FEWEST_RESAMPLES <= int(n_bootstrap) <= _MOST_RESAMPLES
    ):
        raise InputError(
            f"`n_bootstrap` is {n_bootstrap!r}. Give 0, or at least {_FEWEST_RESAMPLES} and at "
            f"most {_MOST_RESAMPLES:,}. Each resample is a fit, and 200 usually suffice."
        )
    table = pd.DataFrame(
        _rows(fit, int(reference), n_bootstrap) if n_clusters > 1 else [], columns=_GIVEN
    )
    table = table.astype(
        {"cluster": "Int64", "reference": "Int64", "coefficient": float, "standard_error": float}
    )
    notes, reach = table.pop("note"), -ndtri((1 - level) / 2) * table["standard_error"]
    table["lower"], table["upper"] = table["coefficient"] - reach, table["coefficient"] + reach
    with np.errstate(over="ignore"):  # a unit may be far beyond the covariate's range
        odds = np.exp(table[["coefficient", "lower", "upper"]].to_numpy())
    table[["odds_ratio", "odds_ratio_lower", "odds_ratio_upper"]] = odds
    return table.assign(note=notes)


def check_reference(reference: object, n_clusters: int) -> None:
    is_whole = isinstance(reference, Integral) and not isinstance(reference, bool)
    if not (is_whole and reference in range(n_clusters)):
        raise InputError(
            f"`reference` is {reference!r}, which is no cluster of this fit. Give a whole number "
            f"from 0 to {n_clusters - 1}."
        )


def _rows(fit: Fit, reference: int, n_bootstrap: int) -> list[dict[str, Any]]:
    allocation, n_clusters = fit.model.allocation, fit.state.n_clusters
    parameters, cohort = fit.state.parameters.allocation, fit.sample.data.cohort
    found = coefficients_from(allocation, parameters, cohort, n_clusters)
    if found is None:
        return [{"note": f"The allocation {allocation.name!r} reports no coefficients."}]
    encoding, width = fit.transform.encoding, len(found.log_odds)
    # In brackets, to keep them apart from the names of covariates.
    names, baselines = ["(intercept)", *encoding.terms], list[str | None]([None])
    for levels in encoding.levels:
        baselines += [None] if levels is None else [levels[0]] * (len(levels) - 1)
    # The intercept moves from the covariates' means to their zeros. Slopes are scaled last, as
    # the square of a unit may overflow.
    terms, scales = np.eye(width), np.array([1.0, *encoding.scales])[:width]
    terms[0, 1:] = -np.array(encoding.centres[: width - 1]) / scales[1:]
    estimates = (found.log_odds.T - found.log_odds[:, reference]) @ terms.T
    if n_bootstrap and not found.caveat:
        drawn = resampled_log_odds(fit, n_bootstrap).mT
        errors = np.std((drawn - drawn[:, [reference]]) @ terms.T, axis=0, ddof=1)
        notes = notes_on_effects(fit, found.log_odds, design_of(fit)[:, :width], terms, reference)
    else:
        errors, notes = _errors(fit, found, terms, reference)
    rows: list[dict[str, Any]] = [
        {
            "cluster": k,
            "reference": reference,
            "term": names[j],
            "baseline": baselines[j],
            "coefficient": estimates[k, j] / scales[j],
            "standard_error": np.nan if notes[k, j] else errors[k, j] / scales[j],
            "note": notes[k, j],
        }
        for k, j in np.ndindex(n_clusters, width)
        if k != reference
    ]
    note = found.caveat or "The allocation gives this no standard error."
    return rows + [
        {"term": f"({name})", "coefficient": value, "note": note}
        for name, value in found.common.items()
    ]


def _errors(fit: Fit, found: Coefficients, terms: Floats, reference: int) -> tuple[Floats, Any]:
    """Standard errors and notes, both (K, terms). An error with a note is not to be used."""
    design, responsibilities = design_of(fit)[:, : len(terms)], fit.memberships
    notes = notes_on_effects(fit, found.log_odds, design, terms, reference)
    clusters, likelihood = np.eye(len(notes)), fit.likelihood
    contrasts = np.kron((clusters - clusters[reference])[:, 1:], terms)
    if not (note := note_on_fit(fit, found, design)):
        pairs = observed_information.possible_pairs(responsibilities)
        # The views' support does not depend on the parameters of the curves.
        blocks = (
            iter(())
            if fit.view_memberships is not None
            else curve_scores(likelihood, fit.state, *pairs)
        )
        try:
            covariance = observed_information.covariance(found, design, responsibilities, blocks)
            variances, unaided = observed_information.variances(found, covariance, contrasts)
        except np.linalg.LinAlgError:
            note = NOT_A_MAXIMUM
    if note:
        return np.full(notes.shape, np.nan), np.where(notes == "", note, note + " " + notes)
    aided = (unaided > 2 * variances).reshape(notes.shape)
    notes[aided & (notes == "")] = MOSTLY_RIDGE
    return np.sqrt(variances).reshape(notes.shape), notes
