"""Text files in the encodings that Windows, Excel and the portals write."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import BinaryIO, TextIO

from billing.messages import msg
from formats.limits import MB, check_size, refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_SIGNS = re.compile(rb"\xc3[\x84\x96\x9c\x9f\xa4\xb6\xbc]|\xef\xbb\xbf")  # Umlauts, and the byte-order mark.
_PACKED = {b"\x1f\x8b": "gzip", b"7z\xbc\xaf": "7z", b"Rar!\x1a": "RAR", b"BZh9": "bzip2", b"\xfd7zXZ": "xz"}
ODD_LETTERS = re.compile(
    r"[^\W\d_][„”†‡…ƒˆ‰‹›˜§¤¦¨¬¯±¶¸÷¢£¥€\ufffd][^\W\d_]|[a-z][ŠŽŒ]|(?<!\w)[A-Z][ŠŽ][a-z]|Ÿ|(?<!\w)[…†][a-z]|"
    r"[Ss]traáe|[Gg]roá|[Ww]eiá|[a-z]§"
)
"""What umlauts from DOS or a Macintosh look like in Windows-1252."""
OLD_ENCODINGS = {"cp850": "MS-DOS", "mac-roman": "Macintosh", "cp1250": "Windows-1250"}
_CENTRAL_EUROPEAN = re.compile(r"iæ\b|ø[áí]|[a-ln-z]³[a-z]")
"""What -ić, řá, ří and ł look like in Windows-1252."""
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{5}")
"""No word in Latin letters has five accents in a row."""
_UNREADABLE = msg("the text is damaged, or not UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")


def _eight_bit(file: BinaryIO, name: str) -> str:
    """Windows-1252, unless Excel's "CSV (MS-DOS)" or "CSV (Macintosh)" makes better German of it."""
    file.seek(0)
    found: list[bytes] = []
    while len(found) < 200 and (block := file.read(MB)):
        places = (one.start() for one in islice(re.finditer(rb"[\x80-\xff]+", block), 2000))
        found += [block[max(place - 4, 0) : place + 5] for place in places]
    sample = b" ".join(found)
    usual = set("äöüßÄÖÜ„“”–€\xa0".encode("cp1252"))
    if any(len(set(word) - usual) > 2 for word in _OTHER_SCRIPT.findall(sample)):
        raise refusal(name, _UNREADABLE)
    if _CENTRAL_EUROPEAN.search(sample.decode("cp1252", "replace")):
        return "cp1250"

    def umlauts(encoding: str) -> int:
        text = sample.decode(encoding, "replace")
        return len(re.findall("[äöüßÄÖÜ]", text)) - len(re.findall("[a-z][ÄÖÜ]", text))

    windows, best = sample.decode("cp1252", "replace"), max(OLD_ENCODINGS, key=umlauts)
    odd = ODD_LETTERS.search(windows) or "\ufffd" in windows
    return best if odd and umlauts(best) > 0 and not umlauts("cp1252") else "cp1252"


def encoding_of(path: Path, name: str) -> str:
    with path.open("rb") as file:
        head = file.read(4096)
        if marked := next((encoding for mark, encoding in _MARKS if head.startswith(mark)), None):
            return marked
        if packed := next((kind for mark, kind in _PACKED.items() if head.startswith(mark)), None):
            raise refusal(name, msg("this is a {kind} archive. Unpack it, or pack it as a zip.", kind=packed))
        if head.count(0) > len(head) // 3:
            return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        if b"\0" in head or head.startswith(b"%PDF"):
            raise refusal(name, msg("this is neither text nor a workbook."))
        file.seek(0)
        decoder, lines = codecs.getincrementaldecoder("utf-8")(), 1
        try:
            while block := file.read(MB):
                decoder.decode(block)
                lines += block.count(b"\n")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            file.seek(0)
            if any(map(_UTF8_SIGNS.search, iter(lambda: file.read(MB), b""))):
                line = lines + error.object.count(b"\n", 0, error.start)
                raise refusal(
                    name, msg("the file mixes UTF-8 with another encoding. Save it as UTF-8."), line
                ) from None
            return _eight_bit(file, name)
    return "utf-8-sig"


@contextmanager
def opened(path: Path, encoding: str, name: str) -> Iterator[TextIO]:
    try:
        with path.open(encoding=encoding) as file:
            yield file
    except UnicodeError:
        raise refusal(name, _UNREADABLE) from None


def read_text(path: Path, limit: int, name: str) -> str:
    """A whole file of at most `limit` bytes, with plain line ends and no byte-order mark."""
    check_size(path, limit, name)
    with opened(path, encoding_of(path, name), name) as file:
        return file.read().lstrip("\ufeff")


def first_character(path: Path) -> str:
    """Tells XML ("<") and JSON ("{") from tables, whatever the encoding and the file's name."""
    with path.open("rb") as file:
        return file.read(1024).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1].decode("latin-1")
