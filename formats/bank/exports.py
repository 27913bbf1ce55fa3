"""The entries of a CSV export of online banking."""

import re
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from billing.errors import Invalid
from billing.messages import msg, of_error
from billing.money import ZERO, eur
from formats.bank import columns
from formats.bank.columns import CURRENCY, EASYBANK, IBAN, Layout, tidy
from formats.bank.statement import Booking, Part, Source, Statement
from formats.findings import quoted
from formats.tables import DAY, damage, units
from formats.tables.grid import Cells, Grid
from formats.tables.kinds import folded
from formats.tables.table import notation_of

_SIGNS = {
    **dict.fromkeys(("s", "soll", "d", "debit", "dbit", "belastung", "ausgang", "-"), -1),
    **dict.fromkeys(("h", "haben", "c", "credit", "crdt", "gutschrift", "eingang", "+"), 1),
}
_DATE = re.compile(r"\d+[-./] ?\w+[-./] ?\d+")
_UNBOOKED = re.compile(
    r"vorgemerkt|vormerk|pending|pdng|nicht (gebucht|ausgef|durchgef)|avisiert|storniert|abgelehnt|fehlgeschlagen|"
    r"in bearbeitung|geplant|ausstehend|^offen$|cancell?ed|rejected|declined|failed|reverted",
    re.IGNORECASE,
)
_NO_ENTRY = re.compile(
    r"(umsatz )?vorgemerkt|(anfangs|end|schluss|tages|alter |neuer )?(saldo|kontostand)|(opening|closing) balance",
    re.IGNORECASE,
)
"""The whole of a cell, in a row that moves no money."""
_REVERSAL = re.compile(r"storn|revers", re.IGNORECASE)
_TITLE_IBAN = re.compile(r"\b(?:AT\d\d(?: \d{4}){4}|(?!RF)[A-Z]{2}\d{14,32})\b")
_LABEL = (
    r"(?:IBAN|BIC|Urspr\.|Ursprünglicher)[ :]|(?:Zahlungs|Auftraggeber|Mandats)referenz:|Verwendungszweck:|Mandat:|"
    r"(?:Zahlungse|E)mpfänger(?:-Kennung)?:|Auftraggeber:|Kundendaten:"
)
_PARTY = {
    sign: re.compile(rf"(?<!IBAN )(?<!BIC )(?<!Urspr\. )\b(?:{label}): ?(.*?) ?(?:\b(?:{_LABEL})|$)")
    for sign, label in ((True, "Auftraggeber"), (False, "Empfänger|Zahlungsempfänger"))
}
"""How ELBA names the other side within its text, for money that comes in and for money that goes out."""
_EASYBANK_PARTY = re.compile(rf"\b[A-Z]{{2}}/\d{{9}} (?:\w{{8,11}} )?{IBAN.pattern} (.+)")
_MANDATE = re.compile(r"\bMandat(?:sreferenz|s-?ID|snummer)?: ?([^\s,]{1,35})")
_RETURN = re.compile(
    r"rück(last|leitung|buchung|rechnung|gabe)|rueck(last|leitung|buchung)|retour|return", re.IGNORECASE
)
_REASON = re.compile(r"\b(?:AC|AG|AM|BE|FF|MD|MS|RC|RR|SL)0\d\b")
_MARKED_SUM = re.compile(r"\w{34}[A-Z]{3}\d{13}S")
"""George's ID of a batch's sum row: account, currency, a number, the year, and S. Its details have D."""
_SPARE_CELLS, _MOST_ACCOUNTS = 40, 50


class _Member(NamedTuple):
    """A row of a batch."""

    line: int
    amount: Decimal
    marked: bool
    nameless: bool


def _number(cell: str) -> str:
    return cell.replace(" ", "").upper()


class _Export:
    def __init__(self, grid: Grid, layout: Layout, decimal: str | None) -> None:
        self.grid, self.layout, places = grid, layout, layout.places
        self._amounts = places.get("amount", [])[:1] or [places["credit"][0], places["debit"][0]]
        self._notation = notation_of(grid, layout.line, self._amounts, decimal)
        self._width = max((index + 1 for index, heading in enumerate(layout.header) if heading), default=0)
        if not layout.header:
            self._notation.day_first()
        self._own_place = self._own_column()
        self._sums: dict[int, bool] = {}
        """The lines of batches' sums, and whether their details are there too."""

    def rows(self) -> Iterator[tuple[int, Cells]]:
        """Some banks give each further line of the last text a cell of its own."""
        layout, texts = self.layout, (*self.layout.places.get("text", ()), *self.layout.places.get("more", ()))
        runs_on = self._width - 1 in texts and self.grid.separator != ","
        if not layout.header:
            return ((line, cells) for line, cells in self.grid if self.grid.stands(line, []))
        return self.grid.below((layout.line, layout.header), 0, _SPARE_CELLS * runs_on)

    def _looked_over(self) -> Iterator[tuple[int, Cells]]:
        """The rows for a first look, which reports no faults."""
        header = self.layout.header
        return ((line, cells) for line, cells in self.grid if line > self.layout.line and cells != header)

    def _own_column(self) -> int | None:
        """A bare "IBAN" or "Kontonummer" before the date is the own account, unless it changes from row to row."""
        places = self.layout.places
        if "account" in places:
            return places["account"][0]
        if (place := min(places.get("number", [self._width]))) < places["day"][0]:
            rows = (cells for _, cells in islice(self._looked_over(), 1000) if self.layout.cell(cells, "day"))
            numbered = any(folded(heading).startswith("auszug") for heading in self.layout.header)
            return place if numbered or len({cells[place] for cells in rows}) == 1 else None
        return None

    def account(self, cells: Cells) -> str:
        return "" if self._own_place is None or self._own_place >= len(cells) else _number(tidy(cells[self._own_place]))

    def stated_account(self) -> str:
        """The own account of a file that has no column for it: from the title, or as the recipient of all credits."""
        for line, cells in self.grid.top():
            label = re.fullmatch(
                r"(?i)(?:IBAN|Konto(?:nummer)?)[: ]+([A-Z]{2}\d\d[\d ]{14,32})", " ".join(cells).strip()
            )
            if line < self.layout.line and label:
                return _number(label[1])
        title = " | ".join(cell for line, cells in self.grid.top() if line < self.layout.line for cell in cells)
        if len(named := set(map(_number, _TITLE_IBAN.findall(title)))) == 1:
            return named.pop()
        if not self.layout.places.keys() >= {"payer_iban", "payee_iban"}:
            return ""
        own = set()
        for _, cells in islice(self._looked_over(), 1000):
            if (amount := self._sound_amount(cells)) is not None:
                own.add(_number(self.layout.cell(cells, "payee_iban" if amount > 0 else "payer_iban")))
        return min(own - {""}) if len(own - {""}) == 1 else ""

    def accounts(self) -> list[str]:
        found = dict[str, None]()
        for _, cells in self._looked_over() if self._own_place is not None else ():
            if self._is_booked(cells):
                found[self.account(cells)] = None
            if len(found) > _MOST_ACCOUNTS:
                raise self.grid.refusal(msg("the file names more than {most} own accounts.", most=_MOST_ACCOUNTS))
        return list(found) or [""]

    def _is_booked(self, cells: Cells) -> bool:
        day, amounts = self.layout.cell(cells, "day"), "".join(cells[at] for at in self._amounts if at < len(cells))
        if not day or _UNBOOKED.search(self.layout.cell(cells, "status")):
            return False
        if any(
            _NO_ENTRY.fullmatch(one) for role in ("text", "more", "unknown") for one in self.layout.cells(cells, role)
        ):
            return False
        return bool(_DATE.match(day) or (re.search(r"\d", amounts) and not damage.names_total(day)))

    def _value(self, cells: Cells, place: int) -> tuple[Decimal, str]:
        """With the currency that its cell or heading names."""
        text = cells[place] if place < len(cells) else ""
        heading = self.layout.header[place] if self.layout.header else ""
        unit = units.agreed(units.of_heading(heading)[1], units.of_cell(text)[1])
        if not text and len(self._amounts) > 1:
            return ZERO, ""
        currency, factor = units.known(unit) or (unit, 1)
        return self._notation.quantity(text) * factor, currency

    def _amount(self, cells: Cells) -> tuple[Decimal, str]:
        (value, unit), *debit = (self._value(cells, place) for place in self._amounts)
        if debit:
            value, unit = value - abs(debit[0][0]), unit or debit[0][1]
        currency = self.layout.cell(cells, "currency").upper().replace("€", "EUR") or unit or "EUR"
        if (
            value != eur(value)
            or abs(value) >= 10**12
            or not CURRENCY.fullmatch(currency)
            or unit not in ("", currency)
        ):
            written = " ".join(cells[place] for place in self._amounts)
            raise Invalid(msg("{value} is not an amount such as 84,50 EUR.", value=quoted(f"{written} {currency}")))
        if "direction" in self.layout.places:
            direction = self.layout.cell(cells, "direction")
            if not (sign := _SIGNS.get(folded(direction) or direction)):
                raise Invalid(msg("{direction} is neither S (Soll) nor H (Haben).", direction=quoted(direction)))
            if value < 0 < sign:
                raise Invalid(msg("the amount is negative, but marked {direction}.", direction=quoted(direction)))
            value = abs(value) * sign
        elif value > 0:
            for cell in (one for role in ("unknown", "more") for one in self.layout.cells(cells, role)):
                if _SIGNS.get(cell.lower()) == -1 and cell != "-":
                    cause = msg(
                        'the amount is positive, but a cell says {cell}. Head its column "Soll/Haben".',
                        cell=quoted(cell),
                    )
                    raise Invalid(cause)
        self._check_reversal_marks(cells)
        return eur(value), currency

    def _check_reversal_marks(self, cells: Cells) -> None:
        """Such a row may be the cancelled entry, or the one that cancels it."""
        for place in self.layout.places.get("unknown", ()):
            heading, cell = self.layout.header[place], cells[place] if place < len(cells) else ""
            if _REVERSAL.search(heading) and folded(cell) not in ("", "nein", "n", "no", "false", "falsch", "0"):
                raise Invalid(
                    msg(
                        "the column {heading} says {cell}. Remove the row if it moved no money, or else the mark.",
                        heading=quoted(heading),
                        cell=quoted(cell),
                    )
                )

    def _sound_amount(self, cells: Cells) -> Decimal | None:
        try:
            return self._amount(cells)[0] if self._is_booked(cells) else None
        except (ValueError, IndexError):
            return None

    def find_sums(self) -> None:
        """George lists a batch's sum and its details under one ID."""
        layout, batches = self.layout, defaultdict(list)
        for line, cells in self._looked_over() if "batch" in layout.places else ():
            if (batch := layout.cell(cells, "batch")) and (amount := self._sound_amount(cells)) is not None:
                is_sum = bool(_MARKED_SUM.match(layout.cell(cells, "item")))
                nameless = not (layout.cell(cells, "name") or layout.cell(cells, "iban"))
                batches[self.account(cells), layout.cell(cells, "day"), batch].append(
                    _Member(line, amount, is_sum, nameless)
                )
        for members in batches.values():
            total, marked = sum(one.amount for one in members), [one for one in members if one.marked]
            # One payment may happen to equal all the others, so an unmarked sum must also name no partner.
            sums = marked or [one for one in members if one.nameless]
            fitting = [one for one in sums if 2 * one.amount == total and len(members) > 1]
            if len(fitting) == 1:
                self._sums[fitting[0].line] = True
            elif len(marked) == len(members):
                self._sums |= {one.line: False for one in marked}
            elif marked:
                cause = msg(
                    "the batch's sum is {amount}, but its details come to {details}. Export it again, whole.",
                    amount=marked[0].amount,
                    details=total - marked[0].amount,
                )
                self.grid.fault(marked[0].line, None, cause)

    def _part(self, line: int, cells: Cells, amount: Decimal) -> Part:
        layout, side = self.layout, "payer" if amount > 0 else "payee"
        further = map(tidy, filter(None, cells[self._width :])) if layout.header else ()
        text = " ".join(filter(None, (*layout.cells(cells, "text"), *further)))[:1000]
        iban = _number(layout.cell(cells, "iban"))
        iban = iban or next((one for one in IBAN.findall(text) if not one.startswith("RF")), "")
        numbers = [cells[at] for at in layout.places.get("number", ()) if at != self._own_place]
        numbers += [layout.cell(cells, "other_iban"), layout.cell(cells, f"{side}_iban")]
        ibans = (one for one in map(_number, numbers) if IBAN.fullmatch(one))
        more = " ".join(filter(None, (*layout.cells(cells, "more"), *ibans)))[:1000]
        party = (_EASYBANK_PARTY if layout is EASYBANK else _PARTY[amount > 0]).search(text)
        name = layout.cell(cells, "name") or layout.cell(cells, side) or (party[1] if party else "")
        if not name and not layout.places.keys() >= {"payer", "payee"}:  # One such column serves both directions.
            name = layout.cell(cells, "payer") or layout.cell(cells, "payee")
        damage.check_digits(reference := layout.cell(cells, "reference"))
        part = Part(amount, reference, name=name[:140], iban=iban, text=text, more=more, is_sum=line in self._sums)
        if amount < 0 and _RETURN.search(said := f"{text} {more}"):
            mandate, reason = _MANDATE.search(said), _REASON.search(said)
            part.mandate = layout.cell(cells, "mandate")[:35] or (mandate[1] if mandate else "")
            part.reversal, part.reason = bool(part.mandate), reason[0] if reason else ""
        return part

    def booking(self, line: int, cells: Cells) -> Booking | None:
        if not self._is_booked(cells):
            shown = quoted(" ".join(cells).strip())
            self.grid.warn(msg("line {line} is no booked entry, and was left out: {cells}.", line=line, cells=shown))
            return None
        try:
            day, (amount, currency) = DAY(self.layout.cell(cells, "day"), self._notation), self._amount(cells)
            return (
                None
                if self._sums.get(line)
                else Booking(line, day, amount, currency, "", [self._part(line, cells, amount)])
            )
        except ValueError as error:
            self.grid.fault(line, None, of_error(error))
            return None


def read(grid: Grid, decimal: str | None) -> Iterator[Statement | Booking]:
    """One statement for each account, so that equal payments are counted together wherever they stand."""
    export = _Export(grid, layout := columns.layout_of(grid), decimal)
    grid.warn_ignored([layout.header[index] for index in layout.places.get("unknown", ())])
    export.find_sums()
    accounts, stated = export.accounts(), export.stated_account()
    for account in accounts:
        statement = None
        for line, cells in export.rows():
            own = export.account(cells)
            if (own if own in accounts else accounts[0]) == account and (booking := export.booking(line, cells)):
                if statement is None:
                    yield (statement := Statement(Source.CSV, columns=layout.columns, account=account or stated))
                yield booking
        if grid.faults:
            return
