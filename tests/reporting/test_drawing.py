"""What a figure shows, read from matplotlib's objects and pixels."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from crtplan.plugin import Figure, Line
from crtplan.reporting.drawing import draw, laid_out
from crtplan.reporting.fonts import fonts_for

BLANK = Figure("name", "Caption.", "Alt", "Period", "Sequence")
NO_FONT, CODE = "\U0010fff0", "[U+10FFF0]"


def wedge(size):
    return replace(
        BLANK,
        grid=np.triu(np.ones((size, size), int)).tolist(),
        legend=["control", "intervention"],
        cell_text=[["25"] * size] * size,
        row_labels=[f"Sequence {row + 1} (3 wards)" for row in range(size)],
    )


def first_row_pixels(figure, columns):
    canvas = FigureCanvasAgg(laid_out(figure))
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, 0]
    centres = canvas.figure.axes[0].transData.transform([(column + 1, 1) for column in range(columns)]).astype(int)
    return [pixels[y - 8 : y + 8, x - 8 : x + 8] for x, y in centres]


def test_five_states_differ_in_grey_or_hatching():
    *plain, hatched = first_row_pixels(replace(BLANK, grid=[[0, 1, 2, 3, 4]], legend=list("abcde")), 5)
    assert np.diff(sorted(cell.mean() for cell in plain)).min() > 30
    assert max(cell.std() for cell in plain) == 0 < hatched.std()


def test_a_state_takes_the_shade_that_it_is_given():
    figure = replace(BLANK, grid=[[0, 1]], legend=["a", "b"], shades=["blank", "dark"])
    blank, dark = first_row_pixels(figure, 2)
    assert (blank.mean(), dark.mean() < 100) == (255, True)


@pytest.mark.parametrize(("size", "texts", "labels"), [(2, 4, 2), (20, 400, 20), (1000, 0, 21)])
def test_a_large_diagram_drops_text_and_thins_labels_and_fits_a_page(size, texts, labels):
    canvas = laid_out(wedge(size))
    axes = canvas.axes[0]
    shown = [each.get_text() for each in axes.get_yticklabels()]
    assert (len(axes.texts), len(shown)) == (texts, labels)
    assert shown == [f"Sequence {row} (3 wards)" for row in axes.get_yticks()]
    assert min(size / 5, 6) < canvas.get_figheight() < 8


def test_a_heat_map_darkens_with_the_number_and_leaves_a_blank_white():
    figure = replace(BLANK, heat=[[None, 1.0, 1.1, 1.2]], heat_label="Information")
    greys = [cell.mean() for cell in first_row_pixels(figure, 4)]
    assert 255 == greys[0] > greys[1] > greys[2] > greys[3]
    bar = laid_out(figure).axes[1]
    assert (bar.get_ylabel(), bar.get_ylim()) == ("Information", (1.0, 1.2))


@pytest.mark.parametrize("heat", [[[None]], [[0, 0]], [[2, 2]]])
def test_a_heat_map_with_no_range_is_drawn(heat):
    assert draw(replace(BLANK, heat=heat), "png").startswith(b"\x89PNG")


def test_a_density_has_a_legend_entry_and_leaves_the_y_axis_alone():
    curve = replace(BLANK, lines=[Line("Power", [0, 0.1, 0.2], [0.9, 0.8, 0.7])])
    shaded = laid_out(replace(curve, density=Line("Prior", [0, 0.1, 0.2], [0, 500, 0])))
    assert shaded.axes[0].get_ylim() == laid_out(curve).axes[0].get_ylim()
    assert [each.get_text() for each in shaded.legends[0].texts] == ["Power", "Prior"]


@pytest.mark.parametrize(
    "holding",
    [
        lambda text: {"heat": [[1]], "heat_label": text},
        lambda text: {"heat": [[1]], "row_labels": [text]},
        lambda text: {"heat": [[1]], "cell_text": [[text]]},
        lambda text: {"density": Line(text, [0, 1], [1, 1])},
    ],
)
def test_a_character_that_no_font_has_is_reported_and_drawn_as_its_code(holding):
    figure = replace(BLANK, **holding(NO_FONT))
    assert fonts_for(figure)[1] == {NO_FONT}
    assert draw(figure, "svg") == draw(replace(BLANK, **holding(CODE)), "svg")
