"""Fonts for names that matplotlib's own cannot draw, such as those in Japanese or Chinese."""

import functools

from fixedmargins._core._errors import warn

_UNKNOWN = "\ufffd"


def with_fonts(names: list[str]) -> tuple[list[str], list[str]]:
    """The names, and font families that can draw them. A character that none has is replaced."""
    from matplotlib import font_manager, rcParams

    families = list(rcParams["font.family"])
    missing = {ord(character) for character in "".join(names) if not character.isascii()}
    if not missing:
        return names, families
    for family in families:
        missing -= _characters_of(font_manager.findfont(font_manager.FontProperties(family=[family])))
    # The font of last resort "has" every character, as a box.
    fonts = [font for font in font_manager.fontManager.ttflist if "Last Resort" not in font.name]
    for font in sorted(fonts, key=lambda font: (font.style != "normal", font.weight != 400, font.name)):
        if missing and missing & _characters_of(font.fname):
            families.append(font.name)
            missing -= _characters_of(font.fname)
    if missing:
        warn(
            f"No font that matplotlib knows has all the characters of these names, so some are drawn as {_UNKNOWN}. "
            "Install one, such as Noto Sans CJK, delete the folder matplotlib.get_cachedir(), and restart Python."
        )
    return [name.translate(dict.fromkeys(missing, _UNKNOWN)) for name in names], families


@functools.lru_cache(maxsize=8)
def _characters_of(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):  # it has been removed since matplotlib listed it
        return frozenset()
