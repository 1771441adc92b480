"""How a cluster looks, and how the user's words get onto a figure."""

from typing import Any

from srcframe._palette import COLOURS, MARKERS

# Without these, matplotlib reads what stands between dollar signs as a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
GREY = "0.45"
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2)))


def colour(cluster: int) -> str:
    """Return a cluster's colour. It is never black, which is kept for the means."""
    return COLOURS[cluster % (len(COLOURS) - 1)]


def marker(cluster: int) -> str:
    return MARKERS[cluster % (len(MARKERS) - 1)]


def dashes(cluster: int) -> Any:
    return _DASHES[cluster % len(_DASHES)]


def marked(cluster: int) -> dict[str, Any]:
    """Return the style of a cluster's line among others. Staggered marks let equal lines show."""
    return {
        "color": colour(cluster),
        "linestyle": dashes(cluster),
        "marker": marker(cluster),
        "markevery": (4 + 7 * cluster % 16, 20),
        "markersize": 6,
        "markeredgecolor": "white",
        "markeredgewidth": 0.6,
        "linewidth": 1.7,
    }


def label(name: object, most: int = 32) -> str:
    """Return a name on one line, and short enough to leave room for the data.

    It is cut in the middle, since names often differ at the end.
    """
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(name))
    return text if len(text) <= most else f"{text[: most - 11]}…{text[-10:]}"
