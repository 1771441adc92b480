"""The frame of a panel in SVG: where data land in it, and its axes."""

import numpy as np

from srcframe._arrays import Floats
from srcframe._charts.chart import Panel, padded
from srcframe._report.markup import Html, join, tag
from srcframe._report.ticks import Ticks, ticks

UNIT = 4
"""Places are whole numbers, which keeps the page small, and a pixel has so many units."""
_LETTER = 7.2 * UNIT
_LINE = 14 * UNIT
# Where the box's three edges point on the page, for an eye that is above it and to its right.
_PROJECTION = np.array([[0.866, -0.25], [0.5, 0.433], [0.0, 0.866]])


def limits(panel: Panel, letter: str) -> tuple[float, float]:
    ends = panel.axis(letter).limits
    if ends is None and len(extent := panel.extent(letter)):
        low, high = _scaled(panel, letter, extent)
        ends = tuple(_scaled(panel, letter, np.array(padded(low, high)), inverse=True))
    # Ends that differ only by rounding leave no room for ticks.
    if ends is not None and abs(ends[1] - ends[0]) <= 1e-13 * abs(ends[0]):
        ends = padded(ends[0], ends[0])
    return ends or (0.0, 1.0)


def _scaled(panel: Panel, letter: str, values: Floats, inverse: bool = False) -> Floats:
    if (linear := panel.axis(letter).linear_within) is None:
        return values
    return linear * np.sinh(values) if inverse else np.arcsinh(values / linear)


class Frame:
    """Flat axes. All the panels of a chart get one `margin` for the ticks of y, to line up."""

    letters = "xy"

    def __init__(self, panel: Panel, width: float, height: float) -> None:
        self.panel, self.width, self.height = panel, round(UNIT * width), round(UNIT * height)
        self.ends = {letter: limits(panel, letter) for letter in self.letters}
        self.ticks = {letter: self._ticks(letter) for letter in self.letters}
        longest = max((len(text) for _, text in self.ticks["y"]), default=0)
        self.margin = min(_LETTER * longest + 2 * _LINE, 0.6 * self.width)
        has_two_lines = any("\n" in text for _, text in self.ticks["x"])
        self._bottom = self.height - (2.7 + has_two_lines) * _LINE

    def _ticks(self, letter: str) -> Ticks:
        room = self.width / 60 if letter == "x" else self.height / 36
        low, high = sorted(self.ends[letter])
        return ticks(self.panel.axis(letter), low, high, int(np.clip(room / UNIT, 4, 8)))

    def equalise(self) -> None:
        """Widen one axis, so that a unit is as long on both."""
        lengths = np.array([self.width - self.margin - _LINE, self._bottom - _LINE / 2])
        ends = np.array([self.ends["x"], self.ends["y"]])
        halves = lengths * (np.ptp(ends, axis=1) / lengths).max() / 2
        for letter, middle, half in zip("xy", ends.mean(axis=1), halves, strict=True):
            self.ends[letter] = middle - half, middle + half
        self.ticks["x"] = self._ticks("x")

    def fraction(self, letter: str, values: Floats) -> Floats:
        """How far along an axis the values lie, from 0 to 1."""
        low, high = _scaled(self.panel, letter, np.array(self.ends[letter]))
        return (_scaled(self.panel, letter, values) - low) / (high - low)

    def across(self, fraction: Floats) -> Floats:
        return self.margin + fraction * (self.width - self.margin - _LINE)

    def place(self, points: Floats) -> Floats:
        """Points (n, 2) as places on the page."""
        up = self.fraction("y", points[:, 1]) * (self._bottom - _LINE / 2)
        return np.column_stack([self.across(self.fraction("x", points[:, 0])), self._bottom - up])

    def axes(self) -> Html:
        left, bottom, right = round(self.margin), round(self._bottom), self.width - _LINE
        rules, numbers = [f"M{left} {_LINE // 2}V{bottom}H{right}"], []
        for place, words in self.ticks["x"]:
            x = self.place(np.array([[place, self.ends["y"][0]]]))[0, 0]
            rules.append(f"M{x:.0f} {bottom}v{4 * UNIT}")
            for i, line in enumerate(words.split("\n")):
                numbers.append(_text(line, x, bottom + (1.15 + i) * _LINE))
        numbers.append(
            _label(
                self.panel.x.label, (left + right) / 2, self.height - 5 * UNIT, self.width - left
            )
        )
        sides = [
            _label(self.panel.y.label, -bottom / 2, 0.8 * _LINE, bottom, transform="rotate(-90)")
        ]
        for place, words in self.ticks["y"]:
            y = self.place(np.array([[self.ends["x"][0], place]]))[0, 1]
            rules.append(f"M{left} {y:.0f}h{-4 * UNIT}")
            sides.append(_text(words, left - 6 * UNIT, y + 4 * UNIT, class_="end"))
        rule = tag("path", d="".join(rules), class_="rule")
        return join(rule, tag("g", *numbers, class_="times"), *sides)


class Box(Frame):
    """Axes in space, under an orthographic projection."""

    letters = "xyz"

    def place(self, points: Floats) -> Floats:
        fractions = [self.fraction(*pair) for pair in zip("xyz", points.T, strict=True)]
        return self._project(np.column_stack(fractions))

    def _project(self, fractions: Floats) -> Floats:
        size = min(self.width - 7 * _LINE, self.height - 2 * _LINE) / 1.55
        centre = np.array([self.width, self.height - _LINE]) / 2
        return centre + size * ((fractions - 0.5) @ _PROJECTION) * [1, -1]

    def axes(self) -> Html:
        walls = ["000", "100", "110", "111", "011", "001", "000", "010", "110", "010", "011"]
        corners = self._project(np.array([list(map(float, corner)) for corner in walls]))
        parts = [tag("path", d="M" + " ".join(f"{v:.0f}" for v in corners.flat), class_="rule")]
        edges = {
            "x": ([0, 0, 0], [-0.5, 1]),
            "y": ([1, 0, 0], [1, 0.8]),
            "z": ([0, 0, 0], [-1.2, 0.2]),
        }
        for step, (letter, (start, away)) in zip(np.eye(3), edges.items(), strict=True):
            for place, words in self.ticks[letter][:: 1 + (len(self.ticks[letter]) > 3)]:
                along = start + step * self.fraction(letter, np.array(place))
                parts.append(_text(words, *(self._project(along) + _LINE * np.array(away))))
            x, y = self._project(start + step / 2) + 2.4 * _LINE * np.array(away)
            turn = {"transform": f"rotate(-90 {x:.0f} {y:.0f})"} if letter == "z" else {}
            parts.append(_label(self.panel.axis(letter).label, x, y, self.width / 2, **turn))
        return join(*parts)


def _text(words: str, x: float, y: float, **attributes: object) -> Html:
    return tag("text", words, x=round(x), y=round(y), **attributes)


def _label(words: str, x: float, y: float, room: float, **attributes: object) -> Html:
    """An axis's label, in narrower letters if it would not fit. Lower ones could not be read."""
    if _LETTER * len(words) > 1.1 * room:
        attributes |= {"textLength": round(room), "lengthAdjust": "spacingAndGlyphs"}
    size = (12.5 if _LETTER * len(words) <= room else 11.5) * UNIT
    return _text(words, x, y, style=f"font-size:{size:.0f}px", **attributes) if words else Html()
