"""The CSV exports of Austrian online banking: ELBA and easybank have no header, and George has one."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from billing.money import eur
from formats.bank.statement import Booking, Part, Source, Statement
from formats.limits import refusal
from formats.tables import DAY, NUMBER
from formats.tables.grid import Cells, Grid, quoted
from formats.tables.kinds import folded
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
        "texts": ("Zahlungsreferenz", "Buchungs-Details", "Buchungs-Info", "Buchungstext", "Verwendungszweck"),
    }.items()
    for heading in headings
}
_IBAN = re.compile(r"\b[A-Z]{2}\d\d[A-Z0-9]{11,30}\b")
_CURRENCY = re.compile(r"[A-Za-z]{3}")
_DATE = re.compile(r"\d+[-./] ?\w+[-./] ?\d+")


def _named(cells: Cells) -> _Layout | None:
    names = [_HEADINGS.get(folded(cell)) for cell in cells]
    if "day" not in names or "amount" not in names:
        return None
    currency, account, name, iban = (
        names.index(one) if one in names else None for one in ("currency", "account", "name", "iban")
    )
    texts = tuple(index for index, one in enumerate(names) if one == "texts")
    return _Layout(names.index("day"), names.index("amount"), currency, texts, account, name, iban)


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
    cause = "this is no camt statement, no export of ELBA or easybank, and has no columns Buchungsdatum and Betrag."
    raise refusal(grid.name, cause)


def _iban(cells: Cells, layout: _Layout, text: str) -> str:
    found = (one for one in _IBAN.findall(text) if not one.startswith("RF"))
    return _cell(cells, layout.iban).replace(" ", "").upper() or next(found, "")


def read(grid: Grid) -> Iterator[Statement | Booking]:
    layout, first, header = _layout(grid)
    notation, statement = notation_of(grid, first, [layout.amount], None), None
    notation.day_first()
    for line, cells in grid:
        if line <= first or cells == header:
            continue
        day, amount = _cell(cells, layout.day), _cell(cells, layout.amount)
        if not _DATE.match(day) and not re.search(r"\d", amount):
            grid.warn(f"line {line} is no entry, and was left out: {quoted(' '.join(cells).strip())}.")
            continue
        try:
            booked, value = DAY(day, notation), NUMBER(amount, notation)
            currency = _cell(cells, layout.currency).upper().replace("€", "EUR") or "EUR"
            if value != eur(value) or abs(value) >= 10**12 or not _CURRENCY.fullmatch(currency):
                raise ValueError(f"{quoted(f'{amount} {currency}')} is not an amount such as 84,50 EUR.")
        except ValueError as error:
            grid.fault(line, None, str(error))
            continue
        account = _cell(cells, layout.account).replace(" ", "").upper()
        if statement is None or statement.account != account:
            yield (statement := Statement(Source.CSV, account=account))
        text = " ".join(filter(None, (_cell(cells, index) for index in layout.texts)))[:1000]
        part = Part(eur(value), name=_cell(cells, layout.name)[:140], iban=_iban(cells, layout, text), text=text)
        yield Booking(line, booked, part.amount, currency, "", [part])
