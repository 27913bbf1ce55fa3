"""Handing a month to the accountant. Every figure is checked against the ledger before a file appears."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

from sqlalchemy import Connection

from backoffice.bank.reconciling import Reconciled, reconcile
from backoffice.files import whole_file
from billing.books import totals as reports
from billing.errors import Refused
from billing.journal import Account, EntryKind
from billing.messages import Message, listing, msg
from billing.money import ZERO, from_cents
from billing.period import month_of
from billing.pricing.quotes import vat_percent
from billing.settlement.bill import Bill
from db.books import month_ends
from db.books.month_ends import Cutoff
from db.database import Database
from db.documents import documents
from db.pricing import rulebooks
from formats import bmd, csv_out
from formats.csv_out import Write

_HEADINGS = {
    "journal": (
        "entry",
        "date",
        "kind",
        "contract",
        "document",
        "text",
        "account",
        "account_number",
        "debit",
        "credit",
    ),
    "bmd": bmd.HEADINGS,
    "open-items": ("contract", "text", "due", "amount", "age"),
    "vat": ("case", "net", "vat"),
    "revenue": ("tariff", "month", "kwh", "energy", "grid", "levies"),
}


@dataclass
class MonthEnd:
    entries: int
    movements: dict[Account, Decimal]
    """Debit is positive."""
    vat: list[tuple[object, ...]]
    revenue: list[tuple[object, ...]]
    ageing: dict[str, Decimal]
    files: list[Path]
    warnings: list[Message]
    tax_office: Decimal
    """Paid to the tax office, less its refunds. The VAT file is without it."""
    bank: Reconciled | None


def _months(cutoffs: Sequence[Cutoff]) -> Message:
    return listing(msg("{month:%Y-%m}", month=one.last) for one in cutoffs)


def _cutoffs(database: Database, last: date, on: date, dry_run: bool) -> tuple[Cutoff, Cutoff, list[Cutoff]]:
    """The export before, this one, and those taken back. The first export of a month fixes its content."""
    with database.writing("month-end", on, dry_run=dry_run, details=f"{last:%Y-%m}") as change:
        known = month_ends.cutoffs(change.connection)
        before = max((one for one in known if one.last < last), default=month_ends.START)
        if same := [one for one in known if one.last == last]:
            return before, same[0], []
        # A month that has not ended, by the business date or the clock, was exported with a slip of the year.
        later = [one for one in known if one.last > last]
        early = month_ends.premature(change.connection)
        if standing := [one for one in later if one.last < on or one.last not in early]:
            raise Refused(
                msg(
                    "{last:%Y-%m} went out with the export of {other_last:%Y-%m}.",
                    last=last,
                    other_last=standing[0].last,
                )
            )
        if on <= last and not dry_run:
            raise Refused(msg("{last:%Y-%m} has not ended on {on}. To see it so far, use --dry-run.", last=last, on=on))
        if later:
            change.details = msg("{month:%Y-%m}, taking back {months}", month=last, months=_months(later))
        month_ends.remove(change, later)
        month_ends.record(change, cutoff := month_ends.present_cutoff(change.connection, last))
    return before, cutoff, [] if dry_run else later


def exported(database: Database) -> list[date]:
    """The last day of each exported month, oldest first."""
    with database.reading() as connection:
        return [one.last for one in month_ends.cutoffs(connection)]


def take_back(database: Database, month: date, on: date, reason: str, *, dry_run: bool = False) -> list[date]:
    """Reopen a month that was exported before its end, and all after it. Returns their last days."""
    last = month_of(month).last
    with database.writing("month-end taken back", on, dry_run=dry_run, reason=reason) as change:
        taken = [one for one in month_ends.cutoffs(change.connection) if one.last >= last]
        if not taken or taken[0].last != last:
            raise Refused(msg("{month:%Y-%m} has not been exported.", month=last))
        if late := {one.last for one in taken} - month_ends.premature(change.connection):
            raise Refused(
                msg(
                    "{month:%Y-%m} was exported after its end, so it stands. "
                    "What is booked for it later goes into the next export.",
                    month=max(late),
                )
            )
        change.details = _months(taken)
        month_ends.remove(change, taken)
    return [one.last for one in taken]


def _journal(
    connection: Connection, span: tuple[Cutoff, Cutoff], numbers: dict[Account, int], write: dict[str, Write]
) -> tuple[int, reports.Totals, dict[Account, Decimal]]:
    """Returns the number of entries, their totals, and what the BMD lines post to each account."""
    rules = rulebooks.load(connection)
    count = 0
    totals = reports.Totals()
    posted = defaultdict[Account, Decimal](Decimal)
    for batch in month_ends.journal(connection, *span):
        billed = {entry.document or 0 for _, entry, _ in batch if entry.kind in (EntryKind.BILL, EntryKind.REVERSAL)}
        bills = {key: bill for key, _, bill in documents.load(connection, billed) if isinstance(bill, Bill)}
        for number, entry, document in batch:
            count, percent, advances_vat = count + 1, vat_percent(rules, entry.day), ZERO
            if entry.kind in (EntryKind.BILL, EntryKind.REVERSAL):
                totals.add_bill(entry, bill := bills[entry.document or 0], rules)
                percent, advances_vat = bill.vat_percent, bill.instalments_vat
            else:
                totals.add_entry(entry)
            for account, amount in {Account.CUSTOMERS: entry.amount, **entry.postings}.items():
                if amount:
                    sides = (amount, None) if amount > 0 else (None, -amount)
                    write["journal"](
                        (
                            number,
                            entry.day,
                            entry.kind,
                            entry.contract,
                            document,
                            entry.text,
                            account,
                            numbers.get(account),
                            *sides,
                        )
                    )
            for booking in bmd.bookings(entry, percent, advances_vat):
                posted[booking.account] += booking.gross
                posted[booking.other] -= booking.gross + (booking.vat or ZERO)
                posted[Account.VAT] += booking.vat or ZERO
                write["bmd"](bmd.row(number, entry, booking, percent, defaultdict(int, numbers), document))
    return count, totals, posted


def _ageing(connection: Connection, cutoff: Cutoff, write: Write) -> dict[str, Decimal]:
    groups = dict.fromkeys(reports.AGE_GROUPS, ZERO)
    for item in month_ends.open_at(connection, cutoff):
        amount = from_cents(item.cents)
        groups[group := reports.age_group(amount, item.due, cutoff.last)] += amount
        write((item.contract, item.text, item.due, amount, group))
    return groups


def close(database: Database, month: date, on: date, folder: Path | None) -> MonthEnd:
    """Export all that is booked up to a month's end and not yet exported. Without a folder it is a dry run."""
    before, cutoff, taken = _cutoffs(database, month_of(month).last, on, folder is None)
    span = before, cutoff
    with database.reading() as connection, ExitStack() as files:
        numbers = bmd.USUAL_ACCOUNTS | rulebooks.load(connection).settings.accounts
        moved = month_ends.movements(connection, *span)
        unset = ", ".join(f"accounts.{account}" for account in moved if account not in numbers)
        paths = {
            name: folder / f"{month:%Y-%m}-{name}.csv" for name in _HEADINGS if folder and not (name == "bmd" and unset)
        }
        write: dict[str, Write] = dict.fromkeys(_HEADINGS, lambda _row: None)
        for name, path in paths.items():
            write[name] = csv_out.writer(
                files.enter_context(whole_file(path)), _HEADINGS[name], bmd.ENCODING if name == "bmd" else "utf-8-sig"
            )
        count, totals, posted = _journal(connection, span, numbers, write)
        ageing = _ageing(connection, cutoff, write["open-items"])
        for what, ours, ledgers in (
            (msg("the BMD lines"), {account: posted[account] for account in moved}, moved),
            (
                msg("the VAT summary"),
                sum(vat for _, vat in totals.vat.values()),
                totals.tax_office - moved.get(Account.VAT, ZERO),
            ),
            (msg("the revenue"), sum(sum(sums[1:]) for sums in totals.revenue.values()), totals.billed),
            (msg("the open items"), sum(ageing.values()), month_ends.receivables(connection, cutoff)),
        ):
            if ours != ledgers:
                raise Refused(
                    msg(
                        "{what} and the ledger disagree: {ours} against {ledgers}. Run `teilbetrag check`.",
                        what=what,
                        ours=ours,
                        ledgers=ledgers,
                    )
                )
        vat: list[tuple[object, ...]] = [(case, *sums) for case, sums in sorted(totals.vat.items())]
        revenue: list[tuple[object, ...]] = [(*key, *sums) for key, sums in sorted(totals.revenue.items())]
        for name, rows in (("vat", vat), ("revenue", revenue)):
            for row in rows:
                write[name](row)
        bank = reconcile(connection, cutoff.last)
    warnings = []
    if unset:
        warnings.append(
            msg("the BMD file needs the settings {unset}. Import them, and export the month again.", unset=unset)
        )
    warnings += bank.warnings if bank else []
    if taken:
        warnings.append(
            msg("{months} was exported before its end, and is open again. Discard its files.", months=_months(taken))
        )
    return MonthEnd(count, moved, vat, revenue, ageing, list(paths.values()), warnings, totals.tax_office, bank)
