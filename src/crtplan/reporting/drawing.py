"""Drawing a figure's data with matplotlib, in black and grey only."""

import io
import itertools
import textwrap
import warnings
from functools import cache
from typing import Any

from crtplan.methods.figures import Figure
from crtplan.reporting.extras import library

WIDTH_INCHES = 5.6
_HEIGHT_INCHES = 2.65  # Three figures then fit a page.

_DASHES = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (6, 2, 1, 2)))
_GREYS = ("0", "0.5")
_CELL_SHADES = ("0.85", "0.3", "1", "0.6")
_BASE_FONT = "DejaVu Sans"
_STYLE = {
    "font.size": 9,
    "text.parse_math": False,
    "svg.hashsalt": "crtplan",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
}


def draw(figure: Figure, kind: str) -> bytes:
    """`kind` is `png` or `svg`. The same figure gives the same bytes."""
    style = _STYLE | {"font.family": fonts_for(figure)[0]}
    with library("matplotlib.style").context(["default", style]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # The caller reports these.
        canvas = library("matplotlib.figure").Figure(figsize=(WIDTH_INCHES, _HEIGHT_INCHES), layout="constrained")
        axes = canvas.add_subplot()
        legend = _draw_grid(axes, figure) if figure.grid else _draw_lines(axes, figure)
        axes.set_xlabel(_wrapped(figure.x_label, 75))
        axes.set_ylabel(_wrapped(figure.y_label, 36))
        if legend:
            labels = [_wrapped(label, 40) for _, label in legend]
            columns = max(
                1, min(len(labels), 84 // (max(len(line) for label in labels for line in label.split("\n")) + 6))
            )
            canvas.set_figheight(_HEIGHT_INCHES + 0.18 * ((len(labels) - 1) // columns))
            canvas.legend(
                [handle for handle, _ in legend],
                labels,
                loc="outside lower center",
                ncols=columns,
                frameon=False,
                handlelength=2.6,
            )
        image = io.BytesIO()
        metadata = {"Date": None, "Creator": None, "Description": figure.alt} if kind == "svg" else {"Software": None}
        canvas.savefig(image, format=kind, dpi=220, metadata=metadata)
    return image.getvalue()


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, max_lines=4, placeholder="…")


def _draw_lines(axes: Any, figure: Figure) -> list[tuple[Any, str]]:
    ticker, legend = library("matplotlib.ticker"), []
    for line, (grey, dashes) in zip(figure.lines, itertools.cycle(itertools.product(_GREYS, _DASHES))):
        (handle,) = axes.plot(line.x, line.y, color=grey, linestyle=dashes, linewidth=1.4)
        legend += [(handle, line.label)] * (len(figure.lines) > 1)
    level_dashes = itertools.cycle(_DASHES[1:])
    for mark in figure.marks:
        if mark.x is None:
            handle = axes.axhline(mark.y, color="0.45", linestyle=next(level_dashes), linewidth=0.9)
        else:
            (handle,) = axes.plot(
                mark.x,
                mark.y,
                "o",
                color="0",
                markerfacecolor="1",
                markersize=7,
                markeredgewidth=1.6,
                zorder=5,
                clip_on=False,
            )
        legend.append((handle, mark.label))
    for axis, as_percent, values in ((axes.xaxis, figure.x_percent, "x"), (axes.yaxis, figure.y_percent, "y")):
        if all(value % 1 == 0 for line in figure.lines for value in getattr(line, values)) and not as_percent:
            axis.set_major_locator(ticker.MaxNLocator(7, integer=True, steps=(1, 2, 5, 10)))
        axis.set_major_formatter(
            ticker.FuncFormatter(
                lambda value, _, percent=as_percent: f"{100 * value:.6g}%" if percent else f"{value:,.10g}"
            )
        )
    if figure.y_percent and max((max(line.y) for line in figure.lines), default=0) <= 1 < axes.get_ylim()[1]:
        low = min(axes.get_ylim()[0], 0.95)
        axes.set_ylim(low, 1 + (1 - low) / 100)
    axes.grid(color="0.92", linewidth=0.6)
    return legend


def _draw_grid(axes: Any, figure: Figure) -> list[tuple[Any, str]]:
    shades = list(itertools.islice(itertools.cycle(_CELL_SHADES), len(figure.legend)))
    rows, columns = len(figure.grid), len(figure.grid[0])
    colours = library("matplotlib.colors").ListedColormap(shades)
    edges = [[at + 0.5 for at in range(length + 1)] for length in (columns, rows)]
    small = max(rows, columns) <= 40
    axes.pcolormesh(
        *edges,
        figure.grid,
        cmap=colours,
        vmin=-0.5,
        vmax=len(shades) - 0.5,
        edgecolors="0" if small else "none",
        linewidth=0.4,
        rasterized=not small,
    )
    axes.invert_yaxis()
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(
            library("matplotlib.ticker").MaxNLocator(14, integer=True, steps=(1, 2, 5, 10), min_n_ticks=1)
        )
    patch = library("matplotlib.patches").Patch
    return [
        (patch(facecolor=shade, edgecolor="0", linewidth=0.4), label)
        for shade, label in zip(shades, figure.legend, strict=True)
    ]


def fonts_for(figure: Figure) -> tuple[list[str], set[str]]:
    """The font families that cover a figure's labels, and the characters that none has."""
    labels = [
        figure.x_label,
        figure.y_label,
        *figure.legend,
        *(line.label for line in figure.lines),
        *(mark.label for mark in figure.marks),
    ]
    found = {each: _font_with(each) for each in set("".join(labels)) if not (each.isascii() or each.isspace())}
    return [_BASE_FONT, *sorted({font for font in found.values() if font} - {_BASE_FONT})], {
        each for each in found if not found[each]
    }


@cache
def _font_with(character: str) -> str | None:
    fonts = library("matplotlib.font_manager")
    upright = (font for font in fonts.fontManager.ttflist if font.style == "normal" and "Last Resort" not in font.name)
    for font in sorted(upright, key=lambda font: (font.name != _BASE_FONT, font.weight != 400, font.name, font.fname)):
        try:
            if fonts.get_font(font.fname).get_char_index(ord(character)):
                return str(font.name)
        except (OSError, RuntimeError):
            continue
    return None
