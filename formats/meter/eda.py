"""The ConsumptionRecord of ebUtilities, 01.30 to 01.41, which grid operators send over EDA."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from itertools import zip_longest

from billing.errors import Invalid
from billing.market.series import Mark
from billing.messages import Message, msg, of_error
from formats import xml
from formats.meter import choosing
from formats.meter.choosing import ENERGY_UNITS, Request, is_feed_in
from formats.sources import Source
from formats.tables.grid import Findings, quoted
from formats.tables.notation import Notation
from formats.timeline import exclusive, instant
from formats.values import Interval, Values, local, millionths, values_of

_MARKS = {"L2": Mark.SUBSTITUTE, "L3": Mark.PROVISIONAL}
_SECONDS = {"QH": 900, "H": 3600}
_NO_QUANTITY = re.compile(r"1-\d+:(?![12]\.2?9\.)|7-\d+:5[2-4]\.")  # Registers, power, reactive energy, gas factors.
_TARIFF_PART = re.compile(r"1-\d+:[12]\.9\.[1-9]")
_NOTATION = Notation(decimal="point")
Series = list[tuple[xml.Element, xml.Element]]


def _interval(energy: xml.Element, data: xml.Element, position: xml.Element, following: xml.Element | None) -> Interval:
    cells = {xml.local_name(child): (child.text or "").strip() for child in position}
    if missing := [name for name in ("DTF", "BQ") if not cells.get(name)]:
        raise Invalid(msg("{missing} is missing.", missing=missing[0]))
    start = instant(_NOTATION.moment(cells["DTF"]))
    if cells.get("DTT"):
        end = instant(exclusive(_NOTATION.moment(cells["DTT"])))
    elif (step := xml.text_at(energy, "MeteringIntervall")) in _SECONDS:
        end = start + _SECONDS[step]
    elif step == "D":
        end = int((local(start) + timedelta(days=1)).timestamp())
    else:
        next_start = "" if following is None else xml.text_at(following, "DTF")
        end = instant(exclusive(_NOTATION.moment(next_start or xml.text_at(energy, "MeteringPeriodEnd"))))
    amount = millionths(_NOTATION.number(cells["BQ"]) * ENERGY_UNITS[data.get("UOM", "").lower()])
    return Interval(xml.line_of(position), start, end, amount, _MARKS.get(cells.get("MM", ""), Mark.MEASURED))


def _intervals(series: Series, findings: Findings) -> Iterator[Interval]:
    for energy, data in series:
        positions = list(xml.children(data, "EP"))
        for position, following in zip_longest(positions, positions[1:]):
            try:
                yield _interval(energy, data, position, following)
            except ValueError as error:
                findings.fault(xml.line_of(position), None, of_error(error))


def _summed(parts: list[list[Interval]]) -> list[Interval]:
    """High and low tariff come as a series each."""
    if len({tuple((one.start, one.end) for one in part) for part in parts}) > 1:
        raise Invalid(msg("the series of the tariff times do not cover the same intervals."))
    return [
        same[0]._replace(millionths=sum(one.millionths for one in same), mark=max(one.mark for one in same))
        for same in zip(*parts, strict=True)
    ]


def _chosen(codes: list[str], point: str, request: Request) -> list[str]:
    codes = choosing.candidates(codes, point, request, prefer=r"\.9\.0")
    return codes if all(map(_TARIFF_PART.match, codes)) else [choosing.only(codes)]


def _billed(process: xml.Element, point: str, request: Request, findings: Findings) -> list[Interval]:
    series: dict[str, Series] = defaultdict(list)
    others = set()
    for energy in xml.children(process, "Energy"):
        for data in xml.children(energy, "EnergyData"):
            code, unit = data.get("MeterCode", ""), data.get("UOM", "")
            if unit.lower() in ENERGY_UNITS and not _NO_QUANTITY.match(code):
                series[code].append((energy, data))
            else:
                others.add(f"{quoted(code)} in {quoted(unit)}")
    if not series:
        if others:
            raise Invalid(msg("the message has no quantity in kWh, only {others}.", others=", ".join(sorted(others))))
        return []
    codes = _chosen(list(series), point, request)
    found = _summed([list(_intervals(series[code], findings)) for code in codes])
    alike = [code for code in series if code not in codes and is_feed_in(code) == is_feed_in(codes[0])]
    if request.column or not found:
        return found
    # A new meter changes the code within a message.
    first, last = min(one.start for one in found), max(one.end for one in found)
    rest = {
        code: [one for one in _intervals(series[code], findings) if one.end <= first or one.start >= last]
        for code in alike
    }
    if codes := [code for code in alike if rest[code]]:
        if any(" G." in code for code in codes):
            findings.warn(
                msg("times with only {codes} were left out. --column bills them.", codes=", ".join(map(quoted, codes)))
            )
        else:
            found += _summed([rest[code] for code in _chosen(codes, point, request)])
    return found


def read(source: Source, request: Request, warnings: list[Message]) -> Iterator[Values]:
    root, findings = xml.parse(*source), Findings(source.name)
    process, directory = xml.child(root, "ProcessDirectory"), xml.child(root, "MarketParticipantDirectory")
    if xml.local_name(root) != "ConsumptionRecord" or process is None or directory is None:
        raise findings.refusal(
            msg("this is a {root} document, and no complete ConsumptionRecord.", root=quoted(xml.local_name(root)))
        )
    if directory.get("DocumentMode") == "SIMU":
        raise findings.refusal(msg("this is a test message (DocumentMode SIMU)."), xml.line_of(directory))
    try:
        if not (created := xml.text_at(directory, "RoutingHeader/DocumentCreationDateTime")):
            raise Invalid(msg("DocumentCreationDateTime is missing."))
        sent = instant(_NOTATION.moment(created))
        point = request.point(xml.text_at(process, "MeteringPoint"))
        found = _billed(process, point, request, findings)
    except ValueError as error:
        raise findings.refusal(of_error(error), xml.line_of(process)) from None
    if negative := [one.line for one in found if one.millionths < 0]:
        findings.warn(msg("it holds negative values, the first in line {negative}.", negative=negative[0]))
    warnings += findings.check()
    yield values_of(source.name, point, found, sent)
