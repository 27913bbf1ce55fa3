"""The CSV exports of Austrian online banking: ELBA and easybank have no header, and George has one."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from billing.errors import Invalid
from billing.messages import msg, of_error
from billing.money import eur
from formats.bank.statement import Booking, Part, Source, Statement
from formats.limits import refusal
from formats.tables import DAY, NUMBER
from formats.tables.grid import Cells, Grid, quoted
from formats.tables.kinds import folded
from formats.tables.notation import Notation
from formats.tables.table import notation_of


class _Layout(NamedTuple):
    """The places of a row's cells."""

    day: int
    amount: int
    currency: int | None = None
    texts: tuple[int, ...] = ()
    account: int | None = None
    name: int | None = None
    iban: int | None = None
    reference: int | None = None
    direction: int | None = None


_ELBA = _Layout(0, 3, 4, (1,))
_EASYBANK = _Layout(2, 4, 5, (1,), account=0)
_HEADINGS = {
    folded(heading): name
    for name, headings in {
        "day": ("Buchungsdatum", "Buchungstag", "Booking Date"),
        "amount": ("Betrag", "Amount"),
        "currency": ("Währung", "Currency"),
        "account": ("Eigene IBAN", "Own IBAN"),
        "name": ("Partnername", "Partner Name"),
        "iban": ("Partner IBAN",),
        "reference": ("Buchungsreferenz", "Booking Reference"),
        "direction": ("Soll/Haben", "S/H", "Soll/Haben-Kennzeichen", "Debit/Credit"),
        "texts": (
            *("Zahlungsreferenz", "Buchungs-Details", "Buchungs-Info", "Buchungstext", "Umsatztext"),
            *("Verwendungszweck", "Payment Reference", "Booking Details"),
        ),
    }.items()
    for heading in headings
}
_SIGNS = {"s": -1, "soll": -1, "d": -1, "debit": -1, "h": 1, "haben": 1, "c": 1, "credit": 1}
_IBAN = re.compile(r"\b[A-Z]{2}\d\d[A-Z0-9]{11,30}\b")
_CURRENCY = re.compile(r"[A-Za-z]{3}")
_DATE = re.compile(r"\d+[-./] ?\w+[-./] ?\d+")


def _named(cells: Cells) -> _Layout | None:
    names = [_HEADINGS.get(folded(cell)) for cell in cells]
    if "day" not in names or "amount" not in names:
        return None
    places: dict[str, Any] = {name: names.index(name) for name in filter(None, names)}
    return _Layout(**places | {"texts": tuple(index for index, name in enumerate(names) if name == "texts")})


def _cell(cells: Cells, index: int | None) -> str:
    return "" if index is None or index >= len(cells) else " ".join(cells[index].replace("\0", "").split())


def _layout(grid: Grid) -> tuple[_Layout, int, Cells]:
    """With the line and the cells of the header, if there is one."""
    if (header := grid.header(lambda cells: bool(_named(cells)))) and (named := _named(header[1])):
        return named, *header
    for _, cells in grid.top():
        if _IBAN.fullmatch(_cell(cells, 0).replace(" ", "")) and _CURRENCY.fullmatch(_cell(cells, 5)):
            return _EASYBANK, 0, []
        if _cell(cells, 0)[:1].isdigit() and _cell(cells, 2)[:1].isdigit() and _CURRENCY.fullmatch(_cell(cells, 4)):
            return _ELBA, 0, []
    cause = msg(
        "this is no camt statement, no export of ELBA or easybank, and has no columns Buchungsdatum and Betrag."
    )
    raise refusal(grid.name, cause)


def _iban(cells: Cells, layout: _Layout, text: str) -> str:
    found = (one for one in _IBAN.findall(text) if not one.startswith("RF"))
    return _cell(cells, layout.iban).replace(" ", "").upper() or next(found, "")


def _amount(cells: Cells, layout: _Layout, notation: Notation) -> tuple[Decimal, str]:
    amount, direction = _cell(cells, layout.amount), _cell(cells, layout.direction)
    value, currency = NUMBER(amount, notation), _cell(cells, layout.currency).upper().replace("€", "EUR") or "EUR"
    if value != eur(value) or abs(value) >= 10**12 or not _CURRENCY.fullmatch(currency):
        raise Invalid(msg("{value} is not an amount such as 84,50 EUR.", value=quoted(f"{amount} {currency}")))
    if layout.direction is not None:
        if folded(direction) not in _SIGNS:
            raise Invalid(msg("{direction} is neither S (Soll) nor H (Haben).", direction=quoted(direction)))
        value = abs(value) * _SIGNS[folded(direction)]
    return eur(value), currency


def read(grid: Grid, decimal: str | None) -> Iterator[Statement | Booking]:
    layout, first, header = _layout(grid)
    notation, statement = notation_of(grid, first, [layout.amount], decimal), None
    columns = ",".join(sorted(word for word in map(folded, header) if word in _HEADINGS))
    if not header:
        notation.day_first()
    for line, cells in grid.below((first, header)) if header else grid:
        day, amount = _cell(cells, layout.day), _cell(cells, layout.amount)
        if not day or not (_DATE.match(day) or re.search(r"\d", amount)):
            grid.warn(
                msg(
                    "line {line} is no booked entry, and was left out: {cells}.",
                    line=line,
                    cells=quoted(" ".join(cells).strip()),
                )
            )
            continue
        try:
            booked, (value, currency) = DAY(day, notation), _amount(cells, layout, notation)
        except ValueError as error:
            grid.fault(line, None, of_error(error))
            continue
        account = _cell(cells, layout.account).replace(" ", "").upper()
        if statement is None or statement.account != account:
            yield (statement := Statement(Source.CSV, columns=columns, account=account))
        text = " ".join(filter(None, (_cell(cells, index) for index in layout.texts)))[:1000]
        name, iban = _cell(cells, layout.name)[:140], _iban(cells, layout, text)
        part = Part(value, _cell(cells, layout.reference), name=name, iban=iban, text=text)
        yield Booking(line, booked, value, currency, "", [part])
