"""The views that `views: auto` and `views: always` use."""

from srcframe.seams import View
from srcframe.seams._registry import resolve


def usual_views() -> list[View]:
    """Views that ignore different things, so that most kinds of group are clear in some."""
    fine = {"name": "convolution", "points": 512}
    options = [
        {"name": "elastic"},
        {"name": "elastic", "derivative": True},
        fine,
        fine | {"derivative": True},
        fine | {"derivative": True, "smooth": False},
        {"name": "correlation"},
        {"name": "pointwise"},
        {"name": "interval-quantiles"},
        {"name": "band-powers"},
    ]
    return [resolve(View, each) for each in options]
