"""The traces that spreadsheets and wrong encodings leave in a cell."""

import re
from contextlib import suppress
from typing import Any

from billing.errors import Invalid
from billing.messages import Message, msg
from formats.findings import quoted
from formats.tables.workbooks import Dated, Exact
from formats.text import ODD_LETTERS
from formats.workbooks.looks import NOT_CALCULATED

PLACEHOLDERS = {
    *("-", "–", "—", "--", "---", ".", "...", "/", "./.", "?", "??", "???", "xxx", "XXX", "tbd", "TBD"),
    *("n/a", "N/A", "n.a.", "N.A.", "NA", "n/v", "n.v.", "k.A.", "k. A.", "k.a.", "kA", "keine Angabe", "entfällt"),
    *("unbekannt", "Unbekannt", "unknown", "(leer)", "(Leer)", "<leer>", "(blank)"),
    *("NULL", "null", "(null)", "<NULL>", "\\N", "None", "nan", "NaN", "NaT", "<NA>", "undefined"),
    *("n.n.", "N.N.", "leer", "keine", "unverändert", "keine Änderung", "unbefristet"),
    *("00.00.0000", "0000-00-00", "00.01.1900"),
}
"""What people and programs write where they have no value. The case counts, since Null and Nan are names."""
_ERROR = re.compile(
    r"#(NV|N/A|(WERT|VALUE|BEZUG|REF|DIV/0|ZAHL|NUM|NULL|ÜBERLAUF|SPILL|KALK|CALC)!?|NAME\??|FEHLER!?|ERROR!?|#+)|"
    r"#((?-i:[A-ZÄÖÜ]{3,})!|GETTING_DATA|DATEN_ABRUFEN)|(Err|Fehler): ?\d{3}",
    re.IGNORECASE,
)
_EXPONENT = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d{1,3}|\d[.,]\d+[eE]\d\d")
_TURNED_DATE = re.compile(
    r"(?i)(\d\d?[.-] ?)?(j[aä]n|feb|m[aä]r|mrz|apr|ma[iy]|ju[nl]|aug|sep|o[ck]t|nov|de[cz])(?(1)|[ .-]\d\d)"
)
_TOTAL = re.compile(
    r"((gesamt|zwischen|end|monats|jahres)?(summen?|ergebnis)|(ins)?gesamt(betrag)?|(sub|grand )?total|sum)\b.*|"
    r".* ergebnis|[σ∑]"
)
_EXCEL_DIGITS = 15
_DOUBLED = re.compile(r"[ÃÂÄÅâï√├][^\x00-\x7f]")
_LOST = re.compile(r"(^|[^\W\d_])\?{1,2}[a-zß-ÿ]|&([AOUaou]uml|szlig|amp|#\d+);|\\u0[0-9a-f]{3}|_x0[0-9A-F]{3}_")
_NO_WORDS = re.compile(r'0|WAHR|FALSCH|TRUE|FALSE|(?i:dito|detto|s\. ?o\.|siehe oben|wie oben)|-?["〃]-?')


class Doubt(Invalid):
    """A cell can be read, but its value deserves a look. A table takes the value, and warns."""

    def __init__(self, value: Any, message: Message) -> None:
        super().__init__(message)
        self.value = value


def names_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label[:200].lower()))


def check_error(text: str) -> None:
    if text == NOT_CALCULATED:
        raise Invalid(msg("the cell has a formula without a result. Open the workbook, and save it again."))
    if _ERROR.fullmatch(text):
        raise Invalid(msg("{text} is a spreadsheet's error, and no value. Mend the cell.", text=quoted(text)))


def check_digits(text: str) -> None:
    """For text that may have been taken for a number."""
    if _EXPONENT.fullmatch(text) or (
        isinstance(text, Exact) and len(text.lstrip("0")) > _EXCEL_DIGITS and text.isdigit()
    ):
        raise Invalid(
            msg(
                "{text} was taken for a number by a spreadsheet, which has dropped its last digits. "
                "Format the column as text, and fill it in again.",
                text=quoted(text),
            )
        )


def check_no_date(text: str) -> None:
    """A spreadsheet takes 12/4 or 3-5 for a date."""
    if isinstance(text, Dated) or _TURNED_DATE.fullmatch(text):
        raise Invalid(
            msg(
                "{text} was taken for a date by a spreadsheet. Format the column as text, and fill it in again.",
                text=quoted(text),
            )
        )


def check_words(text: str) -> None:
    """For a name or an address. A formula gives 0 for an empty cell."""
    if _NO_WORDS.fullmatch(text):
        raise Invalid(msg("{text} is no name or address. Write it out.", text=quoted(text)))
    if isinstance(text, Dated) or (text[:1].isdigit() and re.fullmatch(r"\d\d\.\d\d\.(19|20)\d\d", text)):
        check_no_date(Dated(text))


def check_encoding(text: str) -> None:
    """UTF-8 that was opened in another encoding, and saved again."""
    if _DOUBLED.search(text):
        for encoding in ("cp1252", "latin-1", "mac-roman", "cp850"):
            with suppress(UnicodeError):
                meant = text.encode(encoding).decode()
                break
        else:
            return
        raise Invalid(
            msg(
                "{text} is a garbled {meant}: the file was once opened in the wrong encoding. Export it again.",
                text=quoted(text),
                meant=quoted(meant),
            )
        )


def doubt_letters(text: str) -> None:
    if _LOST.search(text) or (not text.isascii() and ODD_LETTERS.search(text)):
        raise Doubt(text, msg("{text} seems to have a garbled letter.", text=quoted(text)))
