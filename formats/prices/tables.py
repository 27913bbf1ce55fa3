"""Tables of day-ahead prices: the plain one, SMARD, APG, ENTSO-E and Energy-Charts."""

import re
from decimal import Decimal

from billing.errors import Invalid
from billing.market.series import Mark
from billing.messages import Message, either, msg, of_error
from formats.findings import quoted
from formats.prices.entsoe import SECOND_AUCTION
from formats.prices.zones import check_zone, zone_in
from formats.sources import Source
from formats.tables import units
from formats.tables.damage import PLACEHOLDERS, names_total
from formats.tables.grid import Cells, Grid
from formats.tables.kinds import Number, folded
from formats.tables.table import notation_of
from formats.tables.times import TimeColumns, time_role
from formats.tables.unread import Unread
from formats.timeline import Stamped, Timeline
from formats.values import Interval, local, millionths

_PRICE = re.compile(r"eur(per|pro|je)?mwh|preis|price|dayahead")
_OTHER_PRICE = re.compile(r"intraday|referen|exaa|anrainer|neighbo|co2|prognos|forecast|brutto|inkl")
_OTHER_UNIT = re.compile(r"kwh|(?<![a-z])((euro)?(cents?|ct)|chf|usd|gbp|czk|huf)(?![a-z])", re.IGNORECASE)
_AREAS = ("area", "zone", "gebotszone", "biddingzone", "country", "land", "mapcode")
_SMARD = re.compile(r"aufloesung|resolution")
_BLANK = {"", "n/e", *map(str.lower, PLACEHOLDERS)}
_EUR_PER_MWH = Number("EUR/MWh")
_MOST_ROWS = 2_000_000


def price_places(headings: Cells) -> list[int]:
    words = list(map(folded, headings))
    return [index for index, word in enumerate(words) if _PRICE.search(word) and not _OTHER_PRICE.search(word)]


def _check_unit(text: str, *, heading: bool = False) -> None:
    """A heading may run its words together. In other text, "cent" may be part of a word."""
    if _OTHER_UNIT.search(text) or (heading and re.search("kwh|cent", folded(text))):
        raise Invalid(msg("{text} is not in EUR/MWh.", text=quoted(text)))


def _price_column(headings: Cells) -> int:
    zones = {
        index: zone_in(heading) or (heading.partition("[")[0].strip() if _SMARD.search(folded(heading)) else None)
        for index in price_places(headings)
        for heading in [headings[index]]
    }
    found = [index for index, zone in zones.items() if zone == "AT"] or [i for i, zone in zones.items() if not zone]
    if not found:
        check_zone(", ".join(filter(None, zones.values())))
    if len(found) > 1:
        raise Invalid(
            msg("the price could be {found}. Keep one.", found=either(quoted(headings[index]) for index in found))
        )
    _check_unit(headings[found[0]], heading=True)
    for heading in headings:
        if heading.startswith("BZN|"):
            check_zone(heading[4:])
    return found[0]


def _check_row(cells: Cells, areas: list[int], unit_places: list[int]) -> None:
    for cell in filter(None, (cells[index] for index in areas)):
        check_zone(zone_in(cell) or cell)
    for index in unit_places:
        _check_unit(cells[index])


def _rows(grid: Grid, header: tuple[int, Cells], decimal: str | None) -> list[Stamped]:
    headings, rows, skipped = header[1], list[Stamped](), False
    times, price = TimeColumns(headings, range(len(headings))), _price_column(headings)
    places = {folded(heading): index for index, heading in enumerate(headings)}
    areas = [places[word] for word in _AREAS if word in places]
    unit_places = [index for word, index in places.items() if re.fullmatch(units.HEADING, word)]
    read = {*times.start, *times.end, *areas, *unit_places, *price_places(headings)}
    unread = Unread(headings, set(range(len(headings))) - read, ["eur_per_mwh"])
    if "mwh" not in folded(headings[price]):
        _check_unit(" ".join(cell for line, cells in grid.top() if line < header[0] for cell in cells if cell))
    notation = notation_of(grid, header[0], price_places(headings), decimal)
    if folded(times.heading).startswith("mtu"):
        notation.day_first()
    times.check_above(grid, header[0], price, notation)
    for line, cells in grid.below(header):
        _check_row(cells, areas, unit_places)
        for heading, cause in unread.faults(cells):
            grid.fault(line, heading, cause)
        if "sequence" in places and re.search("[2-9]", cells[places["sequence"]]):
            skipped = True
        elif rows or cells[times.start[0]] or "eurmwh" not in folded(cells[price]):  # Energy-Charts' line of units.
            column, blank = times.heading, cells[price].lower() in _BLANK
            try:
                start, end = times.read(cells, notation)
                column = headings[price]
                amount = 0 if blank else millionths(Decimal(_EUR_PER_MWH(cells[price], notation)))
                rows.append(Stamped(line, start, end, amount, Mark.MISSING if blank else Mark.MEASURED))
            except ValueError as error:
                if not names_total(next(filter(None, cells))):
                    grid.fault(line, column, of_error(error))
        if len(rows) > _MOST_ROWS:
            raise Invalid(msg("the file holds over {most_rows:,} prices. Split it.", most_rows=_MOST_ROWS))
    if skipped and not any(row.mark for row in rows):
        raise Invalid(msg("the file has sequence 2 only: {second_auction}", second_auction=SECOND_AUCTION))
    return rows


def read(source: Source, decimal: str | None, warnings: list[Message]) -> list[Interval]:
    grid = Grid(*source)
    header = grid.header(lambda cells: any(map(time_role, cells)) and bool(price_places(cells)))
    if header is None:
        raise grid.refusal(msg("the file has no header with a time and a price, such as start, end, eur_per_mwh."))
    try:
        rows = _rows(grid, header, decimal)
    except ValueError as error:
        raise grid.refusal(of_error(error), header[0]) from None
    edge = TimeColumns(header[1], range(len(header[1]))).edge or "start"
    timeline = Timeline(grid, edge, mend=any(_SMARD.search(folded(heading)) for heading in header[1]))
    found = timeline.place(rows)
    for start in timeline.merged:
        grid.warn(
            msg("{date} has one 02:00 hour in place of two. Both were left without a price.", date=local(start).date())
        )
    warnings += grid.check()
    return [one for one in found if one.start not in timeline.merged]
