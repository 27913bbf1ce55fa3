"""The looks of XLSX and ODS sheets."""

import re
from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from formats.workbooks.looks import NOT_CALCULATED, Looks, Style, telling, telling_styles

_ADDRESS = re.compile(r"([A-Z]{1,3})(\d+)")
_SIGNS = rb"""t=["']e["']|hidden=["'][1t]|[<:]f[ >]"""
_MOST_REPEATS = 1000


def _name(tag: str) -> str:
    return tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_name(key): value for key, value in element.attrib.items()}


def _elements(file: IO[bytes], *names: str) -> Iterator[Element]:
    """Each is emptied once it has been looked at."""
    for _, element in iterparse(file):
        if _name(element.tag) in names:
            yield element
            element.clear()


def _strikes(font: Element) -> bool:
    return any(_name(one.tag) == "strike" and one.get("val", "1") in ("1", "true") for one in font)


def _xlsx_styles(archive: ZipFile) -> dict[str, Style]:
    codes, struck, styles = {}, set(), []
    if "xl/styles.xml" in archive.namelist():
        for element in _elements(archive.open("xl/styles.xml"), "numFmts", "fonts", "cellXfs"):
            if _name(element.tag) == "numFmts":
                codes = {one.get("numFmtId"): one.get("formatCode", "") for one in element}
            elif _name(element.tag) == "fonts":
                struck = {str(index) for index, font in enumerate(element) if _strikes(font)}
            else:
                styles = [(one.get("numFmtId"), one.get("fontId")) for one in element]
    found = telling_styles((codes.get(key, ""), font in struck) for key, font in styles)
    return {str(index): style for index, style in found.items()}


def _has(file: IO[bytes], pattern: bytes) -> bool:
    tail = b""
    while block := file.read(1 << 20):
        if any(re.search(one, tail + block) for one in pattern.split(b"|")):
            return True
        tail = block[-20:]
    return False


def _xlsx_sheet(file: IO[bytes], styles: dict[str, Style]) -> Looks:
    looks, row = Looks(), -1
    for element in _elements(file, "row"):
        row, column = int(element.get("r", row + 2)) - 1, -1
        if element.get("hidden") in ("1", "true"):
            looks.hidden_rows.add(row)
        for cell in element:
            column += 1
            if address := _ADDRESS.fullmatch(cell.get("r", "")):
                column = sum((ord(letter) - 64) * 26**place for place, letter in enumerate(address[1][::-1])) - 1
            inner = {_name(child.tag): child.text for child in cell}
            if cell.get("t") == "e":
                looks.errors[row, column] = inner.get("v") or "#N/A"
            elif "f" in inner and not inner.get("v") and cell.get("t", "n") == "n":
                looks.errors[row, column] = NOT_CALCULATED
            elif inner and (style := styles.get(cell.get("s", ""))):
                looks.note((row, column), style)
    return looks


def xlsx(archive: ZipFile) -> dict[str, Looks]:
    links = _elements(archive.open("xl/_rels/workbook.xml.rels"), "Relationship")
    targets = {one.get("Id"): one.get("Target", "").lstrip("/").removeprefix("xl/").lower() for one in links}
    members = {member.lower(): member for member in archive.namelist()}
    styles, found = _xlsx_styles(archive), {}
    # Most sheets have nothing of the kind, and a search of the bytes shows that much sooner than parsing.
    signs = _SIGNS + b"".join(f"""| s=["']{style}["']""".encode() for style in styles) if len(styles) < 20 else b"<"
    for sheet in map(_attributes, _elements(archive.open("xl/workbook.xml"), "sheet")):
        if (member := members.get(f"xl/{targets.get(sheet.get('id'))}")) and _has(archive.open(member), signs):
            found[sheet["name"]] = _xlsx_sheet(archive.open(member), styles)
    return found


def _ods_cell(cell: Element, looks: Looks, places: Iterator[tuple[int, int]]) -> None:
    """ODS stores what a cell shows, from which its format follows."""
    kinds, text = {value for key, value in cell.attrib.items() if key.endswith("value-type")}, "".join(cell.itertext())
    if "error" in kinds:
        looks.errors |= dict.fromkeys(places, text.strip() or "#N/A")
    elif "float" in kinds and (parts := re.fullmatch(r'([^\d"+-]*|[A-Z]+-)(-?[\d.,]+)([^\d"]*)', text.strip())):
        digits = "0" * len(parts[2]) if parts[2].isdigit() else "0.0"
        if (text[0] == "0" or parts[1] or parts[3]) and telling(code := f'"{parts[1]}"{digits}"{parts[3]}"'):
            looks.formats |= dict.fromkeys(places, code)


def _ods_row(row: Element, rows: range, looks: Looks, struck: set[str], usual: dict[int, str]) -> None:
    """`struck` are names of styles. A cell that names none has the one that is `usual` in its column."""
    column = 0
    if _attributes(row).get("visibility", "visible") != "visible":
        looks.hidden_rows.update(rows)
    for cell in row:
        given = _attributes(cell)
        columns = range(column, column := column + int(given.get("number-columns-repeated", 1)))
        _ods_cell(cell, looks, ((down, across) for down in rows for across in columns[:_MOST_REPEATS]))
        if "value-type" in given and given.get("style-name", usual.get(columns.start)) in struck:
            looks.struck |= {down: columns.start for down in rows if down not in looks.struck}


def ods(archive: ZipFile) -> dict[str, Looks]:
    found, struck = dict[str, Looks](), set[str]()
    looks, usual, row, column = Looks(), dict[int, str](), 0, 0
    for element in _elements(archive.open("content.xml"), "style", "table-column", "table-row", "table"):
        given = _attributes(element)
        match _name(element.tag):
            case "style" if any(_attributes(one).get("text-line-through-style", "none") != "none" for one in element):
                struck.add(given.get("name", ""))
            case "table-column":
                columns = range(column, column := column + int(given.get("number-columns-repeated", 1)))
                usual |= dict.fromkeys(columns[:_MOST_REPEATS], given.get("default-cell-style-name", ""))
            case "table-row":
                rows = range(row, row := row + int(given.get("number-rows-repeated", 1)))
                _ods_row(element, rows[:_MOST_REPEATS], looks, struck, usual)
            case "table":
                found[given.get("name", "")] = looks
                looks, usual, row, column = Looks(), {}, 0, 0
    return found
