"""The looks of XLS sheets, from the records of Excel 97 to 2003."""

from collections.abc import Iterator, Sequence
from struct import iter_unpack, unpack_from

from formats.workbooks.looks import Looks, Style, telling_styles

_FORMULA, _END, _FONT, _SHEET, _NUMBERS, _STYLE, _SHARED_TEXT = 0x06, 0x0A, 0x31, 0x85, 0xBD, 0xE0, 0xFD
_NUMBER, _TEXT, _ERROR, _ROW, _SHORT_NUMBER, _FORMAT = 0x203, 0x204, 0x205, 0x208, 0x27E, 0x41E
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_SMALLEST_STREAM = 4096


def _stream(data: bytes) -> bytes:
    """The stream "Workbook" of the compound file."""
    size = 1 << unpack_from("<H", data, 30)[0]
    count = len(data) // size

    def sectors(numbers: Sequence[int]) -> bytes:
        return b"".join(data[(number + 1) * size : (number + 2) * size] for number in numbers[:count] if number >= 0)

    def integers(packed: bytes) -> list[int]:
        return [number for (number,) in iter_unpack("<i", packed)]

    def chain(number: int) -> bytes:
        numbers = list[int]()
        while 0 <= number < len(following) and len(numbers) < count:
            numbers.append(number)
            number = following[number]
        return sectors(numbers)

    index, more = integers(data[76:512]), unpack_from("<i", data, 68)[0]
    while 0 <= more < count and len(index) < count + 109:
        *numbers, more = integers(sectors([more]))
        index += numbers
    following = integers(sectors(index))
    directory = chain(unpack_from("<i", data, 48)[0])
    for name, first, length in iter_unpack("<18s98xiI4x", directory[: len(directory) // 128 * 128]):
        if name.lower() == "workbook\0".encode("utf-16-le") and length >= _SMALLEST_STREAM:
            return chain(first)[:length]
    return b""


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at + 4 <= len(stream):
        kind, length = unpack_from("<HH", stream, at)
        if kind == _END:
            return
        yield kind, stream[at + 4 : (at := at + 4 + length)]


def _text(record: bytes, at: int) -> str:
    return record[at + 1 :].decode("utf-16-le" if record[at] & 1 else "latin-1", "replace")


def _sheet(stream: bytes, at: int, styles: dict[int, Style]) -> Looks:
    looks = Looks()
    for kind, record in _records(stream, at):
        if kind == _ROW and record[12] & 0x20:
            looks.hidden_rows.add(unpack_from("<H", record)[0])
        elif kind in (_FORMULA, _NUMBERS, _NUMBER, _ERROR, _SHORT_NUMBER, _SHARED_TEXT, _TEXT):
            row, column = unpack_from("<HH", record)
            if kind == _ERROR and record[7]:
                looks.errors[row, column] = _ERRORS.get(record[6], "#N/A")
            elif kind == _FORMULA and record[6] == 2 and record[12:14] == b"\xff\xff":
                looks.errors[row, column] = _ERRORS.get(record[8], "#N/A")
            elif styles:
                for step, (style,) in enumerate(
                    iter_unpack("<H4x", record[4 : -2 if kind == _NUMBERS else 10].ljust(6))
                ):
                    if style in styles:
                        looks.note((row, column + step), styles[style])
    return looks


def xls(data: bytes) -> dict[str, Looks]:
    stream, codes, fonts, styles, sheets = _stream(data), {}, [], [], {}
    for kind, record in _records(stream, 0):
        if kind == _FORMAT:
            codes[unpack_from("<H", record)[0]] = _text(record, 4)
        elif kind == _FONT:
            fonts.append(record[2])
        elif kind == _STYLE:
            styles.append(unpack_from("<HH", record))
        elif kind == _SHEET:
            sheets[_text(record, 7)] = unpack_from("<I", record)[0]
    struck = {index + (index > 3) for index, flags in enumerate(fonts) if flags & 0x08}  # There is no font 4.
    chosen = telling_styles((codes.get(key, ""), font in struck) for font, key in styles)
    return {name: _sheet(stream, at, chosen) for name, at in sheets.items()}
