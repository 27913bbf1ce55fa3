"""What the tables of consumption periods and of readings share: their columns, and a row's registers."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

from backoffice.imports.data import Import
from billing.errors import Invalid
from billing.messages import Message, msg, of_error
from billing.metering.meter import Register
from formats.findings import quoted
from formats.meter import choosing
from formats.sources import Source
from formats.tables import METER_POINT, NUMBER, Column, Number, Row, Table, choice
from formats.tables.columns import Names
from formats.tables.kinds import folded
from formats.tables.notation import Notation

_METHODS = {
    "operator": ("Netzbetreiber", "abgelesen", "Ablesung"),
    "remote": ("Fernablesung", "Fernauslesung", "fernabgelesen", "Smart Meter"),
    "calculated": (
        "rechnerisch",
        "berechnet",
        "errechnet",
        "geschätzt",
        "rechnerisch ermittelt",
        "Schätzung",
        "Ersatzwert",
    ),
    "customer": ("Kunde", "Selbstablesung", "Kundenablesung", "Kundenangabe"),
}
_REGISTERS = {
    Register.DAY: ("Tag", "HT", "Hochtarif", "Tagstrom", "Tagtarif", "T1"),
    Register.NIGHT: ("Nacht", "NT", "Niedertarif", "Nachtstrom", "Nachttarif", "T2"),
}
_WHOLE = {"total", "gesamt", "et", "einheitstarif", "eintarif"}
_WORDS, _DIRECTION = (
    choice(_REGISTERS),
    choice({"consumption": ("Verbrauch", "Bezug"), "feed-in": ("Einspeisung", "Erzeugung", "generation")}),
)
_CODE = re.compile(r"(?:1-\d+:)?([12])\.[89]\.([012])(?:\*255)?(?: P\.01)?")


def _register(text: str, notation: Notation) -> tuple[str, str | None]:
    """The register, and the direction if it is an OBIS code."""
    if code := _CODE.fullmatch(text):
        return ("", *Register)[int(code[2])], ("consumption", "feed-in")[code[1] == "2"]
    if folded(text) in _WHOLE or text.startswith("7-"):  # Codes for gas begin with 7.
        return "", None
    if re.search(r"\d\.\d+\.\d", text):
        raise Invalid(msg("{code} is not the code of a quantity that a supplier bills.", code=quoted(text)))
    return _WORDS(text, notation), None


POINT = Column("meter_point", METER_POINT, aliases=("Zählpunkt", "Zählpunktbezeichnung", "Zählpunktnummer", "ZP"))
DETAILS = (
    Column("method", choice(_METHODS), False, ("Ableseart", "Methode", "Art", "Ermittlung")),
    Column("state_number", NUMBER, False, ("Zustandszahl", "z-Zahl")),
    Column("calorific_value", Number("kWh/m3"), False, ("Brennwert",)),
    Column("register", _register, False, ("Zählwerk", "Tarifzeit", "Tarifzone", "HT/NT", "Tag/Nacht")),
    Column("obis", _register, False, ("OBIS-Code", "OBIS-Kennzahl", "Kennzahl", "MeterCode")),
    Column("direction", _DIRECTION, False, ("Richtung", "Energierichtung", "Lieferrichtung")),
)


def open_table(source: Source, columns: Sequence[Column], value: Column, decimal: str | None) -> Table:
    """Day and night may have a row each, or a column each, as in "Zählerstand HT" and "Zählerstand NT"."""
    table = Table(source.path, [*columns, value], decimal, source.name)
    apart = [
        value._replace(
            name=f"{value.name}_{register}",
            aliases=[form for name in value.aliases for word in words for form in (f"{name} {word}", f"{word} {name}")],
            sparse=True,
        )
        for register, words in _REGISTERS.items()
    ]
    if Names(apart).places(table.others):
        return Table(source.path, [*columns, value._replace(required=False), *apart], decimal, source.name)
    return table


def factor_faults(state_number: Decimal | None, calorific_value: Decimal | None) -> Iterator[tuple[str, Message]]:
    for column, value, least, most in (
        ("state_number", state_number, Decimal("0.5"), 100),
        ("calorific_value", calorific_value, 5, 15),
    ):
        if value is not None and not least <= value <= most:
            yield column, msg("{value} is not between {least} and {most}.", value=value, least=least, most=most)


def _stated_register(job: Import, table: Table, row: Row, name: str) -> str:
    said = choosing.is_feed_in(table.headings.get(name, ""))
    headed = "Einspeisung" if said or (said is None and table.title and choosing.titles_feed_in(table.title)) else None
    for cell in table.unread.cells(row.cells):
        choosing.check_label(cell, row["meter_point"], job.feeds_in)
    if not (headed or row["register"] or row["obis"] or row["direction"]):
        return ""
    stated = [one for one in (row["register"], row["obis"]) if one]
    if len({register for register, _ in stated}) > 1:
        raise Invalid(msg("the register and the OBIS code disagree."))
    for direction in filter(None, (row["direction"], headed, *(direction for _, direction in stated))):
        choosing.check_direction(direction, row["meter_point"], job.feeds_in(row["meter_point"]))
    return str(stated[0][0]) if stated else ""


def values_of(job: Import, table: Table, row: Row, name: str) -> list[tuple[str, str, Decimal]]:
    """A row's values, each with its column and its register. A row with a fault has none."""
    try:
        register = _stated_register(job, table, row, name)
    except ValueError as error:
        table.fault(row.line, None, of_error(error))
        return []
    found = [(name, register, row[name])]
    if f"{name}_day" in row:
        apart = [(f"{name}_{one}", one.value, row[f"{name}_{one}"]) for one in Register]
        # A meter with one register has its value in the total, and zeros beside it.
        found += apart if row[name] is None or any(value for _, _, value in apart) else []
        if not (found := [one for one in found if one[2] is not None]):
            table.fault(row.line, apart[0][0], msg("the cell is empty."))
    return found
