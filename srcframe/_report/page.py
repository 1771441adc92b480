"""Assembles the report's page, and writes it to a file."""

import hashlib
import os
import warnings
from base64 import b64encode
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import pandas as pd

from srcframe._charts.view import View
from srcframe._drafts import replacing
from srcframe._errors import InputError, SrcframeWarning
from srcframe._estimators.fitted import fit_of
from srcframe._files.output.writers import _plain
from srcframe._files.spec.yaml_syntax import to_yaml
from srcframe._report import adjustment, tables
from srcframe._report.cycles import cycle_parts
from srcframe._report.differences import sentences
from srcframe._report.figures import Figures
from srcframe._report.findings import findings, headline
from srcframe._report.group_tests import group_parts
from srcframe._report.groups import covariates_by_cluster, known_groups, other_grouping
from srcframe._report.landmarks import landmark_parts
from srcframe._report.markup import Html, count, join, prose, table, tag
from srcframe._report.members import Members
from srcframe._report.methods import methods
from srcframe._report.verdict import verdict
from srcframe._runs.outcome import Outcome, failure
from srcframe._runs.run import versions

if TYPE_CHECKING:
    from srcframe._estimators.src import SRC

T = TypeVar("T")

# The sections in order, and the kinds of part that each holds.
_SECTIONS = {
    "What was found": ["findings"],
    adjustment.TITLE: ["curve_effects"],
    "How the groups differ": ["group_tests"],
    "Are the clusters real": ["separation", "gaps"],
    "The clusters": ["cards", "classification", "truth", "confusion"],
    "The cycles": ["cycles"],
    "The curves": ["curves", "trajectories"],
    "Landmarks": ["landmarks"],
    "Members": ["members"],
    "How clusters differ": ["templates", "differences", "measures"],
    "Covariates": ["covariates", "effects", "membership"],
    "Within clusters": ["phases", "warps", "modes", "variation"],
    "How many clusters": ["selection", "splits", "scores"],
    "Other groupings": ["alternatives"],
    "Methods": ["methods"],
    "Checks": ["outliers", "wild_values", "convergence", "starts", "variances"],
    "Spec and versions": ["provenance"],
}


def write_report(
    model: "SRC", path: str | os.PathLike[str], *, reference: int = 0, level: float = 0.95
) -> None:
    """Write a fit's findings, plots and tables as one HTML file that opens offline.

    The file shows the subjects' ids and curves: guard it like the data. It fetches nothing, and
    reads without its script, which adds pointing, the slider, search and sorting.

    To stay small and legible, it draws at most 200 curves of a cluster, and fewer if they are long;
    500 points of a curve; four coordinates, or three beyond 12 clusters; and six covariates, or two
    beyond six clusters. It lists up to 20,000 members, and 20 rows of other tables. Whatever is
    left out is stated in its place. So is a part that fails, which is also a warning.

    The report gives a number's odds ratio for a stated step: the power of ten at or below its
    standard deviation.

    Parameters
    ----------
    model : SRC
        A fitted or loaded model.
    path : str or path
        The file to write or replace. It ends in .html, and its folder must exist.
    reference : int, default=0
        The cluster against which the covariates' effects are given.
    level : float, default=0.95
        The confidence level of the effects' intervals. Template bands stay at 95%.

    Examples
    --------
    >>> from pathlib import Path
    >>> from srcframe import SRC, simulate, write_report
    >>> data = simulate(1, b1=0.5, group_sizes=(8, 8), n_points=20)
    >>> model = SRC(n_clusters=2).fit(data.curves, data.covariates)
    >>> write_report(model, "report.html")
    >>> Path("report.html").exists()
    True
    """
    fit, target = View(model).fit, Path(os.path.realpath(path))
    if Path(path).suffix.lower() not in (".html", ".htm") or target.is_dir():
        raise InputError(f"{path} is no name for a report. Give a file that ends in .html.")
    effects = model.results_.effects(reference, level)
    summary = model.results_.summary() | {"versions": versions(fit.settings)}
    spec = {
        "model": model.settings_,
        "effects": {"reference": int(reference), "level": float(level)},
    }
    page, failures = render(Outcome(model, summary, spec, effects, has_files=False))
    try:
        with replacing(target) as draft:
            draft.write_text(page, encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"Cannot write the report to {path}: {error.strerror}. Choose a folder that exists, "
            "and that you may write to."
        ) from None
    for text in failures:
        warnings.warn(text, SrcframeWarning, stacklevel=2)


def render(outcome: Outcome) -> tuple[str, list[str]]:
    """The page, and a warning for each part of it that failed."""
    parts = _Parts(outcome)
    sections = {
        title: held
        for title, kinds in _SECTIONS.items()
        if (held := [part for kind in kinds for part in parts.by_kind.get(kind, ())])
    }
    if "The curves" in sections:
        sections["The curves"].insert(0, _controls(outcome))
    if outcome.model.n_clusters_ == 1:
        sections = {
            k.replace("How clusters differ", "The template"): v for k, v in sections.items()
        }
    anchors = {title: "on-" + title.lower().replace(" ", "-") for title in sections}
    style, script = (Path(__file__).with_suffix(end).read_text("utf-8") for end in (".css", ".js"))
    body = [
        tag("h1", headline(outcome)),
        tag("p", _scope(outcome), class_="aside"),
        tag("nav", *(tag("a", title, href=f"#{anchor}") for title, anchor in anchors.items())),
        verdict(outcome),
        _warnings([*outcome.summary["warnings"], *parts.failures]),
        *(
            tag("div", tag("h2", title, id=anchors[title]), *held)
            for title, held in sections.items()
        ),
        tag("script", Html(script)),
    ]
    # The browser then runs this one script and fetches nothing, whatever else the page may hold.
    digest = b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"srcframe: {headline(outcome)}"),
        tag("style", Html(style)),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', *body), lang='en')}\n", parts.failures


class _Parts:
    """Every part of the page, by its kind. One that fails leaves its error, and costs no other."""

    def __init__(self, outcome: Outcome) -> None:
        self.by_kind: dict[str, list[Html]] = {}
        self.failures: list[str] = []
        model = outcome.model
        self._add("findings", "What was found", partial(findings, outcome), is_headed=False)
        if fit_of(model).settings.adjust_for:
            effects = partial(adjustment.effects_on_curves, outcome)
            self._add("curve_effects", adjustment.TITLE, effects, is_headed=False)
        for title, make in group_parts(outcome):
            self._add("group_tests", title, make)
        for title, make in cycle_parts(outcome):
            self._add("cycles", title, make)
        for title, make in landmark_parts(outcome):
            self._add("landmarks", title, make)
        members = self._attempt("members", "Members", partial(Members, outcome))
        figures = Figures(model, members.featured if members else ())
        if members:
            said = self._attempt("cards", "Differences", partial(sentences, figures.contrasts))
            self._add("cards", "The clusters", partial(members.cards, said or {}), is_headed=False)
            self._add("members", "Members", members.table, is_headed=False)
        if outcome.truth is not None:
            counts = partial(known_groups, outcome.truth, model.labels_, model.n_clusters_)
            self._add("truth", "Clusters against known groups", counts)
        if fit_of(model).transform.encoding.names:
            described = partial(covariates_by_cluster, figures.contrasts.view)
            self._add("covariates", "Covariates by cluster", described)
        for plot in self._attempt("curves", "Plots", lambda: list(figures.planned())) or ():
            self._add(plot.entry.kind, plot.entry.title, plot.html)
        for planned in tables.planned(outcome):
            self._add(*planned)
        others = self._attempt("alternatives", "Other groupings", model.results_.alternatives)
        for aspect in [] if others is None else others.columns[1:]:
            self._add("alternatives", f"By {aspect}", partial(other_grouping, model, aspect))
        self._add("methods", "Methods", partial(methods, outcome), is_headed=False)
        self._add("provenance", "Spec", partial(_provenance, outcome), is_headed=False)

    def _add(self, kind: str, title: str, make: Callable[[], Html], is_headed: bool = True) -> None:
        if (made := self._attempt(kind, title, make)) is not None:
            section = tag("section", tag("h3", title) if is_headed else "", made)
            self.by_kind.setdefault(kind, []).append(section)

    def _attempt(self, kind: str, title: str, make: Callable[[], T]) -> T | None:
        try:
            return make()
        except Exception as error:
            self.failures.append(text := failure(f"The report's {title!r}", error))
            self.by_kind.setdefault(kind, []).append(tag("p", text, class_="warning"))
            return None


def _controls(outcome: Outcome) -> Html:
    """The slider and a hint, which show only where the script runs."""
    slider = tag(
        "input", type="range", id="alignment", value=100, autocomplete="off", aria_label="Alignment"
    )
    hint = "Point at a curve to name it. Click or tap to keep it lit, and again to release it."
    is_aligned = fit_of(outcome.model).model.m > 0
    moves = tag("label", "Observed", slider, "Aligned") if is_aligned else ""
    return tag("p", moves, tag("span", hint, class_="aside"), class_="tool sticky")


def _scope(outcome: Outcome) -> str:
    names, values = outcome.summary["coordinates"], outcome.summary["n_observations"]
    sample = fit_of(outcome.model).sample
    units = sample.curves.units
    names = [f"{name} ({units[name]})" if name in units else name for name in names]
    what = ", ".join(names) if len(names) <= 6 else count(len(names), "coordinate")
    trials = sum(trial is not None for trial in sample.trials or ())
    first = "the classes" if outcome.summary["classes"] else "the largest"
    within = f" in {count(trials, 'trial')}" if trials else " in all"
    order = f" Clusters count from 0, {first} first." * (outcome.model.n_clusters_ > 1)
    return f"Curves of {what}; {count(values, 'value')}{within}.{order}"


def _warnings(texts: list[str]) -> Html:
    if not texts:
        return tag(
            "p", "There were no warnings about the input or the computation.", class_="aside"
        )
    items = tag("ul", *(tag("li", prose(text)) for text in texts))
    return tag("div", tag("strong", count(len(texts), "warning")), items, class_="warning")


def _provenance(outcome: Outcome) -> Html:
    how = "With the same data, the arguments of `SRC` under `model` reproduce the fit."
    how += " The versions are those installed when this report was written."
    if outcome.has_files:
        how = "This spec, saved as `spec.yaml` with the results, reproduces them in `srcframe run`."
    if chosen := outcome.summary["chosen"]:
        how += f" Chosen from the data: {', '.join(f'`{key}`' for key in chosen)}."
    used = pd.DataFrame(outcome.summary["versions"].items(), columns=["Software", "Version"])
    both = tag("div", tag("pre", to_yaml(_plain(outcome.spec))), table(used), class_="beside")
    return join(
        tag("p", prose(how)), tag("details", tag("summary", "The spec and the versions"), both)
    )
