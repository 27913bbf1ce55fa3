"""Source Sans Pro, cut into fixed subsets.

A character has the same subset and code in every document. So text is measured and encoded once per process, each
subset is built and compressed once, and no document's bytes depend on what was rendered before it.
"""

import re
import unicodedata
import zlib
from codecs import charmap_encode
from collections.abc import Iterable
from functools import cache, lru_cache
from itertools import groupby
from pathlib import Path
from threading import Lock
from typing import Any

import font_source_sans_pro
from reportlab.pdfbase.ttfonts import FF_NONSYMBOLIC, FF_SYMBOLIC, SUBSETN, TTFont, makeToUnicodeCMap

from invoices.german import NBSP
from invoices.pdf.file import File, stream
from invoices.pdf.tags import SPACE

_EVERYDAY = "".join(map(chr, range(32, 127))) + "ÄÖÜäöüßé€§°²³₂×÷·•–−„“…"
_CODES = {ord(each): code for code, each in enumerate(_EVERYDAY, 32)} | {ord(NBSP): 32}
_SUBSET_SIZE = 48
_STAND_INS = {"\N{NON-BREAKING HYPHEN}": "-", "\N{HYPHEN}": "-", "\N{SOFT HYPHEN}": "", "\N{ZERO WIDTH SPACE}": ""}
_RARE = re.compile(r"/F([01])s([1-9]\d*) ")
_subsetting = Lock()
"""reportlab reads a font file through one shared cursor."""


class Font:
    def __init__(self, bold: bool) -> None:
        name = f"SourceSansPro-{'Semibold' if bold else 'Regular'}"
        self.ttf: Any = TTFont(name, str(Path(font_source_sans_pro.font_directory, f"{name}.ttf")))
        face: Any = self.ttf.face
        rare = [
            code
            for code in sorted(face.charToGlyph)
            if code <= 0xFFFF and chr(code).isprintable() and chr(code) not in _EVERYDAY
        ]
        # Code 0 is the missing glyph. ASCII keeps its codes, as some readers take 32 for a space whatever it maps to.
        self.subsets = [[0] * 32 + list(map(ord, _EVERYDAY))]
        self.subsets += [[0] * 33 + rare[start : start + _SUBSET_SIZE] for start in range(0, len(rare), _SUBSET_SIZE)]
        self.places = {
            chr(code): (index, place)
            for index, subset in enumerate(self.subsets)
            for place, code in enumerate(subset)
            if code
        }
        self.widths: dict[str, float] = {each: face.getCharWidth(ord(each)) / 1000 for each in self.places}
        self.places[NBSP], self.widths[NBSP] = self.places[" "], self.widths[" "]


@cache
def font(bold: bool) -> Font:
    return Font(bold)


_is_everyday = frozenset(_EVERYDAY + NBSP).issuperset


def printable(text: str, bold: bool) -> str:
    """The text in characters that the font has. Any other is spelled out as [U+674E]."""
    if _is_everyday(text):
        return text
    known = font(bold).places
    return "".join(
        each if each in known else " " if each.isspace() else _STAND_INS.get(each, f"[U+{ord(each):04X}]")
        for each in unicodedata.normalize("NFC", text)
    )


@lru_cache(maxsize=256)
def _selected(bold: bool, size: float) -> str:
    return f"/F{bold:d}s0 {size:.2f} Tf <"


@lru_cache(maxsize=1 << 14)
def typeset(text: str, bold: bool, size: float) -> tuple[float, str]:
    """The width of one line, and the PDF operators that show it."""
    face, everyday = font(bold), _is_everyday(text)
    if not everyday:
        everyday = _is_everyday(text := printable(text, bold))
    width = sum(map(face.widths.__getitem__, text)) * size
    if everyday:
        return width, f"{_selected(bold, size)}{charmap_encode(text, 'strict', _CODES)[0].hex()}{SPACE}Tj"
    runs = groupby(map(face.places.__getitem__, text), lambda place: place[0])
    return width, " ".join(
        f"/F{bold:d}s{subset} {size:.2f} Tf <{bytes(code for _, code in run).hex()}>Tj" for subset, run in runs
    )


@lru_cache(maxsize=1 << 12)
def _width(word: str, bold: bool) -> float:
    return sum(map(font(bold).widths.__getitem__, word))


@lru_cache(maxsize=1 << 11)
def wrap(text: str, bold: bool, size: float, room: float) -> tuple[str, ...]:
    """The text as lines. An empty line starts a new one, and a word that is too long for any is broken."""
    widths, room = font(bold).widths, room / size + 1e-6
    plain = _is_everyday(text) and "§" not in text and "  " not in f" {text} "
    if plain and sum(map(widths.__getitem__, text)) < room - 1e-3:
        return (text,)
    lines = []
    for paragraph in re.split(r"\n\s*\n", text):
        line, used, space = "", 0.0, widths[" "]
        for word in filter(None, printable(paragraph, bold).replace("§ ", f"§{NBSP}").split(" ")):
            needed = _width(word, bold)
            if line and used + space + needed > room:
                lines.append(line)
                line, used = "", 0.0
            elif line:
                line, used = line + " ", used + space
            if needed <= room:
                line, used = line + word, used + needed
                continue
            for each in word:
                if line and used + widths[each] > room:
                    lines.append(line)
                    line, used = "", 0.0
                line, used = line + each, used + widths[each]
        lines.append(line)
    return tuple(lines)


@cache
def _subset(bold: bool, index: int) -> tuple[str, str, bytes, bytes]:
    """A subset's entries in its font and in its descriptor, its program, and its map to Unicode."""
    face, codes = font(bold).ttf.face, font(bold).subsets[index]
    name = (SUBSETN(index) + b"+" + face.name).decode()
    with _subsetting:
        program = face.makeSubset(codes)
    widths = " ".join(f"{face.getCharWidth(code):g}" for code in codes)
    return (
        f"/Type/Font/Subtype/TrueType/BaseFont/{name}/FirstChar 0/LastChar {len(codes) - 1}/Widths[{widths}]",
        f"/Type/FontDescriptor/FontName/{name}/Flags {face.flags & ~FF_NONSYMBOLIC | FF_SYMBOLIC}"
        f"/FontBBox[{' '.join(f'{edge:g}' for edge in face.bbox)}]/Ascent {face.ascent:g}/Descent {face.descent:g}"
        f"/CapHeight {face.capHeight:g}/ItalicAngle {face.italicAngle:g}/StemV {face.stemV:g}",
        stream(zlib.compress(program, 9), f"/Length1 {len(program)}"),
        stream(zlib.compress(makeToUnicodeCMap(name, codes).encode())),
    )


def embed(file: File, pages: Iterable[str]) -> str:
    """Adds the subsets that the pages select. Returns the reference to the list of them."""
    used, found = {("0", "0"), ("1", "0")}.union(*map(_RARE.findall, pages)), []
    for weight, index in sorted(used):
        entries, about, program, unicode = _subset(weight == "1", int(index))
        descriptor = file.add(f"<<{about}/FontFile2 {file.add(program)}>>")
        own = file.add(f"<<{entries}/FontDescriptor {descriptor}/ToUnicode {file.add(unicode)}>>")
        found.append(f"/F{weight}s{index} {own}")
    return file.add(f"<<{''.join(found)}>>")
