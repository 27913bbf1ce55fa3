"""ENTSO-E's price document (A44)."""

from collections.abc import Iterator
from datetime import date

from billing.errors import Invalid
from billing.market.series import QUARTER_HOUR, midnight
from billing.messages import Message, msg, of_error
from formats import xml
from formats.findings import Findings, quoted
from formats.prices.zones import check_zone
from formats.sources import Source
from formats.tables.notation import DAY_SECONDS, Notation
from formats.timeline import HOUR, instant
from formats.values import Interval, millionths

SECOND_AUCTION = msg("sequence 2 is EXAA's auction of 10:15, and no stand-in for the day-ahead price (sequence 1).")
QUARTERED = midnight(date(2025, 10, 1))
"""Since then the coupled auction has priced quarter-hours."""
_RESOLUTIONS = {"PT15M": QUARTER_HOUR, "PT60M": HOUR, "PT1H": HOUR}
_MOST_POINTS = 2_000_000


def _points(period: xml.Element, repeats: bool, notation: Notation) -> Iterator[Interval]:
    """With curve type A03, a price that repeats the one before is left out, up to the period's end."""
    start, end = (instant(notation.moment(xml.text_at(period, f"timeInterval/{edge}"))) for edge in ("start", "end"))
    if not (step := _RESOLUTIONS.get(resolution := xml.text_at(period, "resolution"))):
        raise Invalid(msg("the resolution {resolution} is neither PT15M nor PT60M.", resolution=quoted(resolution)))
    if not 0 < end - start <= 370 * DAY_SECONDS:
        raise Invalid(msg("a period must end after its start, and within a year."))
    count, prices = (end - start) // step, dict[int, tuple[int, int]]()
    for point in xml.children(period, "Point"):
        position = notation.number(xml.text_at(point, "position"))
        if position % 1 or not 1 <= position <= count or int(position) in prices:
            raise Invalid(
                msg(
                    "position {position} is given twice, or lies outside the period's {count} intervals.",
                    position=position,
                    count=count,
                )
            )
        prices[int(position)] = xml.line_of(point), millionths(notation.xml_number(xml.text_at(point, "price.amount")))
    known = None
    for index in range(count):
        if known := prices.get(index + 1, known if repeats else None):
            yield Interval(known[0], start + index * step, start + (index + 1) * step, known[1])


def read(source: Source, warnings: list[Message]) -> list[Interval]:
    root, findings, notation = xml.parse(*source), Findings(source.name), Notation(decimal="point")
    if xml.text_at(root, "type") != "A44":
        said = xml.text_at(root, "Reason/text")
        raise findings.refusal(
            msg(
                "this is no ENTSO-E price document (A44).{value}",
                value=msg(" It says {said}.", said=quoted(said)) if said else "",
            )
        )
    found, skipped = list[Interval](), False
    for series in xml.children(root, "TimeSeries"):
        try:
            check_zone(xml.text_at(series, "in_Domain.mRID"))
            unit = "/".join(xml.text_at(series, name) for name in ("currency_Unit.name", "price_Measure_Unit.name"))
            if unit.upper() != "EUR/MWH":
                raise Invalid(msg("the unit is {unit}, not EUR/MWh.", unit=quoted(unit)))
            if (contract := xml.text_at(series, "contract_MarketAgreement.type")) not in ("", "A01"):
                findings.warn(
                    msg(
                        "left out a series that is not day-ahead (contract type {contract}).", contract=quoted(contract)
                    )
                )
            elif xml.text_at(series, "classificationSequence_AttributeInstanceComponent.position") not in ("", "1"):
                skipped = True
            else:
                for period in xml.children(series, "Period"):
                    found += _points(period, xml.text_at(series, "curveType") == "A03", notation)
                    if len(found) > _MOST_POINTS:
                        raise Invalid(
                            msg("the file holds over {most_points:,} prices. Split it.", most_points=_MOST_POINTS)
                        )
        except ValueError as error:
            raise findings.refusal(of_error(error), xml.line_of(series)) from None
    # Older documents do not number the auctions. There, quarter-hours beside hourly prices are EXAA's.
    hours = {one.start for one in found if one.end - one.start == HOUR}
    coupled = [one for one in found if one.end - one.start == HOUR or one.start - one.start % HOUR not in hours]
    if len(coupled) < len(found):
        coupled = [one for one in coupled if one.end - one.start == HOUR or one.start >= QUARTERED]
    if skipped and not found:
        raise findings.refusal(msg("the file has sequence 2 only: {second_auction}", second_auction=SECOND_AUCTION))
    if skipped or len(coupled) < len(found):
        findings.warn(msg("left out a second series: {second_auction}", second_auction=SECOND_AUCTION))
    warnings += findings.check()
    return coupled
