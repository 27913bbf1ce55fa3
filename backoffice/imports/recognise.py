"""What kind of file something is, by its content. The import of that kind then checks it in full."""

import re
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path

from billing.errors import Fault, Refused
from billing.messages import Message, msg
from formats import limits, xml
from formats.bank import columns as bank
from formats.findings import quoted
from formats.meter import layouts
from formats.prices.tables import price_places
from formats.sources import Source, files
from formats.tables import headings
from formats.tables.grid import Cells, Grid
from formats.tables.kinds import folded
from formats.tables.times import time_role
from formats.tables.workbooks import is_workbook
from formats.text import encoding_of, first_character, opened


class FileKind(StrEnum):
    """In the order in which to import them. Where `teilbetrag import` reads the kind, the value is its word."""

    RATES = "rates"
    TARIFFS = "tariffs"
    INDEX = "index"
    FUTURES = "futures"
    SPOT = "spot"
    TEMPERATURES = "temperatures"
    PROFILES = "profiles"
    CONTRACTS = "contracts"
    CHANGES = "changes"
    MASTER_DATA = "masterdata"
    READINGS = "readings"
    CONSUMPTION = "consumption"
    INTERVALS = "intervals"
    GRID = "grid"
    FUEL = "fuel"
    PAYMENTS = "payments"
    REJECTS = "rejects"
    """A bank's status report, pain.002."""
    BANK = "bank"


_ELEMENTS = {
    "ConsumptionRecord": FileKind.INTERVALS,
    "MasterData": FileKind.MASTER_DATA,
    "Publication_MarketDocument": FileKind.SPOT,
    "CstmrPmtStsRpt": FileKind.REJECTS,
    **dict.fromkeys(("BkToCstmrStmt", "BkToCstmrAcctRpt", "BkToCstmrDbtCdtNtfctn"), FileKind.BANK),
}
_COLUMNS = (
    (FileKind.CONTRACTS, "contract customer meter_point"),
    (FileKind.CONTRACTS, "contract start profile annual_kwh"),
    (FileKind.GRID, "meter_point invoice from to amount"),
    (FileKind.FUEL, "contract litres card"),
    (FileKind.PAYMENTS, "contract date amount"),
    (FileKind.READINGS, "meter_point meter date reading"),
    (FileKind.FUTURES, "delivery_month"),
    (FileKind.FUTURES, "trade_date"),
    (FileKind.TEMPERATURES, "tl_mittel"),
    (FileKind.PROFILES, "profile date weight"),
    (FileKind.PROFILES, "profile date value"),
    (FileKind.INDEX, "series period value"),
)
"""The first line counts whose columns a header has."""
_REGISTER = re.compile(r"(_| )(day|night|ht|nt|tag|nacht|hochtarif|niedertarif)\b", re.IGNORECASE)
_TIME_OF_DAY = re.compile(r"(?<![+\d:-])(?!0?0:00|24:00|23:59)\d\d?:\d\d")
_TOML = re.compile(r"(?m)^[ \t]*(?:\[\[?[ \t]*([a-z_0-9]+)[\w.]*[ \t]*\]|([a-z_0-9]+)[ \t]*=)")
_HEAD = 1 << 20


def _of_header(cells: Cells, below: list[Cells]) -> FileKind | None:
    words = set(map(folded, cells))
    names = headings.names_in([*cells, *(_REGISTER.sub("", cell[:200]) for cell in cells)])
    roles = {layouts.role_of(cell) for cell in cells if cell}
    layout = layouts.layout_of(cells)
    if kind := next((kind for kind, needed in _COLUMNS if names >= set(needed.split())), None):
        return kind
    if words & {"typnummer", "tsutc"}:
        return FileKind.PROFILES
    if bank.named(cells):
        return FileKind.BANK
    if names >= {"meter_point", "from", "to", "kwh"} and layout in (layouts.PLAIN, layouts.UNKNOWN):
        timed = any(_TIME_OF_DAY.search(cell) for row in below for cell in row)
        return FileKind.INTERVALS if timed or words >= {"start", "end"} else FileKind.CONSUMPTION
    if any(map(time_role, cells)) and price_places(cells) and "kwh" not in names and layout is layouts.UNKNOWN:
        return FileKind.SPOT
    if roles >= {"time", "value"} and "contract" not in names:
        return FileKind.INTERVALS
    changes = "contract" in names and len(words - {""}) > 1 and not names & {"amount", "reading", "kwh"}
    return FileKind.CHANGES if changes and not any(cell[:1].isdigit() for cell in cells) else None


def _of_table(source: Source) -> FileKind | None:
    grid = Grid(*source)
    # A title such as "Vertrag;4711" must not pass for the header of a file of changes.
    grid.header(lambda cells: {None: 0, FileKind.CHANGES: 1}.get(_of_header(cells, []), 2))
    rows = [cells for _, cells in grid.top() if len(cells) - cells.count("") <= limits.COLUMNS]
    kinds = [kind for index, cells in enumerate(rows) if (kind := _of_header(cells, rows[index + 1 :]))]
    if not kinds and any(map(bank.headless, rows)):
        return FileKind.BANK
    return min(kinds, key=lambda kind: kind is FileKind.CHANGES, default=None)


def _of_text(source: Source) -> FileKind | None:
    with opened(source.path, encoding_of(source.path, source.name), source.name) as file:
        head = file.read(_HEAD).lstrip("\ufeff")
    if first_character(source.path) == "{":
        spot = re.search(r'"(marketprice|unix_seconds)"', head)
        return FileKind.SPOT if spot else FileKind.TEMPERATURES if re.search('"(tl_mittel|timestamps)"', head) else None
    first = re.search(r"(?m)^[ \t]*[^#\s].*", head)
    if not first or not _TOML.match(first[0]) or first[0].lower().startswith("sep="):
        return _of_table(source)
    from billing.pricing.legal_rates import RateFile

    keys = {table or key for table, key in _TOML.findall(head)}
    if keys >= {"id", "commodity"}:
        return FileKind.TARIFFS
    return FileKind.RATES if keys & RateFile.model_fields.keys() and "creditor_id" not in keys else None


def kind_of(source: Source) -> FileKind:
    """Of one file that is no archive. It refuses what it does not know."""
    limits.check_size(source.path, limits.TABLE_BYTES, source.name)
    if is_workbook(source.path):
        kind = _of_table(source)
    elif first_character(source.path) != "<":
        kind = _of_text(source)
    else:
        elements = xml.opening(*source)
        if not (kind := next((_ELEMENTS[name] for name in elements if name in _ELEMENTS), None)):
            root = quoted(elements[0] if elements else "")
            raise limits.refusal(source.name, msg("no import reads a {root} document.", root=root))
    if kind is None:
        raise limits.refusal(source.name, msg("its kind is not recognised. Import it by `teilbetrag import KIND`."))
    return kind


def contents(path: Path) -> Iterator[tuple[Source, FileKind]]:
    """Each file of a file, folder or zip archive. After the last, it refuses if any was not recognised."""
    problems: list[Message | Fault] = []
    for source in files([path], problems):
        try:
            yield source, kind_of(source)
        except Refused as refused:
            problems += refused.problems
    if problems:
        raise Refused(*problems)


def recognise(path: Path) -> FileKind:
    """The kind of a file, or of all files in a folder or zip archive, which one import can then read."""
    kinds = sorted({kind for _, kind in contents(path)})
    if len(kinds) > 1:
        raise limits.refusal(path, msg("its files are of several kinds: {kinds}. Unpack it.", kinds=", ".join(kinds)))
    return kinds[0]
