"""Importing bank statements."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

from backoffice.bank.intake import Intake, Taken
from backoffice.imports.result import file_names
from billing.errors import Refused
from billing.messages import Message, listing, msg
from billing.money import ZERO
from db.database import Change, Database
from db.pricing import rulebooks
from formats.bank import reading
from formats.bank.statement import Booking, Statement
from formats.sources import Source, each_file
from formats.tables.grid import Findings, quoted


@dataclass
class Read:
    """The count and the sums of the booked entries, and what became of the payments in them."""

    entries: int = 0
    credits: Decimal = ZERO
    debits: Decimal = ZERO
    currencies: set[str] = field(default_factory=set)
    taken: Taken = field(default_factory=Taken)
    warnings: list[Message] = field(default_factory=list)


def _check_account(statement: Statement, iban: str, name: str) -> None:
    """Some banks give the bare account number, with which the IBAN ends. An export may give none."""
    number = statement.account.lstrip("0")
    if number not in ("", iban) and not (number.isdigit() and number in (iban[4:].lstrip("0"), iban[9:].lstrip("0"))):
        currency = f" in {quoted(statement.currency)}" * (statement.currency not in ("", "EUR"))
        raise Refused(
            msg(
                "{name}: the statement is for the account {account}{currency}, and the supplier's is {iban}. "
                "--dry-run reads it without booking.",
                name=name,
                account=quoted(statement.account),
                currency=currency,
                iban=iban,
            )
        )


def _check_currency(currency: str, name: str) -> None:
    if currency not in ("", "EUR"):
        raise Refused(
            msg(
                "{name}: the statement is in {currency}, not in EUR. --dry-run reads it without booking.",
                name=name,
                currency=quoted(currency),
            )
        )


def _count(result: Read, booking: Booking) -> None:
    result.entries += 1
    result.credits += max(booking.amount, ZERO)
    result.debits += max(-booking.amount, ZERO)
    result.currencies.add(booking.currency or "EUR")


def _read_file(source: Source, result: Read, change: Change | None, decimal: str | None) -> None:
    findings, intake = Findings(source.name), None
    for one in reading.read(source.path, findings, decimal):
        if isinstance(one, Booking):
            _count(result, one)
            if intake:
                _check_currency(one.currency, f"{source.name}:{one.line}")
                intake.add(one)
        elif change:
            if intake:
                intake.flush()
            _check_account(one, rulebooks.load(change.connection).settings.iban, source.name)
            _check_currency(one.currency, source.name)
            intake = Intake(change, one, source.name, result.taken)
    if findings.faults:
        raise Refused(*findings.faults)
    if intake:
        intake.flush()
    result.warnings += findings.warnings


def _read(paths: Sequence[Path], change: Change | None, decimal: str | None) -> Read:
    result, sound = Read(), True

    def read(source: Source) -> None:
        nonlocal sound
        try:
            # After a refusal nothing will be kept, so the other files are only searched for faults.
            _read_file(source, result, change if sound else None, decimal)
        except Refused:
            sound = False
            raise

    if problems := each_file(paths, read):
        raise Refused(*problems)
    if len(result.currencies) > 1:
        result.warnings.append(msg("the sums mix {currencies}.", currencies=listing(sorted(result.currencies))))
    return result


def summed(paths: Sequence[Path], decimal: str | None = None) -> Read:
    """Read any statement, whatever its account or currency. It needs no ledger."""
    return _read(paths, None, decimal)


def import_bank(database: Database, paths: Sequence[Path], on: date, decimal: str | None = None) -> Read:
    with database.writing("import bank", on, details=file_names(paths)) as change:
        return _read(paths, change, decimal)
