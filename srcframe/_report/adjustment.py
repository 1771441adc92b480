"""The effects of the covariates in `adjust_for` on timing and size, in words and as a table."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from srcframe._charts.view import View
from srcframe._errors import listed
from srcframe._estimators.fitted import fit_of
from srcframe._report.markup import Html, join, prose, table, tag
from srcframe._report.moments import rounded
from srcframe._report.tables import MOST_ROWS
from srcframe._runs.outcome import Outcome
from srcframe._selection.fit import Fit

TITLE = "Effects on timing and size"
_MOST_TERMS = 10
_ASPECTS = {"lead": "timing", "pace": "pace", "gain": "size"}
# What an effect does, and the words for one above 0 and for one below.
_VERBS = {
    "lead": ("the curve comes", "earlier", "later"),
    "pace": ("the curve runs", "faster", "slower"),
    "gain": ("the rises and falls are", "larger", "smaller"),
    "offset": ("the level of {} is", "higher", "lower"),
}
# A unit of time in brackets, or as the last word of a name such as `age_years`.
_UNIT = re.compile(
    r"[(\[]([^()\[\]]+)[)\]]$|(?:^|[\W_])(year|month|week|day|hour|minute|second)s?$", re.I
)


class _Contrast(NamedTuple):
    """A change in one term that a reader can picture."""

    step: float
    words: str


def adjustment_findings(outcome: Outcome) -> Iterator[tuple[str, str]]:
    if names := fit_of(outcome.model).settings.adjust_for:
        text = (
            f"The curves' timing and size were allowed to depend on {listed(names)}; see "
            f"“{TITLE}”. A template is the curve at the covariates' average, and clusters are "
            "those that remain after this adjustment."
        )
        yield "Adjustment", text


def effects_on_curves(outcome: Outcome) -> Html:
    fit, level = fit_of(outcome.model), f"{100 * outcome.level:g}%"
    found = outcome.model.results_.curve_effects(outcome.level)
    if found.empty:
        text = "This model has no warp, gain or offset on which `adjust_for` could act."
        return tag("p", prose(text))
    view = View(outcome.model)
    contrasts, (scale, unit) = dict(_contrasts(fit)), _unit_of_lead(view)
    factors = found["aspect"].map({"lead": scale, "pace": 100, "gain": 100, "offset": 1})
    factors = factors * [contrasts[term].step for term in found["term"]]
    found = found.assign(**{key: found[key] * factors for key in ("estimate", "lower", "upper")})
    found["unit"] = found["aspect"].map({"lead": unit, "pace": "%", "gain": "%", "offset": ""})
    terms = list(found.groupby("term", sort=False))[:_MOST_TERMS]
    said = (
        join(tag("dt", term), tag("dd", _sentences(contrasts[str(term)], rows, level)))
        for term, rows in terms
    )
    shown = pd.DataFrame(
        {
            "Change": [contrasts[term].words for term in found["term"]],
            "Effect on": [_heading(row) for row in found.itertuples()],
            "Estimate": found["estimate"],
            f"Lower {level}": found["lower"],
            f"Upper {level}": found["upper"],
            "p-value": ["< 0.001" if p < 0.001 else f"{p:.3f}" for p in found["p_value"]],
        }
    )
    home = "curve_effects.csv" if outcome.has_files else "model.results_.curve_effects()"
    cut = f"The first {MOST_ROWS} of {len(shown):,} rows. " * (len(shown) > MOST_ROWS)
    whole = f"{cut}The whole table is in `{home}`, with each effect for one unit of its covariate."
    return join(
        tag("dl", *said),
        tag("p", prose(" ".join(_cautions(view, set(found["aspect"]), unit)))),
        table(shown.head(MOST_ROWS)),
        tag("p", prose(whole), class_="aside"),
    )


def _contrasts(fit: Fit) -> Iterator[tuple[str, _Contrast]]:
    """A number's step is the power of ten at or below its standard deviation, as for the odds."""
    encoding = fit.transform.roles.curves
    columns = (fit.sample.data.terms * encoding.scales + encoding.centres).T
    terms = zip(encoding.terms, columns, encoding.scales, strict=True)
    for name, levels in zip(encoding.names, encoding.levels, strict=True):
        for level in [None] if levels is None else levels[1:]:
            term, values, spread = next(terms)
            if levels is not None:
                yield term, _Contrast(1, f"{name} is “{level}” and not “{levels[0]}”")
            elif len(ends := np.unique(values.round(12)) + 0.0) == 2:
                yield term, _Contrast(np.ptp(ends), f"{name} is {ends[1]:g} and not {ends[0]:g}")
            else:
                step = 10.0 ** np.floor(np.log10(spread))
                yield term, _Contrast(step, f"{name} is higher by {step:g}")


def _unit_of_lead(view: View) -> tuple[float, str]:
    """The factor on a lead, and its unit; that is empty unless the data name one."""
    form = view.curves.time_format
    if form.kind != "number":
        span = float(np.nanmedian(view.fit.sample.time_scaling.spans))
        clock = view.clock.of_lengths(form, span / 10)  # a lead is a small part of the span
        return clock.scale, clock.unit
    found = _UNIT.search(view.time_name)
    return 1.0, "" if found is None else found[1] or f"{found[2].lower()}s"


def _sentences(contrast: _Contrast, rows: pd.DataFrame, level: str) -> str:
    is_clear = (rows["lower"] > 0) | (rows["upper"] < 0)
    clear = [
        _clause(row, f"{level} interval " * (k == 0))
        for k, row in enumerate(rows[is_clear].itertuples())
    ]
    unclear = [
        _ASPECTS.get(str(row.aspect), f"the level of {row.coordinate}")
        for row in rows[~is_clear].itertuples()
    ]
    parts = [f"Where {contrast.words}, {listed(clear)}."] if clear else []
    if unclear:
        parts.append(f"There is no clear effect on {listed(unclear).replace(' and ', ' or ')}.")
    return " ".join(parts)


def _clause(row: Any, interval: str) -> str:
    verb, above, below = _VERBS[row.aspect]
    near, far = sorted([abs(row.lower), abs(row.upper)])
    # Enough digits to show the interval's width, and that its nearer end is not 0.
    resolution = max(min((far - near) / 4, near), far / 1e4)
    size, near, far = (rounded(each, resolution) for each in (abs(row.estimate), near, far))
    unit = row.unit if row.unit in ("", "%") else f" {row.unit}"
    way = above if row.estimate > 0 else below
    amount = f"{size}{unit} {way}" if unit else f"{way} by {size}"
    return f"{verb.format(row.coordinate)} {amount} ({interval}{near} to {far})"


def _heading(row: Any) -> str:
    name = f"offset of {row.coordinate}" if row.aspect == "offset" else row.aspect
    return f"{name} ({row.unit})" if row.unit else name


def _cautions(view: View, aspects: set[str], unit: str) -> Iterator[str]:
    fit = view.fit
    if len(fit.settings.adjust_for) > 1:
        yield "Each effect holds with the other covariates equal."
    if "lead" in aspects:
        yield "A lead above 0 is earlier." + f" Its unit is that of “{view.time_name}”." * (
            not unit
        )
    if aspects & {"pace", "gain"}:
        yield "Percentages are of the template's own pace or size."
    if {"gain", "offset"} <= aspects:
        yield "The level, or offset, is taken where the template passes the mean of all values."
    if (links := fit.transform.standardiser.links) and aspects & {"gain", "offset"}:
        yield f"For {listed(list(links))}, size and level are on the link's scale."
    if "lead" in aspects and aspects & {"gain", "offset"}:
        yield (
            "Read a covariate's effects together. Where a curve only rises or only falls, a change "
            "of timing looks much like one of size or level, so one effect can offset another."
        )
    yield "These are associations, and the intervals make no allowance for looking at many."
