"""The structure that a screen reader follows: headings, paragraphs, tables and figures, in reading order.

The layout marks its code with control characters, which no text can contain, as text is drawn in hexadecimal. A mark
names the elements that begin with it, such as "Table TR TH". An empty mark continues the latest element, and a number
continues that cell of the latest row. So a strip needs to know nothing of its page, and can be used again.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain
from sys import intern
from typing import NamedTuple

from invoices.pdf import file

MARK, _TEXT = "\x01", "\x02"
END, _DECOR = "EMC\n", "/Artifact BMC "
SPACE = " 20>"
"""Ends a line's text with a space, so that the words of two lines are not read as one."""
_ALL = re.compile(f"{MARK}[^{MARK}]*{MARK}|{_TEXT}[^{_TEXT}]*{_TEXT}|{END}|{_DECOR}")
_DEPTHS = {"TR": 2, "TH": 3, "TD": 3}
ROOT, FIRST_PAGE = 1, 2
"""Object numbers. The elements follow the pages."""
_CACHED_PAGES = 8


def tagged(mark: str, code: str) -> str:
    return f"{MARK}{mark}{MARK}{code}{END}"


def unmarked(code: str) -> str:
    return _ALL.sub("", code) if END in code else code


def decor(code: str) -> str:
    """What is not read out: lines, colours, and whatever repeats on each page."""
    return f"{_DECOR}{unmarked(code)}{END}" if code else ""


def figure(text: str, code: str) -> str:
    """A picture, and the words that stand for it."""
    return tagged("Figure", f"{_TEXT}{file.string(text)}{_TEXT}{unmarked(code)}")


def without_tags(page: str) -> str:
    return unmarked(page).replace(SPACE, ">")


class _Element:
    __slots__ = ("kids", "name", "number", "page", "parent")

    def __init__(self, name: str, number: int, parent: int, page: int) -> None:
        self.name, self.number, self.parent, self.page = name, number, parent, page
        self.kids: list[str] = []

    def unfinished(self) -> str:
        """A plain TH heads a column. TH2 heads a row, and spans two columns."""
        name, scope = self.name, ""
        if name[:2] == "TH":
            name, scope = "TH", f"/A<</O/Table/Scope/{f'Row/ColSpan {name[2:]}' if name[2:] else 'Column'}>>"
        return f"<</S/{name}/P {self.parent} 0 R/Pg {self.page} 0 R{scope}/K[{' '.join(self.kids)}]"


class Tree(NamedTuple):
    openings: list[list[str]]
    """By page, the operator that begins each marked piece."""
    objects: dict[int, bytes]
    in_streams: dict[int, bytes]
    figures: list[tuple[int, str]]
    """Their numbers and unfinished objects, which lack their texts."""
    last: int


def _elements(pages: Sequence[Sequence[str]]) -> tuple[list[_Element], list[list[_Element]]]:
    """All elements, and by page the one that each mark belongs to."""
    first = FIRST_PAGE + len(pages)
    found = [_Element("Document", first, ROOT, FIRST_PAGE)]
    path, owners, in_part = found[:], list[list[_Element]](), False
    cells: list[_Element] = []
    for page, marks in enumerate(pages, FIRST_PAGE):
        owners.append(own := [])
        for place, mark in enumerate(marks):
            continued = mark.isdigit()
            for name in () if continued else mark.split():
                in_part = name == "H2" or (in_part and name != "H1")
                depth = _DEPTHS.get(name[:2], 1)
                parent = path[depth - 1]
                level = "H2" if name == "H3" and not in_part else name  # No level is skipped.
                found.append(element := _Element(level, first + len(found), parent.number, page))
                parent.kids.append(f"{element.number} 0 R")
                path[depth:] = [element]
                if depth == 3:
                    cells.append(element)
                else:
                    cells = []
            own.append(owner := cells[int(mark)] if continued else path[-1])
            owner.kids.append(intern(str(place)) if owner.page == page else f"<</Type/MCR/Pg {page} 0 R/MCID {place}>>")
    return found, owners


@lru_cache(maxsize=1 << 12)
def _opening(name: str, place: int) -> str:
    return f"/{'TH' if name[:2] == 'TH' else name}<</MCID {place}>>BDC "


def _tree(pages: tuple[tuple[str, ...], ...]) -> Tree:
    elements, owners = _elements(pages)
    parents = " ".join(f"{page}[{' '.join([f'{one.number} 0 R' for one in own])}]" for page, own in enumerate(owners))
    root = (
        f"<</Type/StructTreeRoot/K {elements[0].number} 0 R"
        f"/ParentTree<</Nums[{parents}]>>/ParentTreeNextKey {len(pages)}>>"
    )
    small = ((one.number, f"{one.unfinished()}>>") for one in elements if one.name != "Figure")
    streams, entries = file.packed(chain(small, [(ROOT, root)]), elements[-1].number + 1)
    openings = [[_opening(one.name, place) for place, one in enumerate(own)] for own in owners]
    figures = [(one.number, one.unfinished()) for one in elements if one.name == "Figure"]
    return Tree(openings, streams, entries, figures, max(streams))


_usual_tree = lru_cache(maxsize=256)(_tree)
"""Bills of one tariff differ in their figures, and seldom in their structure."""


def with_tags(pages: Sequence[str]) -> tuple[Iterator[str], file.File]:
    """The pages' operators, and a file that holds their structure. An account can have thousands of pages."""
    marks = tuple(tuple(map(intern, page.split(MARK)[1::2])) for page in pages)
    tree = _usual_tree(marks) if len(marks) <= _CACHED_PAGES else _tree(marks)
    texts = (text for page in pages if _TEXT in page for text in page.split(_TEXT)[1::2])
    figures = ((number, f"{start}/Alt{text}>>") for (number, start), text in zip(tree.figures, texts, strict=True))
    streams, entries = file.packed(figures, tree.last + 1)
    found = file.File(tree.last + len(streams), tree.objects | streams, tree.in_streams | entries)
    return map(_numbered, pages, tree.openings), found


def _numbered(page: str, openings: list[str]) -> str:
    pieces = ("".join(page.split(_TEXT)[::2]) if _TEXT in page else page).split(MARK)
    pieces[1::2] = openings
    return "".join(pieces)
