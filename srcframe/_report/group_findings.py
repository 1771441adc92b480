"""How known groups differ in timing, size and shape, and where, in sentences."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from srcframe._charts.groups import GroupView, excludes_zero, stretches
from srcframe._errors import listed
from srcframe._report.markup import count, number
from srcframe._report.moments import moment, time_name

_MOST_STRETCHES = 4
_LEAK = (
    "A change of shape can also pass for one of timing or size, since a higher flank looks like an "
    "earlier one. Look for each difference in the observed means below before you report it."
)


def aspect_findings(groups: GroupView) -> Iterator[tuple[str, list[str]]]:
    """For each aspect, the result of its test, and then a sentence on each difference found."""
    comparison, describe = groups.comparison, {"timing": _timing, "size": _size, "shape": _shape}
    for aspect, _, p_value, adjusted in comparison.tests.itertuples(index=False):
        rows = comparison.pairwise[comparison.pairwise["aspect"] == aspect]
        result = f"({_p_text(p_value)}; adjusted, {_p_text(adjusted)})"
        beyond = " in more than timing and size" * (aspect == "shape")
        if aspect == "timing" and not comparison.fit.model.m:
            text = "It is not tested, since the model has no warps."
        elif np.isinf(rows["upper"]).any():
            text = f"There are too few subjects to show a difference, or to give bands {result}."
        elif not excludes_zero(rows).any():
            text = f"No difference was found {result}. The bands show how large one could be."
        elif adjusted < round(1 - comparison.level, 12):
            text = f"The groups differ{beyond} {result}."
        else:
            text = (
                f"The groups may differ{beyond}, but not once three tests are allowed for {result}."
            )
        details = (each for pair in groups.pairs for each in describe[aspect](groups, pair))
        yield aspect.capitalize(), [text, *details]
    is_found = comparison.tests.set_index("aspect")["p_value"] < round(1 - comparison.level, 12)
    if is_found["shape"] and is_found.sum() > 1:
        yield "Caution", [_LEAK]


def _p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def _timing(groups: GroupView, pair: int) -> Iterator[str]:
    rows, (group, reference) = groups.comparison.rows(pair, "timing"), groups.names(pair)
    scale, unit = groups.lengths.scale, f" {groups.lengths.unit}".rstrip()
    if groups.view.units.per_subject:
        scale, unit = 100, "%"
    if text := _along(groups, rows, ("later", "earlier"), scale, unit):
        yield f"Compared with {reference}, {group} is {text}."


def _shape(groups: GroupView, pair: int) -> Iterator[str]:
    group, reference = groups.names(pair)
    for name in groups.coordinates:
        rows = groups.comparison.rows(pair, "shape", name)
        if text := _along(groups, rows, ("lower", "higher"), 1, ""):
            yield f"Compared with {reference}, the {name} of {group} is {text}."


def _size(groups: GroupView, pair: int) -> Iterator[str]:
    (group, reference), parts = groups.names(pair), []
    for name in None, *groups.coordinates:
        if not excludes_zero(row := groups.comparison.rows(pair, "size", name))[0]:
            continue
        difference, *ends = row[["difference", "lower", "upper"]].to_numpy()[0]
        sizes = np.array([abs(difference), *sorted(np.abs(ends))])
        if name is None:
            word = "larger" if difference > 0 else "smaller"
            size = "{}% ({}% to {}%)".format(*map(number, 100 * sizes))
            parts.append(f"rises and falls that are {word} by {size} of the template's")
        else:
            word = "higher" if difference > 0 else "lower"
            size = "{} ({} to {})".format(*map(number, sizes))
            parts.append(f"a level of {name} that is {word} by {size}")
    if parts:
        yield f"Compared with {reference}, {group} has {listed(parts)}."


def _along(
    groups: GroupView, rows: pd.DataFrame, words: tuple[str, str], scale: float, unit: str
) -> str:
    """Name the stretches in which the band excludes 0, each with its largest difference."""
    view, differences = groups.view, scale * rows["difference"].to_numpy()
    runs = stretches(excludes_zero(rows) * np.sign(differences))
    largest = sorted(runs, key=lambda run: -np.abs(differences[run]).max())[:_MOST_STRETCHES]
    parts = []
    for run in sorted(largest, key=lambda run: run[0]):
        ends = list(dict.fromkeys(moment(view, t) for t in groups.comparison.grid[run[[0, -1]]]))
        where = f"{'from' if len(ends) > 1 else 'at'} {time_name(view)}{' to '.join(ends)}"
        where += " of the duration" * view.units.per_subject
        size = "up to " * (len(run) > 1) + number(np.abs(differences[run]).max())
        parts.append(f"{words[int(differences[run[0]] > 0)]} {where} (by {size}{unit})")
    if rest := len(runs) - len(largest):
        return f"{listed(parts)}, with smaller differences in {count(rest, 'further place')}"
    return listed(parts)
