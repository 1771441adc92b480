"""Assembles the report's page, and writes it to a file."""

import os
import warnings
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from pathlib import Path

import pandas as pd

from srcframe._drafts import replacing
from srcframe._errors import InputError, SrcframeWarning
from srcframe._estimators.src import SRC, fit_of
from srcframe._files.output.writers import _plain
from srcframe._files.spec.yaml_syntax import to_yaml
from srcframe._report import figures, tables
from srcframe._report.findings import findings, headline
from srcframe._report.markup import Html, count, join, prose, table, tag
from srcframe._runs.outcome import Outcome, failure
from srcframe._runs.run import versions
from srcframe.plots._view import View

# The browser then runs and fetches nothing, whatever the page may hold.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def write_report(
    model: SRC, path: str | os.PathLike[str], *, reference: int = 0, level: float = 0.95
) -> None:
    """Write a fit's findings, plots and tables as one HTML file that opens offline.

    The file shows subjects' curves and some of their ids: guard it like the data.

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
    failures: list[str] = []

    def attempt(title: str, make: Callable[[], Html]) -> Html:
        try:
            return make()
        except Exception as error:
            failures.append(failure(f"The report's {title!r}", error))
            return tag("p", failures[-1], class_="warning")

    def part(title: str, make: Callable[[], Html]) -> Html:
        return tag("section", tag("h3", title), attempt(title, make))

    sections = {
        "What was found": [attempt("What was found", partial(findings, outcome))],
        "Plots": [part(plot.title, plot.html) for plot in figures.planned(outcome.model)],
        "Tables": [part(*planned) for planned in tables.planned(outcome)],
        "Spec and versions": [_provenance(outcome)],
    }
    anchors = {title: title.lower().replace(" ", "-") for title in sections}
    body = [
        tag("h1", headline(outcome)),
        tag("p", _scope(outcome), class_="aside"),
        tag("nav", *(tag("a", title, href=f"#{anchor}") for title, anchor in anchors.items())),
        _warnings([*outcome.summary["warnings"], *failures]),
    ]
    for title, parts in sections.items():
        body += [tag("h2", title, id=anchors[title]), *parts]
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", **{"http-equiv": "Content-Security-Policy"}, content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"srcframe: {headline(outcome)}"),
        tag("style", Html((files(__package__) / "page.css").read_text(encoding="utf-8"))),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', *body), lang='en')}\n", failures


def _scope(outcome: Outcome) -> str:
    names, values = outcome.summary["coordinates"], outcome.summary["n_observations"]
    what = ", ".join(names) if len(names) <= 6 else count(len(names), "coordinate")
    sample = fit_of(outcome.model).sample
    trials = sum(trial is not None for trial in sample.trials or ())
    first = "the classes" if outcome.summary["classes"] else "the largest"
    within = f" in {count(trials, 'trial')}" if trials else " in all"
    return (
        f"Curves of {what}; {count(values, 'value')}{within}. Clusters count from 0, {first} first."
    )


def _warnings(texts: list[str]) -> Html:
    if not texts:
        return tag("p", "The fit gave no warnings.", class_="calm")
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
    return join(tag("p", prose(how)), both)
