"""A chart as plain data: a grid of panels, each with its axes and its marks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from srcframe._arrays import Floats, Ints
from srcframe._charts.style import Look, marked
from srcframe._charts.time_axis import TimeAxis
from srcframe._errors import InputError

WIDTH = 9.0
"""In inches, as are the panels' heights."""


@dataclass(frozen=True, eq=False)
class Line:
    """A line, marks, or both, at points (n, 2) or (n, 3). `key` names it in the legend."""

    points: Floats
    look: Look
    key: str | None = None


@dataclass(frozen=True, eq=False)
class Paths:
    """A cluster's curves as thin lines. A curve with gaps has several paths."""

    paths: list[Floats]
    subjects: list[int]
    cluster: int
    origins: list[Floats] | None = None
    """Where each point was before alignment, on the x axis of the panel before this one."""


@dataclass(frozen=True, eq=False)
class Dots:
    """A dot for each of these subjects."""

    points: Floats
    subjects: Ints
    cluster: int

    @property
    def alpha(self) -> float:
        return float(np.clip(5 / np.sqrt(max(len(self.points), 1)), 0.15, 0.7))


@dataclass(frozen=True, eq=False)
class Band:
    x: Floats
    lower: Floats
    upper: Floats
    colour: str
    alpha: float


@dataclass(frozen=True, eq=False)
class Bars:
    """A column of bars."""

    x: float
    width: float
    bottoms: Floats
    heights: Ints
    colours: list[str]


Mark = Line | Paths | Dots | Band | Bars


@dataclass
class Axis:
    label: str = ""
    clock: TimeAxis | None = None
    limits: tuple[float, float] | None = None
    """By default those of the marks."""
    names: list[str] | None = None
    """The ticks at 0, 1, 2, …, in place of numbers."""
    is_whole: bool = False
    linear_within: float | None = None
    """If given, the scale is logarithmic beyond this distance from 0."""
    is_common: bool = False
    """Whether the outer panels' label, and in y their ticks, may stand for this one's."""


@dataclass(eq=False)
class Panel:
    title: str = ""
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    z: Axis = field(default_factory=Axis)
    marks: list[Mark] = field(default_factory=list)

    def add(self, *marks: Mark) -> None:
        self.marks += marks

    def axis(self, name: str) -> Axis:
        return {"x": self.x, "y": self.y, "z": self.z}[name]

    def extent(self, name: str) -> Floats:
        """The marks' least and greatest value along an axis; empty if they have none."""
        column = "xyz".index(name)
        values = np.concatenate([np.empty(0), *(each[:, column] for each in self._points())])
        values = values[np.isfinite(values)]
        return np.array([values.min(), values.max()]) if len(values) else values

    def _points(self) -> Iterator[Floats]:
        for mark in self.marks:
            match mark:
                case Paths():
                    yield from mark.paths
                case Band():
                    yield from (np.c_[mark.x, edge] for edge in (mark.lower, mark.upper))
                case Bars():
                    edges = np.r_[mark.bottoms, mark.bottoms + mark.heights]
                    yield np.c_[np.full(len(edges), mark.x), edges]
                case _:
                    yield mark.points


class Chart:
    """`rows` groups of `each` panels. If only `each` axes are `given`, all groups share them.

    `given` is the number of the user's own axes, or None if the chart lays itself out. A line of
    the grid then holds `across` groups, or else `wide` panels.
    """

    def __init__(
        self,
        given: int | None,
        rows: int = 1,
        each: int = 1,
        *,
        across: int = 1,
        wide: int | None = None,
        height: float = 3.2,
        solid: bool = False,
    ) -> None:
        if given not in (None, each, rows * each):
            apart = f", or {rows * each} to keep the clusters apart" if rows > 1 else ""
            raise InputError(f"`ax` holds {given} axes. Give {each}{apart}; or an empty figure.")
        self.panels = [Panel() for _ in range(given or rows * each)]
        self.across, self.height, self.solid = wide or across * each, height, solid
        self.overlaid = len(self.panels) < rows * each
        groups = [self.panels[i : i + each] for i in range(0, len(self.panels), each)]
        self.groups = groups * rows if self.overlaid else groups
        self.keys: list[tuple[str, Look]] = []
        self.notes: list[str] = []
        """What was left out, or how to read it. These go on the figure, and travel with it."""
        self.is_to_scale = False
        """Whether a unit is as long on one axis as on the other."""
        self.is_crowded = given is None and self.across > 3

    @property
    def size(self) -> tuple[float, float]:
        lines = math.ceil(len(self.panels) / self.across)
        return WIDTH if self.across > 1 else 0.7 * WIDTH, 0.5 + self.height * lines

    def overlay(self, rows: int) -> None:
        """Let this many groups share all the panels."""
        self.overlaid, self.groups = True, [self.panels] * rows

    def mean(self, cluster: int) -> Look:
        """The look of a cluster's mean, above its subjects. In a small panel it would hide them."""
        look = marked(cluster) if self.overlaid else Look(width=0.7 if self.is_crowded else 1.4)
        return replace(look, has_halo=not self.is_crowded, layer=3)

    def name(self, panel: Panel, cluster: int, text: str) -> None:
        """Say which cluster is which: in a title, or where they share axes in a legend."""
        if self.overlaid:
            self.keys.append((text, replace(marked(cluster), every=None)))
        else:
            panel.title = text

    def same_scale(self, which: str, panels: Sequence[Panel] | None = None) -> None:
        """Give panels equal limits on these axes."""
        panels = self.panels if panels is None else panels
        for name in which:
            ends = np.concatenate([panel.extent(name) for panel in panels])
            for panel in panels if len(ends) else ():
                panel.axis(name).limits = padded(ends.min(), ends.max())


def by_cluster(given: int | None, count: int, *, aspect: float = 0.8, solid: bool = False) -> Chart:
    """A panel for each cluster."""
    across = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4 + (count > 16)
    height = min(aspect * WIDTH / across, 4 * aspect if count != 4 else 3.2 * aspect)
    return Chart(given, count, across=across, height=height, solid=solid)


def by_coordinate(n_clusters: int, count: int) -> Chart:
    """A panel for each coordinate, which the clusters share."""
    across = 2 if count == 4 else min(count, 3)
    chart = Chart(None, count, across=across, height=3.3 if count < 4 else 2.3)
    chart.overlay(n_clusters)
    return chart


def padded(low: float, high: float, share: float = 0.04) -> tuple[float, float]:
    margin = share * ((high - low) or abs(high) or 1)
    return low - margin, high + margin
