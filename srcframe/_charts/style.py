"""How a cluster looks, and how the user's words get onto a figure."""

from collections.abc import Mapping
from dataclasses import dataclass

from srcframe._palette import COLOURS, MARKERS

GREY = "#737373"
DASHED, DOTTED = (4, 1.5), (1, 1.5)
_DASHES = ((), DASHED, (1, 1), (5, 1.2, 1, 1.2), (8, 2))


@dataclass(frozen=True)
class Look:
    """The style of a line and of the marks on it. Sizes are in points."""

    colour: str = "black"
    width: float = 1.5
    """0 leaves only the marks."""
    dashes: tuple[float, ...] = ()
    """The lengths of dashes and gaps, in widths."""
    marker: str = ""
    """matplotlib's letter for a shape."""
    size: float = 6
    every: tuple[int, int] | None = None
    """The first point that has a mark, and the step to the next. None marks all."""
    fill: str | None = None
    """The inside of the marks, where it is not the line's colour."""
    alpha: float = 1
    has_halo: bool = False
    layer: int = 2


def colour(cluster: int) -> str:
    """Return a cluster's colour. It is never black, which is kept for the means."""
    return COLOURS[cluster % (len(COLOURS) - 1)]


def marker(cluster: int) -> str:
    return MARKERS[cluster % (len(MARKERS) - 1)]


def dashes(cluster: int) -> tuple[float, ...]:
    return _DASHES[cluster % len(_DASHES)]


def marked(cluster: int) -> Look:
    """Return the style of a cluster's line among others. Staggered marks let equal lines show."""
    every = 4 + 7 * cluster % 16, 20
    return Look(colour(cluster), 1.7, dashes(cluster), marker(cluster), 5, every)


def with_unit(name: str, units: Mapping[str, str], most: int = 32) -> str:
    """Return a coordinate's label, and after it its unit if that is known."""
    unit = f" ({label(units[name], 12)})" if name in units else ""
    return label(name, max(most - len(unit), 16)) + unit


def label(name: object, most: int = 32) -> str:
    """Return a name on one line, and short enough to leave room for the data.

    It is cut in the middle, since names often differ at the end.
    """
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(name))
    return text if len(text) <= most else f"{text[: most - 11]}…{text[-10:]}"
