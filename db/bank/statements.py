"""The statements that were read, and what the books say of the bank account."""

from datetime import date
from decimal import Decimal

from sqlalchemy import Connection, func, or_, select

from billing.bank.continuity import Sheet
from billing.journal import Account
from billing.money import from_cents, to_cents
from db import bulk
from db.database import Change
from db.pricing import rulebooks
from db.schema.bank import bank_days, bank_statements
from db.schema.inputs import rule_files
from db.schema.ledger import entries, postings

_NAMES = "account statement page last_page number first last opening_cents closing_cents"


def add(change: Change, sheet: Sheet) -> None:
    key = {"account": sheet.account, "statement": sheet.id, "page": sheet.page}
    if not change.connection.execute(select(bank_statements.c.page).filter_by(**key)).first():
        cents = (None if amount is None else to_cents(amount) for amount in sheet[-2:])
        bulk.insert(change.connection, bank_statements, f"{_NAMES} change", [(*sheet[:-2], *cents, change.id)])


def read(connection: Connection) -> list[Sheet]:
    rows = connection.execute(select(*(bank_statements.c[name] for name in _NAMES.split())))
    return [
        Sheet._make([*row[:-2], *(None if cents is None else from_cents(cents) for cents in row[-2:])]) for row in rows
    ]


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


def own_ibans(connection: Connection) -> list[str]:
    """The supplier's accounts, the present one first. Returns still come on an account that it has given up."""
    query = select(rule_files.c.id).filter_by(kind=rulebooks.SETTINGS).order_by(rule_files.c.id.desc())
    every = (rulebooks.letterhead(connection, key)[0] for key in connection.scalars(query).all())
    return list(dict.fromkeys(iban for own in every for iban in (own.iban, *own.other_ibans)))
