"""Importing bank statements and status reports.

All files are read and checked first, without the write lock. They are then booked a chunk at a time. After a crash,
the same import books the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

from sqlalchemy import Connection

from backoffice.bank import executions, rejects
from backoffice.bank.destination import Destination, Taken
from backoffice.bank.intake import Intake
from backoffice.imports.result import file_names
from backoffice.workers import IN_PROCESS, Runner
from billing.bank import continuity, sepa
from billing.bank.continuity import Sheet
from billing.errors import Fault, Refused
from billing.messages import Message, listing, msg
from billing.money import ZERO
from db.bank import movements, statements
from db.database import Change, Database
from db.spool import Spool
from formats.bank import reading, status
from formats.bank import statement as layouts
from formats.bank.statement import Booking, Statement
from formats.bank.status import Rejection
from formats.findings import Findings, quoted
from formats.sources import Source, each_file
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
        sheet = Sheet(account, statement.id, page, statement.last_page, statement.number, *days, *balances)
        result.sheets.append(statements.add(change, sheet))


class _Checked:
    """What the files hold for this ledger, in their order."""

    def __init__(self, connection: Connection, on: date, bookings: Spool[Booking]) -> None:
        self.connection, self.on, self.bookings = connection, on, bookings
        self.parts: list[tuple[str, Statement] | tuple[str, list[Rejection]]] = []
        """Statements with their accounts, and status reports with their files' names. Bookings are kept by position."""
        self.foreign: list[Message] = []
        """About status reports on files that are not of this ledger, such as the payroll's."""
        self.from_csv: dict[date, bool] = {}

    def add(self, booking: Booking, statement: Statement, findings: Findings) -> None:
        day, from_csv = booking.day, statement.source is layouts.Source.CSV
        _check_currency(booking.currency, f"{findings.name}:{booking.line}")
        if day.year > self.on.year + 5:
            findings.fault(booking.line, None, msg("{date} is years after {on}.", date=day, on=self.on))
        if day not in self.from_csv:
            self.from_csv[day] = movements.formats_of(self.connection, [day]).get(day, from_csv)
        if self.from_csv[day] != from_csv:
            raise Refused(
                msg(
                    "{name}: the entries of {days} have been imported from {value}. "
                    "The two formats cannot be compared, so import each booking day in one of them only.",
                    name=findings.name,
                    days=day,
                    value="camt" if from_csv else "CSV",
                )
            )
        self.bookings.add(str(len(self.parts) - 1), booking, len(booking.parts))

    def add_report(self, found: list[Rejection], findings: Findings) -> None:
        if found and not any(sepa.named_in(f"{one.order} {one.file}")[0] for one in found):
            cause = msg("{name} is no file or order of this ledger.", name=quoted(found[0].file))
            self.foreign.append(Fault(findings.name, found[0].line, None, cause).message)
        else:
            rejects.check(self.connection, found, findings)
            self.parts.append((findings.name, found))

    def book(self, into: Destination, result: Read) -> None:
        change, taken, unpaused = into.change, result.taken, 0
        for position, (name, part) in enumerate(self.parts):
            if isinstance(part, Statement):
                intake = Intake(into, name, part)
                for booking in self.bookings.of(str(position)):
                    intake.add(booking)
                intake.flush()
                _keep(change, name, part, result)
            else:
                new, known = rejects.take(change, part, findings := Findings(name))
                taken.rejected, taken.known = taken.rejected + new, taken.known + known
                result.warnings += findings.warnings
            if (done := sum(vars(taken).values())) > unpaused + executions.CHUNK:
                change.pause()
                unpaused = done


def _read_statements(source: Source, findings: Findings, result: Read, checked: _Checked, decimal: str | None) -> None:
    """A download may also hold the statements of accounts that have nothing to do with billing."""
    ibans, foreign, own, taken = statements.own_ibans(checked.connection), [], None, False
    for one in reading.read(source.path, findings, decimal):
        if isinstance(one, Booking):
            if own:
                _count(result, one)
                checked.add(one, own, findings)
        elif account := _own_account(one, ibans):
            _check_currency(one.currency, source.name)
            checked.parts.append((account, one))
            own, taken = one, True
        else:
            foreign.append(one)
            own = None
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


def _read_file(source: Source, result: Read, checked: _Checked | None, decimal: str | None) -> None:
    findings = Findings(source.name)
    if first_character(source.path) == "<" and status.is_status_report(source.path, source.name):
        found = list(status.read(source.path, findings))
        if checked:
            checked.add_report(found, findings)
    elif checked:
        _read_statements(source, findings, result, checked, decimal)
    else:
        for one in reading.read(source.path, findings, decimal):
            if isinstance(one, Booking):
                _count(result, one)
    if findings.faults:
        raise Refused(*findings.faults)
    result.warnings += findings.warnings


def _read(paths: Sequence[Path], checked: _Checked | None, decimal: str | None) -> Read:
    result = Read()
    if problems := each_file(paths, lambda source: _read_file(source, result, checked, decimal)):
        raise Refused(*problems)
    if len(result.currencies) > 1:
        result.warnings.append(msg("the sums mix {currencies}.", currencies=listing(sorted(result.currencies))))
    return result


def summed(paths: Sequence[Path], decimal: str | None = None) -> Read:
    """Read any statement, whatever its account or currency. It needs no ledger."""
    return _read(paths, None, decimal)


def import_bank(
    database: Database, paths: Sequence[Path], on: date, decimal: str | None = None, runner: Runner = IN_PROCESS
) -> Read:
    with Spool[Booking]() as bookings:
        with database.reading() as connection:
            result = _read(paths, checked := _Checked(connection, on, bookings), decimal)
        if checked.foreign and not checked.parts:
            raise Refused(*checked.foreign)
        result.warnings += checked.foreign
        with database.writing("import bank", on, details=file_names(paths)) as change:
            checked.book(Destination(database, runner, change, result.taken), result)
            if result.sheets:
                gaps = continuity.gaps(statements.read(change.connection))
                result.warnings += [warning for sides, warning in gaps if not set(sides).isdisjoint(result.sheets)]
    return result
