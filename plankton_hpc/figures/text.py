"""Text of any length, broken into lines and measured so that there is room for it."""

import functools
import re
import textwrap
from contextlib import suppress

import matplotlib
from matplotlib import font_manager
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure

_DPI = 150
_SLACK = 1.03  # Hinting makes a text's width depend a little on the resolution.


def literal(text: str) -> str:
    """Users' text, which Matplotlib must not read as mathematics, nor draw as empty boxes."""
    return (text if text.isascii() else "".join(map(_drawable, text))).replace("$", r"\$")


def _drawable(letter: str) -> str:
    """Itself, once a font that has it is among the figure's; with none, its number in Unicode."""
    family = None if letter.isspace() else _family_with(letter)
    if family and family not in matplotlib.rcParams["font.family"]:
        matplotlib.rcParams["font.family"] = [*matplotlib.rcParams["font.family"], family]
    return letter if family or letter.isspace() else f"<U+{ord(letter):04X}>"


@functools.cache
def _family_with(letter: str) -> str | None:
    usual = font_manager.findfont("DejaVu Sans")
    if font_manager.get_font(usual).get_char_index(ord(letter)):
        return "sans-serif"
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        if font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name:
            with suppress(OSError, RuntimeError):
                if font_manager.get_font(font.fname).get_char_index(ord(letter)):
                    return str(font.name)
    return None


def inches(text: str, size: float = 10) -> tuple[float, float]:
    """The width and the height."""
    if not text:
        return 0.0, 0.0
    drawn = Figure(dpi=_DPI).text(0, 0, text, fontsize=size)
    extent = drawn.get_window_extent(RendererAgg(1, 1, _DPI))
    return _SLACK * extent.width / _DPI, _SLACK * extent.height / _DPI


def wrapped(text: str, width: float, size: float = 10) -> str:
    """Users' text in lines of at most `width` inches."""
    lines, letters = literal(text), len(text)
    while letters > 1 and (taken := inches(lines, size)[0]) > width:
        letters = max(1, min(letters - 1, int(letters * width / taken) + 1))
        lines = literal(_broken(text, letters))
    return lines


def _broken(text: str, letters: int) -> str:
    """After spaces and commas; failing that after `=` and `.`, and only then anywhere."""
    lines = [""]
    for word in re.split("(?<=[, ])", text):
        for part in [word] if len(word) <= letters else re.split(r"(?<==)|(?<=\D\.)", word):
            if lines[-1] and len((lines[-1] + part).rstrip()) > letters:
                lines.append("")
            lines[-1] += part
    return "\n".join(textwrap.fill(line, letters) for line in lines)
