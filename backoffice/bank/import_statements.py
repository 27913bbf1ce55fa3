"""Importing bank statements and status reports."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

from backoffice.bank import rejects
from backoffice.bank.intake import Intake, Taken
from backoffice.imports.result import file_names
from billing.bank import continuity
from billing.bank.continuity import Sheet
from billing.errors import Refused
from billing.messages import Message, listing, msg
from billing.money import ZERO
from db.bank import statements
from db.database import Change, Database
from formats.bank import reading, status
from formats.bank import statement as layouts
from formats.bank.statement import Booking, Statement
from formats.sources import Source, each_file
from formats.tables.grid import Findings, quoted
from formats.text import first_character


@dataclass
class Read:
    """The count and the sums of the booked entries, and what became of the payments in them."""

    entries: int = 0
    credits: Decimal = ZERO
    debits: Decimal = ZERO
    currencies: set[str] = field(default_factory=set)
    taken: Taken = field(default_factory=Taken)
    warnings: list[Message] = field(default_factory=list)
    sheets: list[Sheet] = field(default_factory=list)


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


def _own_account(statement: Statement, ibans: Sequence[str]) -> str | None:
    """Some banks give the bare account number, with which the IBAN ends. An export may give none."""
    number = statement.account.lstrip("0")
    forms = ((iban, ("", iban, iban[4:].lstrip("0"), iban[9:].lstrip("0"))) for iban in ibans)
    return next((iban for iban, known in forms if number in known), None)


def _keep(change: Change, account: str, statement: Statement, result: Read) -> None:
    if statement.source is layouts.Source.STATEMENT and statement.days:
        page = int(statement.page) if statement.page.isdecimal() and len(statement.page) < 7 else 1
        days, balances = (min(statement.days), max(statement.days)), (statement.opening, statement.closing)
        result.sheets.append(
            Sheet(account, statement.id, page, statement.last_page, statement.number, *days, *balances)
        )
        statements.add(change, result.sheets[-1])


def _read_statements(source: Source, findings: Findings, result: Read, change: Change, decimal: str | None) -> None:
    """A download may also hold the statements of accounts that have nothing to do with billing."""
    ibans, foreign, taken = statements.own_ibans(change.connection), [], []
    intake = None
    for one in reading.read(source.path, findings, decimal):
        if isinstance(one, Booking):
            if intake:
                _count(result, one)
                _check_currency(one.currency, f"{source.name}:{one.line}")
                if one.day.year > change.on.year + 5:
                    findings.fault(one.line, None, msg("{date} is years after {on}.", date=one.day, on=change.on))
                intake.add(one)
            continue
        if intake:
            intake.flush()
        if account := _own_account(one, ibans):
            _check_currency(one.currency, source.name)
            taken.append((account, one))
        else:
            foreign.append(one)
        intake = Intake(change, one, source.name, result.taken) if account else None
    if intake and not findings.faults:
        intake.flush()
    for account, one in taken:
        _keep(change, account, one, result)
    if foreign and not taken:
        currency = f" in {quoted(foreign[0].currency)}" * (foreign[0].currency not in ("", "EUR"))
        raise Refused(
            msg(
                "{name}: the statement is for the account {account}{currency}, and the supplier's is {iban}. "
                "If it is yours too, add it to other_ibans in the settings. --dry-run reads it without booking.",
                name=source.name,
                account=quoted(foreign[0].account),
                currency=currency,
                iban=ibans[0],
            )
        )
    for account in dict.fromkeys(one.account for one in foreign):
        findings.warn(
            msg(
                "the statement of account {account} was left out. If customers pay into it, add it to other_ibans.",
                account=quoted(account),
            )
        )


def _read_file(source: Source, result: Read, change: Change | None, decimal: str | None) -> None:
    findings = Findings(source.name)
    if first_character(source.path) == "<" and status.is_status_report(source.path, source.name):
        found = list(status.read(source.path, findings))
        new, known = rejects.take(change, found, findings) if change else (0, 0)
        result.taken.rejected, result.taken.known = result.taken.rejected + new, result.taken.known + known
    elif change:
        _read_statements(source, findings, result, change, decimal)
    else:
        for one in reading.read(source.path, findings, decimal):
            if isinstance(one, Booking):
                _count(result, one)
    if findings.faults:
        raise Refused(*findings.faults)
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
        result = _read(paths, change, decimal)
        if result.sheets:
            gaps = continuity.gaps(statements.read(change.connection))
            result.warnings += [warning for sides, warning in gaps if not set(sides).isdisjoint(result.sheets)]
    return result
