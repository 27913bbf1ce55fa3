"""The statements that were read, and what the books say of the bank account."""

from datetime import date
from decimal import Decimal
from itertools import takewhile
from typing import Any

from sqlalchemy import Connection, Select, func, or_, select

from billing.bank.continuity import Sheet
from billing.journal import Account
from billing.money import from_cents, to_cents
from billing.supplier.settings import Settings
from db import bulk
from db.database import Change
from db.pricing import rulebooks
from db.schema.bank import bank_days, bank_statements
from db.schema.inputs import rule_files
from db.schema.ledger import entries, postings

_NAMES = "account statement page last_page number first last opening_cents closing_cents"
_SHEETS = select(*(bank_statements.c[name] for name in _NAMES.split()))


def add(change: Change, sheet: Sheet) -> Sheet:
    """Returns it as it is stored. Some banks give all statements one ID, so days and number tell those apart."""
    for one in (sheet, sheet._replace(id=f"{sheet.id} {sheet.last} {sheet.number or ''}".strip())):
        key = {"account": one.account, "statement": one.id, "page": one.page}
        if not (known := _sheets(change.connection, _SHEETS.filter_by(**key))):
            cents = (None if amount is None else to_cents(amount) for amount in one[-2:])
            bulk.insert(change.connection, bank_statements, f"{_NAMES} change", [(*one[:-2], *cents, change.id)])
            return one
        if (known[0].last, known[0].number) == (one.last, one.number):
            break
    return known[0]


def _sheets(connection: Connection, query: Select[*tuple[Any, ...]]) -> list[Sheet]:
    return [
        Sheet._make([*row[:-2], *(None if cents is None else from_cents(cents) for cents in row[-2:])])
        for row in connection.execute(query)
    ]


def read(connection: Connection) -> list[Sheet]:
    return _sheets(connection, _SHEETS)


def latest(connection: Connection, account: str) -> Sheet | None:
    own = bank_statements.c
    query = _SHEETS.filter_by(account=account).order_by(
        own.last.desc(), own.change.desc(), own.number.desc(), own.page.desc()
    )
    return next(iter(_sheets(connection, query.limit(1))), None)


def booked(connection: Connection, first: date, last: date) -> tuple[Decimal, Decimal]:
    """The movement of the books' bank account on these days, and how much of it came from tables and CSV exports."""
    query = select(func.sum(postings.c.cents)).join(entries, entries.c.id == postings.c.entry)
    query = query.where(postings.c.account == Account.BANK.value, entries.c.day.between(first, last))
    exported = select(bank_days.c.day).where(bank_days.c.from_csv)
    plain = or_(
        entries.c.key.startswith("payment"), entries.c.text.startswith("Storno Zahlung"), entries.c.day.in_(exported)
    )
    whole, part = (from_cents(int(connection.scalar(one) or 0)) for one in (query, query.where(plain)))
    return whole, part


def _all_settings(connection: Connection) -> list[Settings]:
    query = select(rule_files.c.id).filter_by(kind=rulebooks.SETTINGS).order_by(rule_files.c.id)
    return [rulebooks.letterhead(connection, key)[0] for key in connection.scalars(query).all()]


def own_ibans(connection: Connection) -> list[str]:
    """The supplier's accounts, the present one first. Returns still come on an account that it has given up."""
    every = reversed(_all_settings(connection))
    return list(dict.fromkeys(iban for own in every for iban in (own.iban, *own.other_ibans)))


def is_further(connection: Connection, account: str) -> bool:
    """Whether it came to stand beside another account. Its payments are then told apart from that one's.

    Payments on a supplier's only account are known without it, as release 1.0.0 stored them.
    """
    first, *later = _all_settings(connection)
    alone = takewhile(lambda own: not own.other_ibans, later) if not first.other_ibans else ()
    return account not in (first.iban, *(own.iban for own in alone))
