"""The views that `views: auto` and `views: always` use, for each value of `cluster_by`."""

from typing import Any

from srcframe.seams import View
from srcframe.seams._registry import resolve

_ELASTIC: list[dict[str, Any]] = [{"name": "elastic"}, {"name": "elastic", "derivative": True}]
_FINE = {"name": "convolution", "points": 512}
# The minor components of size and of timing are mostly a trace of differences in shape.
_LEADING = [{"name": "pointwise", "explained": 0.9}]
_VIEWS: dict[str, list[dict[str, Any]]] = {
    # These ignore different things, so that most kinds of group are clear in some.
    "any": [
        *_ELASTIC,
        _FINE,
        _FINE | {"derivative": True},
        _FINE | {"derivative": True, "smooth": False},
        {"name": "correlation"},
        {"name": "pointwise"},
        {"name": "interval-quantiles"},
        {"name": "band-powers"},
    ],
    # A view of texture would see size and timing in how the noise was scaled and warped.
    "shape": [*_ELASTIC, {"name": "pointwise"}],
    "size": _LEADING,
    "timing": _LEADING,
}


def usual_views(cluster_by: str = "any") -> list[View]:
    return [resolve(View, each) for each in _VIEWS[cluster_by]]
