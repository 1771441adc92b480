"""Draws a chart as SVG, in which the page's script can find each subject's marks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from srcframe._arrays import Floats
from srcframe._charts.chart import Band, Bars, Chart, Dots, Line, Mark, Paths
from srcframe._charts.lines import stroke
from srcframe._charts.style import Look, colour
from srcframe._report.frames import UNIT, Box, Frame
from srcframe._report.markup import Html, join, tag

_PIXELS_PER_INCH = 100
# A wider panel is drawn at this width and enlarged, so that a phone need not shrink its text much.
_WIDEST = 450
_MOST_ENLARGED = 1.2
# The width in pixels that the style sheet leaves for a line of panels on each kind of screen.
_SCREENS = {"phone": 358, "tablet": 600}
_LEAST_SCALE = 0.79
_POINT = UNIT * _PIXELS_PER_INCH / 72
# The corners of matplotlib's markers, at a radius of 1.
_CIRCLE = [(np.cos(angle), np.sin(angle)) for angle in np.arange(17) * np.pi / 8]
_PLUS = [[(-1, 0), (1, 0)], [(0, -1), (0, 1)]]
_CROSS = [[(-1, -1), (1, 1)], [(-1, 1), (1, -1)]]
_SHAPES = {
    "o": np.array([_CIRCLE]),
    ".": np.array([_CIRCLE]) / 2,
    "s": 0.85 * np.array([[(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]]),
    "D": 1.2 * np.array([[(0, -1), (1, 0), (0, 1), (-1, 0), (0, -1)]]),
    "^": np.array([[(0, -1), (1, 1), (-1, 1), (0, -1)]]),
    "v": np.array([[(0, 1), (1, -1), (-1, -1), (0, 1)]]),
    **dict.fromkeys("+P", np.array(_PLUS)),
    **dict.fromkeys("xX", np.array(_CROSS)),
}


def draw(chart: Chart) -> Html:
    """Draw the legend, a grid with a picture for each panel, and the notes."""
    shown = min(_PIXELS_PER_INCH * chart.size[0] / chart.across, _MOST_ENLARGED * _WIDEST)
    width = min(shown, _WIDEST)
    size = width, _PIXELS_PER_INCH * max(chart.height * width / shown, 1.5)
    frames = [(Box if chart.solid else Frame)(panel, *size) for panel in chart.panels]
    margin = max(frame.margin for frame in frames)
    for frame in frames:
        frame.margin = margin
        if chart.is_to_scale:
            frame.equalise()
    panels = [
        _panel(frame, before, chart.overlaid)
        for before, frame in zip([frames[0], *frames], frames, strict=False)
    ]
    lines = (mark for panel in chart.panels for mark in panel.marks if isinstance(mark, Line))
    keys = dict(chart.keys) | {line.key: line.look for line in lines if line.key}
    style = f"--across:{chart.across};--panel:{width:.0f}px;max-width:{shown * chart.across:.0f}px"
    for screen, room in _SCREENS.items():
        style += f";--on-{screen}:{_fitting(chart, room / (_LEAST_SCALE * width))}"
    return join(
        tag("p", *(_key(*pair) for pair in keys.items()), class_="legend") if keys else "",
        tag("div", *panels, class_="panels", style=style),
        tag("p", " ".join(chart.notes), class_="aside") if chart.notes else "",
    )


def _fitting(chart: Chart, room: float) -> int:
    """How many panels go in a line with room for so many, without parting a cluster's panels."""
    group, most = len(chart.groups[0]), min(chart.across, int(room))
    return max(n for n in range(1, max(most, 1) + 1) if n % group == 0 or group % n == 0)


def _panel(frame: Frame, before: Frame, overlaid: bool) -> Html:
    panel = frame.panel
    marks = sorted(panel.marks, key=lambda mark: mark.look.layer if isinstance(mark, Line) else 1)
    drawn = (part for mark in marks for part in _mark(mark, frame, before, overlaid))
    picture = tag(
        "svg",
        frame.axes(),
        *drawn,
        viewBox=f"0 0 {frame.width} {frame.height}",
        role="img",
        aria_label=panel.title or f"{panel.y.label} against {panel.x.label}",
    )
    kind = "panel"
    if any(isinstance(mark, Paths) and mark.origins for mark in marks):
        kind += " moves" + " rescales" * (frame.ends["x"] != before.ends["x"])
    indent = f"margin-left:{100 * frame.margin / frame.width:.0f}%"
    title = panel.title.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
    return tag("div", tag("p", title, style=indent) if title else "", picture, class_=kind)


def _mark(mark: Mark, frame: Frame, before: Frame, overlaid: bool) -> Iterator[Html]:
    match mark:
        case Line():
            yield _line(frame.place(mark.points), mark.look)
        case Paths():
            yield tag("g", *_paths(mark, frame, before), **_pen(stroke(mark, overlaid)))
        case Dots():
            dots = zip(mark.subjects.tolist(), frame.place(mark.points), strict=True)
            pen = _pen(Look(colour(mark.cluster), 4.5, alpha=mark.alpha))
            yield tag("g", *(_subject(subject, point[None]) for subject, point in dots), **pen)
        case Band():
            outline = np.c_[np.r_[mark.x, mark.x[::-1]], np.r_[mark.lower, mark.upper[::-1]]]
            yield tag("path", d=_path(frame.place(outline)), fill=mark.colour, opacity=mark.alpha)
        case Bars():
            sides = mark.x + mark.width * np.array([-0.5, 0.5, 0.5, -0.5])
            for bottom, height, fill in zip(mark.bottoms, mark.heights, mark.colours, strict=True):
                outline = np.c_[sides, bottom + height * np.array([0, 0, 1, 1])]
                yield tag("path", d=_path(frame.place(outline)), fill=fill)


def _paths(mark: Paths, frame: Frame, before: Frame) -> Iterator[Html]:
    for i, (points, subject) in enumerate(zip(mark.paths, mark.subjects, strict=True)):
        origins = None if mark.origins is None else before.fraction("x", mark.origins[i])
        yield _subject(
            subject, frame.place(points), None if origins is None else frame.across(origins)
        )


def _subject(subject: int, places: Floats, origins: Floats | None = None) -> Html:
    """A subject's line or dot. `data-from` has each x before alignment, as steps like the path's.

    There are thousands, and they hold only numbers, so they are spared the work of `tag`.
    """
    dot = ' class="dot"' * (len(places) == 1)
    moved = "" if origins is None else f' data-from="{_listed(_steps(origins))}"'
    return Html(f'<path data-subject="{subject:d}" d="{_path(places)}"{moved}{dot}/>')


def _line(places: Floats, look: Look) -> Html:
    parts = []
    if look.width:
        # A missing value breaks the line.
        runs = np.split(places, np.flatnonzero(~np.isfinite(places).all(axis=1)))
        runs = [run[np.isfinite(run).all(axis=1)] for run in runs]
        path = "".join(_path(run) for run in runs if len(run))
        halo = Look("white", look.width + 1.2, alpha=0.7)
        parts += [tag("path", d=path, **_pen(each)) for each in [halo] * look.has_halo + [look]]
    if look.marker:
        first, step = look.every or (0, 1)
        centres = (each for each in places[first::step] if np.isfinite(each).all())
        shape = _SHAPES[look.marker] * look.size * _POINT / 2
        path = "".join(_path(centre + outline) for centre in centres for outline in shape)
        pen = _pen(replace(look, width=1, dashes=())) | {"fill": look.fill or look.colour}
        parts.append(tag("path", d=path, **pen))
    return tag("g", *parts, class_="line")


def _key(text: str, look: Look) -> Html:
    places = UNIT * np.array([[2.0, 10], [18, 10], [34, 10]])
    sample = _line(places, replace(look, every=(1, 3)))
    return tag("span", tag("svg", sample, viewBox=f"0 0 {36 * UNIT} {20 * UNIT}"), text)


def _pen(look: Look) -> dict[str, object]:
    width = look.width * _POINT
    pen: dict[str, object] = {"stroke": look.colour, "stroke_width": f"{width:.1f}"}
    if look.alpha < 1:
        pen["stroke_opacity"] = f"{look.alpha:.2f}"
    if look.dashes:
        pen["stroke_dasharray"] = " ".join(f"{width * each:.0f}" for each in look.dashes)
    return pen


def _path(places: Floats) -> str:
    """A first point, and the steps from there. A lone point gets a step of 0, to be a dot."""
    x, y, *steps = _steps(places)
    return f"M{x} {y}l{_listed(steps or [0, 0])}"


def _steps(places: Floats) -> list[int]:
    if not np.isfinite(places).all():
        raise FloatingPointError("a point to be drawn is not finite")
    steps = np.rint(places).astype(int)
    steps[1:] -= steps[:-1].copy()
    return steps.ravel().tolist()


def _listed(numbers: list[int]) -> str:
    return " ".join(map(str, numbers)).replace(" -", "-")
