"""Importing index series: price lists, published indices, and whatever else a formula names."""

import re
from collections.abc import Sequence
from datetime import date
from keyword import iskeyword
from pathlib import Path

from backoffice.imports.data import Keyed, Record, importing
from backoffice.imports.result import Imported
from backoffice.market.import_series import merge_all
from billing.errors import Invalid
from billing.market.data import period_name, series_name
from billing.messages import msg
from billing.period import Period, months_from
from billing.pricing.formula import OWN_PRICE
from db.database import Database
from db.inputs import Store
from db.pricing import rulebooks
from db.schema.pricing import index_values
from db.spool import Spool
from formats.sources import Source
from formats.tables import MONTH, NUMBER, TEXT, Column, Table
from formats.tables.notation import Notation

_LARGEST = 10**7


def _series(text: str, notation: Notation) -> str:
    name = series_name(TEXT(text, notation))
    if not name.isidentifier() or iskeyword(name) or name == OWN_PRICE or len(name) > 60:
        raise Invalid(
            msg('a formula cannot call a series "{name}". Use a name such as list_price.', name=text.strip()[:70])
        )
    return name


def _period(text: str, notation: Notation) -> Period:
    compact = "".join(text.upper().split())
    if found := re.fullmatch(r"(20\d\d)(?:[.,]0+)?", compact):
        return months_from(date(int(found[1]), 1, 1), 12)
    quarter = re.fullmatch(r"(?P<year>20\d\d)[-/.]?Q(?P<number>[1-4])", compact) or re.fullmatch(
        r"(?=Q|.\.?Q)Q?(?P<number>[1-4])(?:\.?Q(?:UARTAL)?)?[-/.]?(?P<year>20\d\d)", compact
    )
    if quarter:
        return months_from(date(int(quarter["year"]), int(quarter["number"]) * 3 - 2, 1), 3)
    try:
        return months_from(MONTH(text, notation), 1)
    except ValueError:
        raise Invalid(msg('"{text}" is not a period such as 2026-01, 2026-Q1 or 2026.', text=text[:40])) from None


COLUMNS = (
    Column("series", _series, aliases=("Reihe", "Zeitreihe", "Index", "Name")),
    Column("period", _period, aliases=("Zeitraum", "Periode", "Monat", "Quartal", "Jahr")),
    Column("value", NUMBER, aliases=("Wert", "Indexwert", "Preis")),
)
_INDEX = Keyed(
    Store(index_values, "series first last value"),
    2,
    lambda cells: msg("{name} for {when}", name=cells[0], when=period_name(Period(cells[1], cells[2]))),
    lambda cells: f"{cells[3]}",
    lambda cells: ("index", cells[0], Period(cells[1], cells[2])),
)


def import_index(
    database: Database, paths: Sequence[Path], on: date, replace: bool = False, decimal: str | None = None
) -> Imported:
    """A series has values by month, by quarter or by year, so that a missing month never falls back on its year."""

    def read(source: Source) -> None:
        table = Table(source.path, COLUMNS, decimal, source.name)
        for row in table:
            name, days, value = row["series"], row["period"], row["value"]
            if abs((other := known.setdefault(name, days)).days - days.days) > 3:
                cause = msg(
                    "{name} has values such as {other}, so {when} does not fit. Give these another name.",
                    name=name,
                    other=period_name(other),
                    when=period_name(days),
                )
                table.fault(row.line, "period", cause)
            elif abs(value) > _LARGEST:
                table.fault(row.line, "value", msg("{value} is too large for an index.", value=value))
            else:
                spool.add(name, Record(source.name, row.line, (name, days.first, days.last, value)))
        job.check(table)

    with database.reading() as connection:
        known = rulebooks.series(connection)
    with importing(database, "index", paths, on, replace, shared=True) as job, Spool[Record]() as spool:
        job.read(paths, read)
        merge_all(job, _INDEX, spool)
    return job.result
