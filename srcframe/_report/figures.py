"""The report's plots: as many as can be read, and no more points than a page can hold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from srcframe._charts.catalogue import Entry, catalogue
from srcframe._charts.contrasts import Contrasts
from srcframe._charts.view import MOST_CLUSTERS, View
from srcframe._estimators.fitted import Fitted, fit_of
from srcframe._report import svg
from srcframe._report.captions import caption
from srcframe._report.markup import Html, prose, tag

# A point takes about six bytes.
_MOST_POINTS_IN_ALL = 750_000
# A panel is at most 450 pixels wide.
_MOST_POINTS = 500
_MOST_CURVES = 200
# A path's markup takes as many bytes as so many of its points.
_OVERHEAD = 8


@dataclass(frozen=True)
class Plot:
    entry: Entry
    caption: str

    def html(self) -> Html:
        words = tag("figcaption", prose(self.caption)) if self.caption else ""
        return tag("figure", words, svg.draw(self.entry.make()))


class Figures:
    """The plots of one report. All draw the same curves, among them the `featured` subjects'."""

    def __init__(self, model: Fitted, featured: Sequence[int]) -> None:
        count, curves = model.n_clusters_, fit_of(model).sample.curves
        self._most = {"curves": 4 if count <= 12 else 3, "membership": 6 if count <= 6 else 2}
        # Observed, aligned and the slider's start for each coordinate; a trajectory; two warps.
        copies = 3 * min(len(curves.coordinates), self._most["curves"]) + 3
        length = np.minimum(np.diff(curves.offsets), _MOST_POINTS).mean() + _OVERHEAD
        sizes = np.bincount(model.labels_[fit_of(model).sample.owner])[:MOST_CLUSTERS]
        drawn = np.minimum.outer(np.arange(1, _MOST_CURVES + 1), sizes).sum(axis=1)
        self._max_curves = max(int(np.sum(drawn * length * copies <= _MOST_POINTS_IN_ALL)), 1)
        self.contrasts = Contrasts(View(model, featured, _MOST_POINTS))

    def planned(self) -> Iterator[Plot]:
        entries = list(catalogue(self.contrasts, self._max_curves, scrolls=True))
        for entry in entries:
            most = self._most.get(entry.kind, 1)
            if (entry.place or 0) >= most:
                continue
            text = caption(entry.kind, self.contrasts.view.fit, entry.place)
            if not entry.place and (total := sum(e.kind == entry.kind for e in entries)) > most:
                text += (
                    f" The report has the first {most} of {total} such plots; "
                    f"`srcframe.plots.{entry.kind}` draws any."
                )
            yield Plot(entry, text)
