"""Who is in each cluster: its typical, doubtful and outlying members, and a table of everyone."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from srcframe._arrays import Ints
from srcframe._charts.contrasts import Contrasts
from srcframe._charts.style import colour, label
from srcframe._charts.view import View
from srcframe._estimators.fitted import fit_of
from srcframe._report.markup import Html, count, join, number, percent, prose, tag
from srcframe._runs.outcome import Outcome

SURE = 0.8
MOST_ROWS = 20_000
_DOUBTFUL = 0.95
_MOST_NAMED = 3
_MOST_OUTLIERS = 6
_MOST_LISTED = 15
_MOST_OPEN = 6
# As in the style sheet.
_MOST_PRINTED = 100


class Members:
    """The subjects, by their place in the user's order."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome, self._fit = outcome, fit_of(outcome.model)
        self._labels, sample = outcome.model.labels_, self._fit.sample
        self._found = outcome.model.results_.memberships()
        self._misfit = self._found["misfit"].to_numpy()
        self._lengths = np.bincount(sample.owner, np.diff(sample.curves.offsets))
        contrasts = Contrasts(View(outcome.model))
        self._levels = pd.DataFrame(contrasts.sizes["mean"] / contrasts.scales)
        wild = set(outcome.model.results_.wild_values()["subject"])
        self._with_wild_values = np.flatnonzero(self._found["subject"].isin(wild))
        # A classifier is certain of what it was told, so its doubt shows only with that withheld.
        held_out = self._fit.cross_validated
        shares = (self._fit.memberships if held_out is None else held_out)[sample.subject_place]
        is_own = np.arange(shares.shape[1]) == self._labels[:, None]
        self._own, others = shares[is_own], np.where(is_own, -1, shares)
        self._rival, self._its = others.argmax(axis=1), others.max(axis=1)

    @cached_property
    def featured(self) -> list[int]:
        """The subjects that the cards single out."""
        picks = (self._typical, self._doubtful, self._outliers)
        clusters = range(self._outcome.model.n_clusters_)
        return [i for k in clusters for pick in picks for i in pick(k).tolist()]

    def cards(self, sentences: dict[int, str]) -> Html:
        """A card for each cluster. Beyond the first few they are folded, to spare the scrolling."""
        cards = [self._card(k, sentences.get(k)) for k in range(self._outcome.model.n_clusters_)]
        first, rest = (
            (cards, [])
            if len(cards) <= _MOST_OPEN + 2
            else (cards[:_MOST_OPEN], cards[_MOST_OPEN:])
        )
        more = tag("details", tag("summary", f"The other {len(rest)} clusters"), *rest)
        text = (
            "The most typical members are the nearest to their cluster's template, among those "
            "with many values and a usual level."
        )
        if len(cards) > 1:
            text += (
                " They are picked from the surer ones, and a doubtful one has its probability in "
                "brackets. Levels, ranges and times are the medians of a cluster's subjects. Two "
                "are compared only if each lies outside the middle half of the other cluster."
            )
        if self._fit.cross_validated is not None:
            text += " Probabilities are those with the subject left out of the training."
        if sentences and self._outcome.summary["decided_by"] != "labels":
            text += (
                " The clusters were found from the curves, so they are bound to differ in them: "
                "the sentences describe how, and are no evidence that the groups are real."
            )
        return join(*first, more if rest else "", tag("p", text, class_="aside"))

    def table(self) -> Html:
        """Every subject in a row that the script can find, search and sort."""
        rest = ~np.isin(np.arange(len(self._labels)), self.featured)
        kept = np.sort(np.argsort(rest, kind="stable")[:MOST_ROWS])
        kept = kept[np.lexsort((self._misfit[kept], self._labels[kept]))]
        columns = dict(self._columns())
        head = tag("tr", *(tag("th", name, scope="col") for name in columns))
        rows = (
            tag("tr", *(tag("td", cells[i]) for cells in columns.values()), data_subject=i)
            for i in kept.tolist()
        )
        home = "memberships.csv" if self._outcome.has_files else "model.results_.memberships()"
        cut = f"{len(kept):,} of the {len(rest):,} subjects are listed. " * (len(kept) < len(rest))
        text = (
            "By cluster, the nearest to its template first. The misfit is the squared distance "
            f"from the cluster, where that of a typical subject is 1. {cut}The whole table is in "
            f"`{home}`."
        )
        search = tag("input", type="search", id="search", placeholder="a name, or “cluster 1”")
        tools = tag("label", "Search ", search), tag("output", id="matches")
        table = tag("table", tag("thead", head), tag("tbody", *rows), id="members")
        printed = f"Only the first {_MOST_PRINTED} rows are printed." * (len(kept) > _MOST_PRINTED)
        hint = "Click a heading to sort. Arrow keys move, Enter keeps a curve lit, and Esc clears."
        return join(
            tag("p", prose(text)),
            tag("p", *tools, tag("span", hint, class_="aside"), class_="tool"),
            tag("div", table, class_="long"),
            tag("p", printed, class_="aside printed"),
        )

    def _columns(self) -> Iterator[tuple[str, list[str]]]:
        found, n_clusters = self._found, self._outcome.model.n_clusters_
        yield "Subject", [label(name, 80) for name in self._fit.sample.ids]
        yield "Cluster", list(map(str, self._labels))
        if self._fit.classes:
            yield "Class", _words(found["label"])
        if self._outcome.truth is not None:
            yield "Known group", _words(self._outcome.truth)
        if n_clusters > 1:
            name = "Probability" if self._fit.cross_validated is None else "Held-out probability"
            yield name, [f"{share:.3f}" for share in self._own]
        if n_clusters > 2 and self._its.max() >= 0.001:
            rivals = zip(self._rival, self._its, strict=True)
            yield "Next likeliest", [str(k) if share >= 0.001 else "–" for k, share in rivals]
        if "stability" in found:
            yield "Stability", ["–" if np.isnan(v) else f"{v:.2f}" for v in found["stability"]]
        yield "Misfit", ["–" if np.isnan(v) else f"{v:.2f}" for v in self._misfit]
        notes = np.select([self._lengths == 0, found["outlier"]], ["no curve", "outlier"], "")
        if (notes != "").any():
            yield "Note", notes.tolist()

    def _card(self, k: int, sentence: str | None) -> Html:
        own, classes = np.flatnonzero(self._labels == k), self._outcome.summary["classes"]
        heading = f"Cluster {k}" + (f", class “{classes[k]}”" if k < len(classes) else "")
        size = f": {count(len(own), 'subject')} ({percent(len(own) / len(self._labels))})"
        rows = (join(tag("dt", topic), tag("dd", text)) for topic, text in self._facts(k, own))
        return tag(
            "section",
            tag("h3", heading + size),
            tag("p", sentence) if sentence else "",
            tag("dl", *rows) if len(own) else "",
            class_="card",
            style=f"border-color:{colour(k)}",
        )

    def _facts(self, k: int, own: Ints) -> Iterator[tuple[str, object]]:
        if (truth := self._outcome.truth) is not None:
            counts = pd.Series(_words(truth.iloc[own])).value_counts()
            parts = [f"“{name}” ({n:,})" for name, n in counts.head(_MOST_OUTLIERS).items()]
            others = counts.iloc[_MOST_OUTLIERS:].sum()
            yield "Known groups", ", ".join(parts) + f" and others ({others:,})" * bool(others)
        if self._fit.stability is not None and np.isfinite(kept := self._fit.stability.clusters[k]):
            yield "Stability", f"{kept:.2f} (1 if fits to subsamples all find the same members)"
        if len(own) <= _MOST_LISTED:
            yield "Members", self._names(own)
        if len(own) > _MOST_NAMED and len(typical := self._typical(k)):
            yield "Most typical", self._names(typical)
        if len(doubtful := self._doubtful(k)):
            notes = (f" ({self._own[i]:.2f}; next is cluster {self._rival[i]})" for i in doubtful)
            yield "Most doubtful", self._names(doubtful, notes)
        elif self._outcome.model.n_clusters_ > 1 and not self._fit.model.hard:
            yield "Most doubtful", f"None has a probability below {_DOUBTFUL}."
        if len(far := self._outliers(k)):
            rest = int(self._found["outlier"].to_numpy()[own].sum()) - len(far)
            names = self._names(far, (f" (misfit {number(self._misfit[i])})" for i in far))
            yield "Outliers", join(names, f" and {rest:,} more" * bool(rest))

    def _typical(self, k: int) -> Ints:
        own = np.flatnonzero((self._labels == k) & (self._misfit >= 0) & ~self._found["outlier"])
        if not len(own):
            return own
        # A curve of a few points is near any template, and a doubtful one is near two.
        enough = 0.9 * max(np.median(self._lengths), np.median(self._lengths[own]))
        lack = np.maximum(enough - self._lengths[own], 0)
        is_unsure = self._own[own] < min(_DOUBTFUL, np.median(self._own[own]))
        is_faulty = np.isin(own, self._with_wild_values)
        # The misfit forgives an offset, so the highest or lowest curve may have the least.
        levels = self._levels.iloc[own]
        gaps = ((levels - levels.median()) ** 2).mean(axis=1)
        order = np.lexsort((self._misfit[own], gaps > gaps.median(), is_unsure | is_faulty, lack))
        return own[order][:_MOST_NAMED]

    def _doubtful(self, k: int) -> Ints:
        own = np.flatnonzero((self._labels == k) & (self._own < _DOUBTFUL))
        return own[np.argsort(self._own[own], kind="stable")][:_MOST_NAMED]

    def _outliers(self, k: int) -> Ints:
        own = np.flatnonzero((self._labels == k) & self._found["outlier"])
        return own[np.argsort(-self._misfit[own], kind="stable")][:_MOST_OUTLIERS]

    def _names(self, subjects: Ints, notes: Iterable[str] | None = None) -> Html:
        parts: list[object] = []
        for i, note in zip(subjects.tolist(), notes or [""] * len(subjects), strict=True):
            name = tag("span", label(self._fit.sample.ids[i], 80), data_subject=i, class_="name")
            parts += [", ", name, note]
        return join(*parts[1:])


def _words(values: pd.Series) -> list[str]:
    return ["–" if pd.isna(value) else label(value, 40) for value in values]
