"""The two ways in which work stops: a request is refused, or a bill is held."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple


class Fault(NamedTuple):
    """Something wrong at one place in a file."""

    file: str
    line: int | None
    column: str | None
    cause: str

    def __str__(self) -> str:
        line = f":{self.line}" if self.line else ""
        column = f', column "{self.column}"' if self.column else ""
        return f"{self.file}{line}{column}: {self.cause}"


class Refused(Exception):
    """A request or a file cannot be accepted. Nothing has changed."""

    def __init__(self, *problems: str | Fault) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class Held(Exception):
    """An amount cannot be worked out yet. The message names what is missing, and for when."""


class Doubtful(Held):
    """The data is complete but needs a second look. A clerk can release the bill."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence to append to "no such thing": the nearest name, or else the choices."""
    names = sorted(known)
    if close := get_close_matches(word, names, n=1):
        return f' Did you mean "{close[0]}"?'
    return f" Known: {', '.join(names)}." if 0 < len(names) <= 20 else ""
