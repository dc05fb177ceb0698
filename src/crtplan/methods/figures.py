"""Figures as data. A method describes them; only the core draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Shade = Literal["pale", "dark", "blank", "mid", "hatched"]


@dataclass(frozen=True)
class Line:
    """A curve through these points."""

    label: str
    x: Sequence[float]
    y: Sequence[float]


@dataclass(frozen=True)
class Mark:
    """A labelled point, or with no `x` a level across the whole figure."""

    label: str
    y: float
    x: float | None = None


@dataclass(frozen=True)
class Figure:
    """Lines and marks on two axes, or else a `grid` of shaded cells, or else a `heat` map of numbers.

    All text is plain. `alt` says what the figure shows to someone who cannot see it. A figure with the `name` of one
    of the core's (`clusters`, `icc`, `cluster-size`) takes its place.

    A cell of `grid` is an index into `legend`, and `shades` has one shade for each entry of `legend`: by default pale,
    dark, blank, mid and hatched, in that order. A cell of `heat` is a number on a bar labelled `heat_label`, or None
    for a blank, which a `legend` of one entry may explain. Either may have `cell_text`, of the same shape, which is
    left out if it would be too small to read, and `row_labels`, which are thinned if there are many.

    A `density` is shaded behind the lines, on a scale of its own that is not shown.
    """

    name: str
    caption: str
    alt: str
    x_label: str
    y_label: str
    lines: Sequence[Line] = ()
    marks: Sequence[Mark] = ()
    x_percent: bool = False
    y_percent: bool = False
    grid: Sequence[Sequence[int]] = ()
    legend: Sequence[str] = ()
    shades: Sequence[Shade] = ()
    cell_text: Sequence[Sequence[str]] = ()
    row_labels: Sequence[str] = ()
    heat: Sequence[Sequence[float | None]] = ()
    heat_label: str = ""
    heat_percent: bool = False
    density: Line | None = None
