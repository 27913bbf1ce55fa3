"""The two ways in which work stops: a request is refused, or a bill is held."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple

from billing.messages import NOTHING, Message, listing, msg, verbatim


class Fault(NamedTuple):
    """Something wrong at one place in a file."""

    file: str
    line: int | None
    column: str | None
    cause: Message

    @property
    def message(self) -> Message:
        place = f"{self.file}:{self.line}" if self.line else self.file
        if self.column:
            return msg('{place}, column "{column}": {cause}', place=place, column=self.column, cause=self.cause)
        return msg("{place}: {cause}", place=place, cause=self.cause)

    def __str__(self) -> str:
        return str(self.message)


class Refused(Exception):
    """A request or a file cannot be accepted. Nothing has changed."""

    def __init__(self, *problems: Message | Fault) -> None:
        super().__init__(*problems)
        self.problems = problems

    @property
    def messages(self) -> list[Message]:
        return [one.message if isinstance(one, Fault) else verbatim(one) for one in self.problems]

    @property
    def message(self) -> Message:
        return listing(self.messages, "\n")

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class Held(Exception):
    """An amount cannot be worked out yet. The message names what is missing, and for when."""

    def __init__(self, message: Message) -> None:
        super().__init__(message)
        self.message = message


class Doubtful(Held):
    """The data is complete but needs a second look. A clerk can release the bill."""


class Invalid(ValueError):
    """One value is wrong. Whoever catches this knows the place."""

    def __init__(self, message: Message) -> None:
        super().__init__(message)
        self.message = message


def suggestion(word: str, known: Iterable[str]) -> Message:
    """A sentence to append to "no such thing": the nearest name, or else the choices."""
    names = sorted(known)
    if close := get_close_matches(word, names, n=1):
        return msg(' Did you mean "{name}"?', name=close[0])
    return msg(" Known: {names}.", names=", ".join(names)) if 0 < len(names) <= 20 else NOTHING
