"""Find installed fonts for the characters that the figures' own font, STIX, lacks."""

import contextlib
import functools
import re
from pathlib import Path

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_STIX = Path(mpl.get_data_path(), "fonts", "ttf", "STIXGeneral.ttf")


def add_fallback_fonts(figure: Figure) -> tuple[set[str], bool]:
    """Extend the font families of a figure's texts, so that they cover all its characters.

    Returns the characters that no installed font has, and whether all added fonts are TrueType.
    """
    texts, stix = figure.findobj(Text), font_manager.get_font(_STIX)
    characters = sorted({x for text in texts for x in text.get_text() if x.isprintable()})
    fallbacks = {x: _fallback(x) for x in characters if not stix.get_char_index(ord(x))}
    is_truetype = dict(filter(None, fallbacks.values()))
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *is_truetype])
    return {x for x, font in fallbacks.items() if not font}, all(is_truetype.values())


@functools.cache
def _fallback(character: str) -> tuple[str, bool] | None:
    """Find an installed font with the character. Return its family, and if it is TrueType."""
    for path, font, is_truetype in _installed():
        if font.get_char_index(ord(character)):
            if all(entry.fname != path for entry in font_manager.fontManager.ttflist):
                font_manager.fontManager.addfont(path)  # Installed since Matplotlib made its list.
            return font.family_name, is_truetype
    return None


@functools.cache
def _installed() -> list[tuple[str, FT2Font, bool]]:
    """List the fonts, regular TrueType and the fullest first, so that one serves a whole name."""
    fonts = []
    for path in sorted([*font_manager.findSystemFonts(), str(_STIX.with_name("DejaVuSans.ttf"))]):
        with contextlib.suppress(OSError, RuntimeError):
            font = FT2Font(path)
            is_symbolic = re.search("emoji|last ?resort", font.family_name, re.IGNORECASE)
            if font.scalable and not is_symbolic:
                limits = font.get_sfnt_table("maxp")
                fonts.append((path, font, limits is not None and limits["version"][0] == 1))
    regular = ("Regular", "Book", "Roman", "Normal")
    return sorted(fonts, key=lambda x: (x[1].style_name not in regular, not x[2], -x[1].num_glyphs))
