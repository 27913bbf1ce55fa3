"""A ledger's settings, tariffs, rates and market data, as `billing` wants them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any

from sqlalchemy import Connection, Engine, Row, Select, Table, select

from billing.arrays import np
from billing.market.data import Market
from billing.market.series import Series
from billing.period import Period
from billing.pricing.legal_rates import RateFile
from billing.pricing.rates import Rates
from billing.pricing.rules import Rules
from billing.pricing.tariff import Tariff
from billing.supplier.settings import PolicyAlone, Settings
from billing.toml import P, parse
from db import versions
from db.database import Change
from db.packing import unpack
from db.schema.base import changes
from db.schema.inputs import futures, profiles, rule_files, spot, temperatures
from db.schema.pricing import index_values

SETTINGS, TARIFF, RATES, RETIRED = "settings", "tariff", "rates", "retired"
"""The kinds of rule file. That of a retired tariff holds only the day."""


@dataclass(frozen=True, kw_only=True)
class Rulebook(Rules):
    settings_id: int
    settings_text: str

    @cached_property
    def settings(self) -> Settings:
        """A command that needs only the policy does not wait for the checks of IBAN and VAT ID."""
        return _settings(self.settings_text)


def _settings(text: str) -> Settings:
    return parse(Settings, text, "the stored settings")


class _StoredFiles(Mapping[str, P]):
    """Tariffs or rate files by name. Each is parsed when first needed, since a short command needs one at most."""

    def __init__(self, model: type[P], kind: str, rows: Sequence[Row[*tuple[Any, ...]]]) -> None:
        self._model, self._kind = model, kind
        self._texts: dict[str, str] = {row.name: row.toml for row in rows if row.kind == kind}
        self._parsed: dict[str, P] = {}

    def __getitem__(self, name: str) -> P:
        if name not in self._parsed:
            self._parsed.setdefault(name, parse(self._model, self._texts[name], f"the stored {self._kind} {name}"))
        return self._parsed[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)


@dataclass(frozen=True)
class _StoredMarket:
    """Read when first needed. The revision keeps what is read later in step with what was read before."""

    engine: Engine
    revision: int

    def _rows(self, table: Table, query: Select[*tuple[Any, ...]]) -> Sequence[Row[*tuple[Any, ...]]]:
        with self.engine.connect() as connection:
            return versions.rows_at(connection, table, query, self.revision)

    def futures(self, product: str, month: date) -> Mapping[date, Decimal]:
        query = select(futures.c.trade_date, futures.c.eur_per_mwh).filter_by(product=product, month=month)
        return {day: price for day, price in self._rows(futures, query)}

    def spot(self, month: date, minutes: int) -> Series | None:
        rows = self._rows(spot, select(spot.c.series).filter_by(month=month, minutes=minutes))
        return unpack(month, rows[0].series) if rows else None

    def temperatures(self, station: str) -> Mapping[date, Decimal]:
        query = select(temperatures.c.day, temperatures.c.celsius).filter_by(station=station)
        return {day: celsius for day, celsius in self._rows(temperatures, query)}

    def profile(self, name: str, station: str | None) -> Mapping[date, float]:
        query = select(profiles.c.station, profiles.c.day, profiles.c.weight).filter_by(profile=name)
        rows = self._rows(profiles, query.where(profiles.c.station.in_(("", station or ""))))
        return {day: weight for _, day, weight in sorted(map(tuple, rows))}

    def curves(self, profile: str) -> Mapping[date, Sequence[float]]:
        query = select(profiles.c.day, profiles.c.quarter_hours).filter_by(profile=profile, station="")
        return {day: np.frombuffer(curve, "<f8").tolist() for day, curve in self._rows(profiles, query) if curve}

    def index(self, name: str) -> Mapping[Period, Decimal]:
        query = select(index_values.c.first, index_values.c.last, index_values.c.value).filter_by(series=name)
        return {Period(first, last): value for first, last, value in self._rows(index_values, query)}


def load(connection: Connection, revision: int | None = None) -> Rulebook:
    """The rules as they stand, or as they stood at a revision. A process reads each version once."""
    query = select(changes.c.id, changes.c.run).filter_by(shared=True).order_by(changes.c.id.desc()).limit(1)
    latest = connection.execute(query if revision is None else query.where(changes.c.id <= revision)).one()
    return _rulebook(connection.engine, latest.id, latest.run)


def committed(connection: Connection) -> Rulebook:
    """The rules as others see them, for a transaction that is itself changing them."""
    with connection.engine.connect() as outside:
        return load(outside)


def is_shipped(rate_file: str) -> bool:
    """An imported rate file is stored under its name, a blank and its hash."""
    return " " not in rate_file


@lru_cache(maxsize=16)
def _rulebook(engine: Engine, revision: int, _run: str) -> Rulebook:
    query = select(rule_files.c.id, rule_files.c.kind, rule_files.c.name, rule_files.c.toml)
    with engine.connect() as connection:
        rows = sorted(versions.rows_at(connection, rule_files, query, revision), key=lambda row: row.id)
    # The supplier's own rates hold over the shipped ones, even over those that a later release brought.
    rows.sort(key=lambda row: not is_shipped(row.name))
    [own] = [row for row in rows if row.kind == SETTINGS]
    return Rulebook(
        parse(PolicyAlone, own.toml, "the stored settings"),
        _StoredFiles(Tariff, TARIFF, rows),
        Rates(_StoredFiles(RateFile, RATES, rows).values()),
        Market(_StoredMarket(engine, revision)),
        retired={row.name: date.fromisoformat(row.toml) for row in rows if row.kind == RETIRED},
        settings_id=own.id,
        settings_text=own.toml,
    )


def letterhead(connection: Connection, settings_id: int) -> tuple[Settings, bytes | None]:
    """The settings and logo with which a document was issued."""
    row = connection.execute(select(rule_files.c.toml, rule_files.c.logo).filter_by(id=settings_id)).one()
    return _settings(row.toml), row.logo


def stored_file(connection: Connection, kind: str, name: str) -> Row[*tuple[Any, ...]] | None:
    query = select(rule_files).filter_by(kind=kind, name=name).where(versions.current(rule_files))
    return connection.execute(query).first()


def store(change: Change, kind: str, name: str, toml: str, logo: bytes | None = None) -> None:
    remove(change, kind, name)
    versions.add(change, rule_files, "kind name toml logo", [(kind, name, toml, logo)])


def rate_files(connection: Connection) -> dict[str, str]:
    """Their texts by name, oldest first."""
    query = select(rule_files.c.name, rule_files.c.toml).filter_by(kind=RATES).where(versions.current(rule_files))
    return {name: toml for name, toml in connection.execute(query.order_by(rule_files.c.id))}


def remove(change: Change, kind: str, name: str) -> None:
    if old := stored_file(change.connection, kind, name):
        versions.retire(change, rule_files, [old.id])


def series(connection: Connection) -> dict[str, Period]:
    """Each index series, with its latest period."""
    query = select(index_values.c.series, index_values.c.first, index_values.c.last)
    rows = sorted(map(tuple, versions.rows_at(connection, index_values, query, None)))
    return {name: Period(first, last) for name, first, last in rows}


def imported_profiles(connection: Connection) -> set[str]:
    return set(connection.scalars(select(profiles.c.profile).where(versions.current(profiles)).distinct()))
