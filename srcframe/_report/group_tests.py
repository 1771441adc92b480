"""The report's section on the tests of known groups, and their part of the methods paragraph."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from srcframe._charts.groups import GroupView, group_charts
from srcframe._charts.style import label
from srcframe._errors import listed
from srcframe._estimators.fitted import fit_of
from srcframe._inference.permutation import is_exhaustive
from srcframe._prepare.design import Design
from srcframe._report.captions import on_link
from srcframe._report.figures import Plot
from srcframe._report.group_findings import aspect_findings
from srcframe._report.markup import Html, count, join, prose, tag
from srcframe._results.comparison import GroupComparison
from srcframe._runs.groups import GROUP_FILES
from srcframe._runs.outcome import Outcome

_MOST_NAMED = 8
_BANDS = (
    "The grey band holds for all points and pairs at once, at 95%, and the line is thick and "
    "coloured where the band excludes 0."
)
_CAPTIONS = {
    "group_means": "Each subject counts once in a group's mean, however many trials it has. On the "
    "right every curve is aligned to one template, which takes out the differences in timing and "
    "leaves those in size and shape.",
    "group_timing": "Above the dotted line the first group is ahead: it gets to that point of the "
    f"curve earlier than the second. {_BANDS} Timing is not tested where the curves are flat.",
    "group_size": "The gain scales a curve's rises and falls about its average, and the level is "
    "that average. The 95% intervals hold all at once, and are thick and coloured where they "
    "exclude 0.",
    "group_shape": "The difference between the aligned means that timing, gain and level do not "
    "explain. Where the aligned values vary less than that remainder, it is their own difference, "
    f"so the line can jump. {_BANDS} A dent in one place lowers the level too, and so can show "
    "here as a small rise elsewhere.",
}


def group_parts(outcome: Outcome) -> Iterator[tuple[str, Callable[[], Html]]]:
    """The title of each part of the section, and what makes it."""
    if outcome.comparison is None or outcome.data is None:
        return
    yield "The tests", partial(_findings, outcome, outcome.comparison, outcome.data.groups)
    for entry in group_charts(outcome.comparison):
        yield entry.title, Plot(entry, _CAPTIONS[entry.kind]).html


def _findings(outcome: Outcome, comparison: GroupComparison, column: pd.Series) -> Html:
    groups = GroupView(comparison)
    rows = [tag("dt", "Design"), tag("dd", _design(comparison.design, label(column.name)))]
    for aspect, sentences in aspect_findings(groups):
        rows += [tag("dt", aspect), tag("dd", *(tag("div", text) for text in sentences))]
    aside = [
        "Each p-value allows for the whole curve and for all pairs of groups. The adjusted one "
        "also allows for there being three tests. Times are those of the aligned curves."
        + on_link(comparison.fit, "the differences in size and shape"),
        *_unadjusted(outcome),
        *groups.pairs_note,
        *groups.coordinates_note,
        f"The numbers are in {listed(f'`{name}`' for name in GROUP_FILES)}.",
    ]
    return join(tag("dl", *rows), tag("p", prose(" ".join(aside)), class_="aside"))


def _unadjusted(outcome: Outcome) -> Iterator[str]:
    if names := fit_of(outcome.model).settings.adjust_for:
        yield f"The comparison of the groups is not adjusted for {listed(names)}."


def _design(design: Design, column: str) -> str:
    names = [f"“{label(name)}”" for name in design.names]
    if not design.is_paired:
        names = [
            f"{name} ({count(n, 'subject')})" for name, n in zip(names, design.sizes, strict=True)
        ]
    which = listed(names) if len(names) <= _MOST_NAMED else f"{len(names):,} groups"
    how = "between subjects"
    if design.is_paired:
        how = f"within each of {count(design.n_subjects, 'subject')}"
    text = f"The column “{column}” holds {which}, which are compared {how}."
    if (most := design.trials.max()) > 1:
        number = " to ".join(dict.fromkeys(f"{n:,}" for n in (design.trials.min(), most)))
        where = " in each condition" * design.is_paired
        text += f" Each subject's {number} trials{where} are averaged."
    return text


def group_methods(outcome: Outcome) -> Iterator[str]:
    """The sentences of the methods paragraph on the tests."""
    if (comparison := outcome.comparison) is None:
        return
    design = comparison.design
    what = f"{len(design.names)} {'conditions' if design.is_paired else 'groups'}"
    how = "by this fit"
    if comparison.fit is not fit_of(outcome.model):
        how = "by a further fit of one cluster"
    aspects = "timing, " * bool(comparison.fit.model.m) + "size (gain and level) and shape"
    yield (
        f"To compare the {what}, each curve's departure from one common template, given {how}, "
        f"was divided into {aspects}."
    )
    yield from _unadjusted(outcome)
    if design.trials.max() > 1:
        yield f"Each subject's trials were averaged{' in each condition' * design.is_paired}."
    unpaired = "pooled-variance t" if design.is_balanced else "Welch t"
    statistic = "paired t" if design.is_paired else unpaired
    permutations = f"{comparison.n_permutations:,} random permutations"
    if is_exhaustive(design, comparison.n_permutations):
        permutations = "all permutations"
    permutations += " within subjects" if design.is_paired else " of the subjects"
    yield (
        f"For each aspect, the largest squared {statistic} statistic over all points"
        f"{' and pairs' * (len(design.names) > 2)} was referred to its distribution under "
        f"{permutations} (Nichols and Holmes, 2002), which also gave simultaneous 95% bands for "
        "the differences."
    )
    if not design.is_paired and not design.is_balanced:
        yield "In these permutations, each mean was rescaled for its number of trials."
    yield "The p-values were adjusted for these tests by the distribution of their minimum."
