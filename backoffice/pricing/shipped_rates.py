"""Bringing a ledger the rates that this release ships. The supplier's own rates keep holding over them."""

from collections.abc import Iterator
from datetime import date
from typing import Literal, NamedTuple

from sqlalchemy import Connection

from backoffice.imports.touched import touched_bills
from billing.period import DAY, EARLIEST, LATEST, Period, joined
from billing.pricing.legal_rates import MunicipalLevy, Rate, RateFile
from billing.pricing.rates import Rates
from billing.pricing.rules import shipped, shipped_rates
from billing.toml import parse
from db.database import Database
from db.pricing import rulebooks

What = Literal["added", "provisional", "changed", "removed"]


class RateChange(NamedTuple):
    kind: type[Rate]
    whose: str
    days: Period
    what: What


class Updated(NamedTuple):
    changes: list[RateChange]
    bills: list[tuple[str, str]]
    """Number and contract of each issued bill whose rates changed."""


def _outdated(connection: Connection) -> dict[str, str]:
    stored = rulebooks.rate_files(connection)
    return {name: text for name, text in shipped("rates").items() if stored.get(name) != text}


def is_outdated(database: Database) -> bool:
    with database.reading() as connection:
        return bool(_outdated(connection))


def _what(old: Rate | None, new: Rate | None) -> What | None:
    if old and new and (old.values(), old.provisional) == (new.values(), new.provisional):
        return None
    if old and not old.provisional:
        return "changed" if new and not new.provisional else "removed"
    return ("provisional" if new.provisional else "added") if new else None


def _changes(old: Rates, new: Rates) -> Iterator[RateChange]:
    for kind, key in dict.fromkeys([*new.tables(), *old.tables()]):
        edges = [days for rates in (old, new) for days, _ in rates.table(kind, key)]
        pieces = Period(EARLIEST, LATEST).cut(day for days in edges for day in (days.first, days.last + DAY))
        found = ((days, _what(old.on(kind, days.first, key), new.on(kind, days.first, key))) for days in pieces)
        yield from (RateChange(kind, key, days, what) for days, what in joined(found) if what)


def update(database: Database, on: date, *, dry_run: bool = False) -> Updated:
    with database.writing("rates update", on, shared=True, dry_run=dry_run) as change:
        connection = change.connection
        before, stored = rulebooks.load(connection).rates, rulebooks.rate_files(connection)
        own = [parse(RateFile, text, name) for name, text in stored.items() if not rulebooks.is_shipped(name)]
        changes = list(_changes(before.for_estimates(), Rates([*shipped_rates(), *own], estimating=True)))
        for name, text in _outdated(connection).items():
            rulebooks.store(change, rulebooks.RATES, name, text)
        # Without a rate, a bill is held. Only a municipality that was not listed has been billed without one.
        billed = [one for one in changes if one.what in ("changed", "removed") or one.kind is MunicipalLevy]
        return Updated(changes, touched_bills(connection, [("rates", one.whose, one.days) for one in billed]))
