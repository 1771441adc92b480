"""The figures that a run writes as files."""

import os
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from srcframe._data.dataset import Dataset
from srcframe._errors import SrcframeWarning, caught_warnings
from srcframe._files.output.folder import Writer
from srcframe._runs.landmarks import Found
from srcframe._runs.outcome import dispensable

if TYPE_CHECKING:
    from srcframe._estimators.fitted import Fitted
    from srcframe._results.comparison import GroupComparison

# Coordinates and covariates go by their place, since a name may be no name for a file.
_NAME = re.compile(r"plot_(group_)?[a-z]+(_\d+)?\.(?P<format>\w+)")
_MOST_OF_A_KIND = 12


def figures_in(folder: Path, formats: Sequence[str]) -> list[str]:
    """The files there that figures may replace. Which a fit has is known only after it."""
    with suppress(OSError):
        found = filter(None, map(_NAME.fullmatch, os.listdir(folder)))
        return [match[0] for match in found if match["format"] in formats]
    return []


def figure_writers(
    model: "Fitted",
    formats: Sequence[str],
    comparison: "GroupComparison | None" = None,
    data: Dataset | None = None,
    landmarks: Sequence[Found] = (),
) -> dict[str, Writer]:
    """Draw every plot that applies. One that fails is a warning."""
    from srcframe._charts.catalogue import catalogue
    from srcframe._charts.contrasts import Contrasts
    from srcframe._charts.cycles import cycle_charts
    from srcframe._charts.groups import group_charts
    from srcframe._charts.view import View
    from srcframe.plots._files import encode

    writers: dict[str, Writer] = {}
    with caught_warnings() as caught:
        entries = list(catalogue(Contrasts(View(model))))
        entries += group_charts(comparison) if comparison else []
        entries += cycle_charts(data)
        entries += [each.chart(View(model)) for each in landmarks]
        for entry in entries:
            stem = f"plot_{entry.kind}" + ("" if entry.place is None else f"_{entry.place + 1}")
            if (entry.place or 0) < _MOST_OF_A_KIND:
                with dispensable(f"The figure {entry.title!r}"):
                    for kind, content in encode(entry.make(), formats).items():
                        writers[f"{stem}.{kind}"] = partial(Path.write_bytes, data=content)
            elif entry.place == _MOST_OF_A_KIND:
                _warn(
                    f"Only the first {_MOST_OF_A_KIND} figures of `srcframe.plots.{entry.kind}` "
                    "are written. For others, load model.npz and call that function."
                )
    for text in dict.fromkeys(str(warning.message) for warning in caught):
        _warn(
            "No installed font has some characters of the names, so the figures show boxes there. "
            "Install a font for that script, such as one of the Noto family."
            if text.startswith("Glyph")
            else text
        )
    return writers


def _warn(text: str) -> None:
    warnings.warn(text, SrcframeWarning, stacklevel=3)
