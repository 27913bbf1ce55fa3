"""Importing futures, temperatures and load profiles."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from backoffice.imports.data import Import, Keyed, Record, importing, portions
from backoffice.imports.result import Imported
from billing.messages import msg, verbatim
from billing.period import Period, add_months, month_of
from billing.pricing.fixings import DELIVERY_MONTHS
from db.database import Database
from db.inputs import FUTURES, PROFILES, TEMPERATURES
from db.spool import Spool
from formats import weather
from formats.profiles import Profiles, Weight
from formats.sources import Source
from formats.tables import DAY, MONTH, Column, Number, Table, choice
from formats.tables.notation import Notation

_PRODUCTS = {
    "power": ("Strom", "ATBM"),
    "power_peak": ("Strom Peak", "ATPM"),
    "power_quarter": ("Strom Quartal", "ATBQ"),
    "power_year": ("Strom Jahr", "ATBY"),
    "gas": ("Erdgas", "CEGH"),
    "gas_quarter": ("Gas Quartal", "Erdgas Quartal"),
    "gas_year": ("Gas Jahr", "Erdgas Jahr"),
}
_YEARS_AHEAD = 10


def _delivery(text: str, notation: Notation) -> tuple[date, int | None]:
    """The first month of delivery, and how many there are if the text says so."""
    if found := re.fullmatch(r"(?i)(?P<y>20\d\d)[-/ ]?Q(?P<q>[1-4])", text) or re.fullmatch(
        r"(?i)Q(?P<q>[1-4])[-/ ](?P<y>(20)?\d\d)", text
    ):
        return date(2000 + int(found["y"]) % 100, 3 * int(found["q"]) - 2, 1), 3
    if found := re.fullmatch(r"(?i)(?:Cal[- ]?(?:20)?|20)(\d\d)", text):
        return date(2000 + int(found[1]), 1, 1), 12
    return MONTH(text, notation), None


FUTURES_COLUMNS = (
    Column("product", choice(_PRODUCTS), aliases=("Produkt", "Sparte")),
    Column("delivery_month", _delivery, aliases=("Liefermonat", "Lieferperiode", "Monat", "Delivery Period")),
    Column("trade_date", DAY, aliases=("Handelstag", "Handelsdatum", "Datum", "Trading Day")),
    Column(
        "eur_per_mwh",
        Number("EUR/MWh"),
        aliases=("EUR/MWh", "Preis", "Abrechnungspreis", "Settlement", "Settlement Price", "Settlementpreis"),
        sparse=True,
    ),
    Column("unit", choice({"EUR/MWh": ()}), required=False, aliases=("Einheit",)),
)
_FUTURES = Keyed(
    FUTURES,
    3,
    lambda cells: msg(
        "the {product} future for {month:%Y-%m} on {day}", product=cells[0], month=cells[1], day=cells[2]
    ),
    lambda cells: f"{cells[3]} EUR/MWh",
    lambda cells: ("futures", cells[0], month_of(cells[1])),
)
_TEMPERATURES = Keyed(
    TEMPERATURES,
    2,
    lambda cells: msg("the temperature at station {station} on {day}", station=cells[0], day=cells[1]),
    lambda cells: f"{cells[2]} °C",
    lambda cells: ("temperatures", cells[0], Period(cells[1], cells[1])),
)
_PROFILES = Keyed(
    PROFILES,
    3,
    lambda cells: msg(
        "the weight of {profile} on {day}{station}",
        profile=cells[0],
        day=cells[1],
        station=msg(" at station {station}", station=cells[2]) * bool(cells[2]),
    ),
    lambda cells: verbatim(f"{cells[3]:.12g}") + msg(" (from quarter-hours)") * bool(cells[4]),
    lambda cells: ("profile", cells[0], Period(cells[1], cells[1])),
)


def merge_all(job: Import, kind: Keyed, spool: Spool[Record]) -> None:
    def compare() -> None:
        for groups in portions(spool.groups()):
            kind.merge(job, groups)

    job.store(compare, kind.store)


def import_futures(
    database: Database, paths: Sequence[Path], on: date, replace: bool = False, decimal: str | None = None
) -> Imported:
    def read(source: Source) -> None:
        table = Table(source.path, FUTURES_COLUMNS, decimal, source.name)
        for row in table:
            product, (month, stated), traded, price = (row[column.name] for column in FUTURES_COLUMNS[:4])
            cells, months = (product, month, traded, price), DELIVERY_MONTHS[product]
            if stated not in (None, months) or (month.month - 1) % months:
                table.fault(
                    row.line, "delivery_month", msg("this is no delivery period of {product}.", product=product)
                )
            elif traded >= add_months(month, months):
                table.fault(
                    row.line,
                    "trade_date",
                    msg("{traded} is after the delivery month {month:%Y-%m}.", traded=traded, month=month),
                )
            elif ahead := job.far_ahead(traded, _YEARS_AHEAD):
                table.fault(row.line, "trade_date", ahead)
            elif price is not None and abs(price) > 10_000:
                table.fault(row.line, "eur_per_mwh", msg("{price} is no price in EUR/MWh.", price=price))
            elif price is not None:
                spool.add(product, Record(source.name, row.line, cells))
        job.check(table)

    with importing(database, "futures", paths, on, replace, shared=True) as job, Spool[Record]() as spool:
        job.read(paths, read)
        merge_all(job, _FUTURES, spool)
    return job.result


def import_temperatures(
    database: Database, paths: Sequence[Path], on: date, replace: bool = False, decimal: str | None = None
) -> Imported:
    def read(source: Source) -> None:
        means = weather.read(source, decimal, job.result.warnings, lambda day: job.far_ahead(day, _YEARS_AHEAD))
        for line, station, day, celsius in means:
            spool.add(station, Record(source.name, line, (station, day, celsius)))

    with importing(database, "temperatures", paths, on, replace, shared=True) as job, Spool[Record]() as spool:
        job.read(paths, read)
        merge_all(job, _TEMPERATURES, spool)
    return job.result


def import_profiles(
    database: Database, paths: Sequence[Path], on: date, replace: bool = False, decimal: str | None = None
) -> Imported:
    def keep(weights: Iterable[Weight]) -> None:
        for file, line, profile, station, day, weight, curve in weights:
            spool.add(profile, Record(file, line, (profile, day, station, weight, curve)))

    with importing(database, "profiles", paths, on, replace, shared=True) as job, Spool[Record]() as spool:
        profiles = Profiles(decimal, job.result.warnings)
        job.read(paths, lambda source: keep(profiles.read(source)))
        job.finish()  # A faulty row would show again, as a day that lacks a quarter-hour.
        keep(profiles.curves())
        merge_all(job, _PROFILES, spool)
    return job.result
