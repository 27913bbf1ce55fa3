"""Any bank statement, told apart by its content."""

from collections.abc import Iterator
from pathlib import Path

from billing.messages import msg
from billing.money import ZERO
from formats.bank import camt, exports
from formats.bank.statement import Booking, Statement
from formats.findings import Findings, quoted
from formats.tables.grid import Grid
from formats.text import first_character


def read(path: Path, findings: Findings, decimal: str | None = None) -> Iterator[Statement | Booking]:
    """Each statement, followed by its booked entries. One whose balances do not agree with them earns a warning."""
    if first_character(path) == "<":
        found = camt.read(path, findings)
    else:
        grid = Grid(path, findings.name)
        grid.faults, grid.warnings = findings.faults, findings.warnings
        found = exports.read(grid, decimal)
    statement, moved = None, ZERO

    def close() -> None:
        if statement and statement.opening is not None and statement.closing not in (None, statement.opening + moved):
            findings.warn(
                msg(
                    "statement {statement} opens with {opening} and its entries come to {moved}, but it closes with "
                    "{closing}. Ask the bank whether it is complete.",
                    statement=quoted(statement.id),
                    opening=statement.opening,
                    moved=moved,
                    closing=statement.closing,
                )
            )

    for one in found:
        if isinstance(one, Statement):
            close()
            statement, moved = one, ZERO
        else:
            moved += one.amount
            if statement and one.day not in statement.days[-1:]:
                statement.days.append(one.day)
        yield one
    close()
