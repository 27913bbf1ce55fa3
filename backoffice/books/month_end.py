"""Handing a month to the accountant. Every figure is checked against the ledger before a file appears."""

from collections import defaultdict
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

from sqlalchemy import Connection

from backoffice.files import whole_file
from billing.books import totals as reports
from billing.errors import Refused
from billing.journal import Account, EntryKind
from billing.messages import Message, msg
from billing.money import ZERO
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


def _cutoffs(database: Database, last: date, on: date, dry_run: bool) -> tuple[Cutoff, Cutoff]:
    """The export before, and this one. The first export of a month fixes its content for good."""
    with database.writing("month-end", on, dry_run=dry_run, details=f"{last:%Y-%m}") as change:
        known = month_ends.cutoffs(change.connection)
        before = max((one for one in known if one.last < last), default=month_ends.START)
        if same := [one for one in known if one.last == last]:
            return before, same[0]
        if later := [one for one in known if one.last > last]:
            raise Refused(
                msg("{last:%Y-%m} went out with the export of {other_last:%Y-%m}.", last=last, other_last=later[0].last)
            )
        if on <= last and not dry_run:
            raise Refused(msg("{last:%Y-%m} has not ended on {on}. To see it so far, use --dry-run.", last=last, on=on))
        month_ends.record(change, cutoff := month_ends.present_cutoff(change.connection, last))
    return before, cutoff


def _journal(
    connection: Connection, span: tuple[Cutoff, Cutoff], numbers: dict[Account, int], write: dict[str, Write]
) -> tuple[int, reports.Totals, dict[Account, Decimal]]:
    """Returns the number of entries, their totals, and what the BMD lines post to each account."""
    rules, count, totals, posted = (
        rulebooks.load(connection),
        0,
        reports.Totals(),
        defaultdict[Account, Decimal](Decimal),
    )
    for batch in month_ends.journal(connection, *span):
        billed = {entry.document or 0 for _, entry, _ in batch if entry.kind in (EntryKind.BILL, EntryKind.REVERSAL)}
        bills = {key: bill for key, _, bill in documents.load(connection, billed) if isinstance(bill, Bill)}
        for number, entry, document in batch:
            count, percent = count + 1, vat_percent(rules, entry.day)
            if entry.kind in (EntryKind.BILL, EntryKind.REVERSAL):
                totals.add_bill(entry, bill := bills[entry.document or 0])
                percent = bill.vat_percent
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
            for booking in bmd.bookings(entry, percent):
                posted[booking.lead] += booking.gross
                posted[booking.other] -= booking.gross + (booking.vat or ZERO)
                posted[Account.VAT] += booking.vat or ZERO
                write["bmd"](bmd.row(number, entry, booking, percent, defaultdict(int, numbers), document))
    return count, totals, posted


def _ageing(connection: Connection, cutoff: Cutoff, write: Write) -> dict[str, Decimal]:
    groups = dict.fromkeys(reports.AGE_GROUPS, ZERO)
    for contract, text, due, amount in month_ends.open_at(connection, cutoff):
        groups[group := reports.age_group(amount, due, cutoff.last)] += amount
        write((contract, text, due, amount, group))
    return groups


def close(database: Database, month: date, on: date, folder: Path | None) -> MonthEnd:
    """Export all that is booked up to a month's end and not yet exported. Without a folder it is a dry run."""
    span = _cutoffs(database, month_of(month).last, on, folder is None)
    with database.reading() as connection, ExitStack() as files:
        numbers, moved = (
            bmd.USUAL_ACCOUNTS | rulebooks.load(connection).settings.accounts,
            month_ends.movements(connection, *span),
        )
        unset = ", ".join(f"accounts.{account}" for account in moved if account not in numbers)
        paths = {
            name: folder / f"{month:%Y-%m}-{name}.csv" for name in _HEADINGS if folder and not (name == "bmd" and unset)
        }
        write: dict[str, Write] = dict.fromkeys(_HEADINGS, id)
        for name, path in paths.items():
            write[name] = csv_out.writer(
                files.enter_context(whole_file(path)), _HEADINGS[name], bmd.ENCODING if name == "bmd" else "utf-8-sig"
            )
        count, totals, posted = _journal(connection, span, numbers, write)
        ageing = _ageing(connection, span[1], write["open-items"])
        for what, ours, ledgers in (
            (msg("the BMD lines"), {account: posted[account] for account in moved}, moved),
            (msg("the VAT summary"), sum(vat for _, vat in totals.vat.values()), -moved.get(Account.VAT, ZERO)),
            (msg("the revenue"), sum(sum(sums[1:]) for sums in totals.revenue.values()), totals.billed),
            (msg("the open items"), sum(ageing.values()), month_ends.receivables(connection, span[1])),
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
    warnings = [
        msg("the BMD file needs the settings {unset}. Import them, and export the month again.", unset=unset)
    ] * bool(unset)
    return MonthEnd(count, moved, vat, revenue, ageing, list(paths.values()), warnings)
