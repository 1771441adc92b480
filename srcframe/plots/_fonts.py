"""Finds installed fonts for names in scripts that matplotlib's own font lacks."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def use_fonts_for(figure: Figure, names: Iterable[str]) -> None:
    """Let the figure's texts fall back on fonts that have the characters of these names."""
    if not (wanted := {letter for name in names for letter in name if not letter.isascii()}):
        return
    usual = font_manager.findfont(font_manager.FontProperties())
    if not (lacking := frozenset(wanted - _found_in(font_manager.get_font(usual), wanted))):
        return
    families = _families_with(lacking)
    for text in figure.findobj(Text):
        if not lacking.isdisjoint(text.get_text()):
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))


@cache
def _families_with(letters: frozenset[str]) -> tuple[str, ...]:
    """Font families that together have as many of these characters as can be found."""
    left, families = set(letters), []
    for entry in _installed():
        # The file may have gone since matplotlib listed it, or be one that it cannot read.
        with suppress(OSError, RuntimeError):
            font = FT2Font(entry.fname)
            if font.scalable and (found := _found_in(font, left)):
                left -= found
                families.append(entry.name)
        if not left:
            break
    return tuple(families)


def _installed() -> Iterator[font_manager.FontEntry]:
    """The fonts that matplotlib knows, and then any installed since it made its list."""
    manager = font_manager.fontManager
    known = list(manager.ttflist)
    yield from _plainest_first(known)
    for path in sorted(set(font_manager.findSystemFonts()) - {entry.fname for entry in known}):
        with suppress(OSError, RuntimeError):
            manager.addfont(path)
    yield from _plainest_first(manager.ttflist[len(known) :])


def _plainest_first(entries: list[font_manager.FontEntry]) -> list[font_manager.FontEntry]:
    # A last-resort font claims every character, and draws a box for each.
    real = (each for each in entries if "lastresort" not in each.name.lower().replace(" ", ""))
    return sorted(
        real, key=lambda e: (e.style != "normal", e.weight != 400, "Sans" not in e.name, e.name)
    )


def _found_in(font: FT2Font, letters: set[str]) -> set[str]:
    return {letter for letter in letters if font.get_char_index(ord(letter))}
