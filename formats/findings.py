"""The faults and warnings that a reader collects, and how they quote a file."""

from collections.abc import Sequence

from billing.errors import Fault, Refused
from billing.messages import Message, msg, plural
from formats import limits


class Findings:
    """What is wrong with one file, and what is worth a warning."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.faults: list[Fault] = []
        self.warnings: list[Message] = []

    def fault(self, line: int | None, column: str | None, cause: Message) -> None:
        self.faults.append(Fault(self.name, line, column and in_one_line(column), cause))
        if len(self.faults) >= limits.FAULTS:
            raise Refused(
                *self.faults, msg("{name}: stopped after {faults:,} faults.", name=self.name, faults=limits.FAULTS)
            )

    def warn(self, message: Message) -> None:
        if len(self.warnings) < limits.FAULTS:
            self.warnings.append(Fault(self.name, None, None, message).message)

    def warn_ignored(self, headings: Sequence[str]) -> None:
        if headings:
            names = ", ".join(map(quoted, headings))
            self.warn(plural(len(headings), "ignored the column {names}.", "ignored the columns {names}.", names=names))

    def refusal(self, cause: Message, line: int | None = None) -> Refused:
        """For a fault after which reading cannot go on."""
        return Refused(*self.faults, Fault(self.name, line, None, cause))

    def check(self) -> list[Message]:
        """Refuses if there are faults, and else returns the warnings."""
        if self.faults:
            raise Refused(*sorted(self.faults, key=lambda fault: fault.line or 0))
        return self.warnings


def printable(value: str) -> str:
    """A value for a message: short, and with no character that would act on a terminal."""
    shown = "".join(one if one.isprintable() else repr(one)[1:-1] for one in value[:120])
    return shown + "…" * (len(value) > 120)


def quoted(value: str) -> str:
    return f'"{printable(value)}"'


def in_one_line(heading: str) -> str:
    return printable(" ".join(heading.split()))
