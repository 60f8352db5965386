"""Finds fonts for a PDF's text, and breaks it into lines."""

import re
import unicodedata
from contextlib import suppress
from functools import cache

from matplotlib.font_manager import FontProperties, findfont, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import TextToPath

MAIN_FAMILY = "DejaVu Sans"  # ships with matplotlib


@cache
def _characters_in(path: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError):
        return frozenset(FT2Font(path).get_charmap())
    return frozenset()


@cache
def _family_with(character: str) -> str | None:
    installed = sorted({font.name for font in fontManager.ttflist if "Last Resort" not in font.name})
    for family in (MAIN_FAMILY, *installed):
        if ord(character) in _characters_in(findfont(FontProperties(family=[family]))):
            return family
    return None


class Typesetter:
    """A character that no installed font has is written as its code point, so that it is never lost or blank."""

    def __init__(self) -> None:
        self.families = [MAIN_FAMILY]
        self.lacks_a_font = False
        self._measure = TextToPath()
        self._widths: dict[tuple[str, bool], float] = {}

    def shown(self, text: str) -> str:
        return text if text.isascii() and text.isprintable() else "".join(map(self._shown_character, text))

    def font(self, size: float, bold: bool = False) -> FontProperties:
        return FontProperties(family=list(self.families), size=size, weight="bold" if bold else "normal")

    def width(self, text: str, size: float, bold: bool = False) -> float:
        """Of text that has been through `shown`."""
        words = text.split(" ")
        for word in words:
            if (word, bold) not in self._widths:
                found = self._measure.get_text_width_height_descent(word, self.font(1, bold), ismath=False)
                self._widths[word, bold] = found[0] + 0.08 if word else 0.0
        return size * (sum(self._widths[word, bold] for word in words) + (len(words) - 1) * (0.36 if bold else 0.32))

    def lines(self, text: str, width: float, size: float, bold: bool = False) -> list[str]:
        lines = []
        for paragraph in text.splitlines() or [""]:
            line = ""
            for word in self.shown(paragraph).split(" "):
                if line and self.width(f"{line} {word}", size, bold) > width:
                    lines.append(line)
                    line = ""
                line = f"{line} {word}" if line else word
                if self.width(line, size, bold) > width:
                    *whole, line = self._broken(line, width, size, bold)
                    lines += whole
            lines.append(line)
        return lines

    def _broken(self, word: str, width: float, size: float, bold: bool) -> list[str]:
        pieces, used = [""], 0.0
        for part in re.findall(r"\[U\+[0-9A-F]+\]|.", word):
            step = self.width(part, size, bold)
            if pieces[-1] and used + step > width and not unicodedata.category(part[0]).startswith("M"):
                pieces, used = [*pieces, ""], 0.0
            pieces[-1] += part
            used += step
        return pieces

    def _shown_character(self, character: str) -> str:
        if unicodedata.category(character) == "Cc":
            return " "
        if (family := _family_with(character)) is None:
            self.lacks_a_font = True
            return f"[U+{ord(character):04X}]"
        if family not in self.families:
            self.families.append(family)
        return character
