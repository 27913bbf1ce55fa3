"""The looks of XLSX and ODS sheets."""

import re
from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from formats.workbooks.looks import NOT_CALCULATED, Looks, telling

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


def _telling_styles(archive: ZipFile) -> dict[str, str]:
    codes, styles = {}, []
    if "xl/styles.xml" in archive.namelist():
        for element in _elements(archive.open("xl/styles.xml"), "numFmts", "cellXfs"):
            if _name(element.tag) == "numFmts":
                codes = {one.get("numFmtId"): one.get("formatCode", "") for one in element}
            else:
                styles = [one.get("numFmtId") for one in element]
    return {str(index): codes[key] for index, key in enumerate(styles) if telling(codes.get(key, ""))}


def _has(file: IO[bytes], pattern: bytes) -> bool:
    tail = b""
    while block := file.read(1 << 20):
        if any(re.search(one, tail + block) for one in pattern.split(b"|")):
            return True
        tail = block[-20:]
    return False


def _xlsx_sheet(file: IO[bytes], styles: dict[str, str]) -> Looks:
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
            elif inner and (code := styles.get(cell.get("s", ""))):
                looks.formats[row, column] = code
    return looks


def xlsx(archive: ZipFile) -> dict[str, Looks]:
    links = _elements(archive.open("xl/_rels/workbook.xml.rels"), "Relationship")
    targets = {one.get("Id"): one.get("Target", "").lstrip("/").removeprefix("xl/").lower() for one in links}
    members = {member.lower(): member for member in archive.namelist()}
    styles, found = _telling_styles(archive), {}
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


def ods(archive: ZipFile) -> dict[str, Looks]:
    found, looks, row = dict[str, Looks](), Looks(), 0
    for element in _elements(archive.open("content.xml"), "table-row", "table"):
        given, column = _attributes(element), 0
        if _name(element.tag) == "table":
            found[given.get("name", "")], looks, row = looks, Looks(), 0
            continue
        rows = range(row, row := row + int(given.get("number-rows-repeated", 1)))[:_MOST_REPEATS]
        if given.get("visibility", "visible") != "visible":
            looks.hidden_rows.update(rows)
        for cell in element:
            columns = range(column, column := column + int(_attributes(cell).get("number-columns-repeated", 1)))
            _ods_cell(cell, looks, ((down, across) for down in rows for across in columns[:_MOST_REPEATS]))
    return found
