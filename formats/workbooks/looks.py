"""What a sheet shows beyond its values. The library that reads the values leaves it out."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

Place = tuple[int, int]
"""Row and column, from 0."""
NOT_CALCULATED = "#FORMULA"
_LITERAL = r'"[^"]*"|\\.'
_LAYOUT = re.compile(rf"({_LITERAL})|\[[^\]]*\]|[_*].")
_CURRENCY = re.compile(r"\[\$([^\]€-]+)[^\]]*\]")
_SYMBOLS = {"$": "USD", "£": "GBP"}


class Style(NamedTuple):
    code: str
    """Its number format, if that is `telling`."""
    struck: bool


@dataclass
class Looks:
    errors: dict[Place, str] = field(default_factory=dict)
    formats: dict[Place, str] = field(default_factory=dict)
    """Only those that are `telling`."""
    hidden_rows: set[int] = field(default_factory=set)
    struck: dict[int, int] = field(default_factory=dict)
    """By row, the first column with a value that is struck through."""

    def note(self, place: Place, style: Style) -> None:
        """For a cell that has a value."""
        if style.code:
            self.formats[place] = style.code
        if style.struck:
            self.struck.setdefault(*place)


def _tokens(code: str) -> list[str]:
    """Of the format for positive numbers, without colours and padding."""
    code = _CURRENCY.sub(lambda found: f'"{_SYMBOLS.get(found[1], found[1])}"', code[:255])
    return re.findall(rf"{_LITERAL}|.", _LAYOUT.sub(r"\1", code).partition(";")[0].replace("General", "#"))


def _words(tokens: list[str]) -> str:
    return "".join(token.strip('"\\') for token in tokens if len(token) > 1).strip()


def telling(code: str) -> bool:
    """Whether a number format adds leading zeros or words, as 000000 and 0.0 "MWh" do."""
    tokens = _tokens(code)
    if set(tokens) & set("dmyhsDMYHS@%"):
        return False
    return (tokens.count("0") > 1 and not set(tokens) & set("#.,E")) or any(map(str.isalpha, _words(tokens)))


def telling_styles(styles: Iterable[tuple[str, bool]]) -> dict[int, Style]:
    """Of all styles, each a number format and whether it strikes through, those that matter, by their index."""
    found = (Style(code * telling(code), struck) for code, struck in styles)
    return {index: style for index, style in enumerate(found) if any(style)}


def shown(number: str, code: str) -> str:
    """A number with the zeros and words of its format, and with all its decimals."""
    tokens = _tokens(code)
    digits = [index for index, token in enumerate(tokens) if token in ("0", "#")]
    if not digits:
        return number
    if not number.isdigit() or set(tokens) & set(".,"):
        return f"{number} {_words(tokens)}".strip()
    rest = number.zfill(tokens.count("0"))
    for index in reversed(digits[1:]):
        rest, tokens[index] = rest[:-1], rest[-1:]
    tokens[digits[0]] = rest
    return "".join(token.strip('"\\') for token in tokens).strip()
