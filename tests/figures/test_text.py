"""Users' text in figures."""

import io
import warnings

from matplotlib.figure import Figure

from plankton_hpc.figures.text import literal


def test_letters_that_the_usual_font_lacks_are_not_drawn_as_boxes():
    name = literal("対照 µ")
    figure = Figure()
    figure.suptitle(name)
    with warnings.catch_warnings(action="error"):  # Matplotlib warns of each missing glyph.
        figure.savefig(io.BytesIO())
    assert name in ("対照 µ", "<U+5BFE><U+7167> µ")
