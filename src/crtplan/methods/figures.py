"""Figures as data. A method describes them; only the core draws."""

from collections.abc import Sequence
from dataclasses import dataclass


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
    """Lines and marks on two axes, or else a `grid` of shaded cells.

    All text is plain. `alt` says what the figure shows to someone who cannot see it. A figure with the `name` of one
    of the core's (`clusters`, `icc`, `cluster-size`) takes its place. A cell of `grid` is an index into `legend`.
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
