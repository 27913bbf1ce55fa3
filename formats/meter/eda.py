"""The ConsumptionRecord of ebUtilities, 01.30 to 01.41, which grid operators send over EDA."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from itertools import zip_longest
from typing import NamedTuple

from billing.errors import Invalid
from billing.market.series import MILLION, QUARTER_HOUR, Mark
from billing.messages import Message, msg, of_error
from billing.metering.meter import COVERED, Register
from formats import eda, xml
from formats.findings import Findings, quoted
from formats.meter import choosing
from formats.meter.choosing import ENERGY_UNITS, Request, is_feed_in
from formats.sources import Source
from formats.tables.notation import Notation
from formats.timeline import HOUR, exclusive, instant
from formats.values import Interval, Values, local, millionths, values_of

_MARKS = {"L1": Mark.MEASURED, "L2": Mark.SUBSTITUTE, "L3": Mark.PROVISIONAL}
_SECONDS = {"QH": QUARTER_HOUR, "H": HOUR}
_METHODS = ("01", "02", "03", "04", "05")
_REGISTERS = {"1": Register.DAY, "2": Register.NIGHT}
_LONGEST_DAY = 25 * HOUR
_NO_QUANTITY = re.compile(
    r"(1-\d+:|(?=\d+\.))(?![12]\.2?9\.)|7-\d+:5[2-4]\.|(?![17]-\d+:|\d+\.)"
)  # Registers, power, reactive energy, gas factors, and what is no code of power or gas.
_TARIFF_PART = re.compile(r"1-\d+:[12]\.9\.([1-9])(?!\d)")
_NOTATION = Notation(decimal="point")
Series = list[tuple[xml.Element, xml.Element]]


class _Value(NamedTuple):
    interval: Interval
    method: str
    register: str = ""


def _interval(energy: xml.Element, data: xml.Element, position: xml.Element, following: xml.Element | None) -> _Value:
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
    amount = millionths(_NOTATION.xml_number(cells["BQ"]) * ENERGY_UNITS[data.get("UOM", "").lower()])
    if (method := cells.get("MM") or "L1") not in (*_MARKS, *_METHODS):
        raise Invalid(msg("{method} is no known quality or method (MM).", method=quoted(method)))
    interval = Interval(xml.line_of(position), start, end, amount, _MARKS.get(method, Mark.MEASURED))
    return _Value(interval, method * (method in _METHODS))


def _values(series: Series, findings: Findings) -> Iterator[_Value]:
    for energy, data in series:
        positions = list(xml.children(data, "EP"))
        for position, following in zip_longest(positions, positions[1:]):
            try:
                yield _interval(energy, data, position, following)
            except ValueError as error:
                findings.fault(xml.line_of(position), None, of_error(error))


def _joined(parts: dict[str, list[_Value]]) -> list[_Value]:
    """High and low tariff come as a series each. Periods keep their register, and interval values are added up."""
    registers = [_REGISTERS.get(found[1]) if (found := _TARIFF_PART.match(code)) else None for code in parts]
    if len({tuple(one.interval[1:3] for one in part) for part in parts.values()}) > 1:
        raise Invalid(msg("the series of the tariff times do not cover the same intervals."))
    joined = []
    for same in zip(*parts.values(), strict=True):
        first = same[0].interval
        if first.end - first.start > _LONGEST_DAY and all(registers) and len(set(registers)) == len(registers):
            joined += [one._replace(register=str(register)) for one, register in zip(same, registers, strict=True)]
        elif len(same) == 1:
            joined += same
        else:
            total, worst = sum(one.interval.millionths for one in same), max(one.interval.mark for one in same)
            joined.append(same[0]._replace(interval=first._replace(millionths=total, mark=worst)))
    return joined


def _by_register(totals: list[_Value], parts: dict[str, list[_Value]]) -> list[_Value]:
    """Beside a total, the registers of a period count in its place if they add up to it."""
    apart = defaultdict(list)
    for code, values in parts.items():
        for one in _joined({code: values}):
            apart[one.interval[1:3]].append(one)
    found = []
    for total in totals:
        own = apart[total.interval[1:3]]
        agree = abs(sum(one.interval.millionths for one in own) - total.interval.millionths) <= MILLION // 1000
        found += own if agree and sorted(one.register for one in own) == list(Register) else [total]
    return found


def _chosen(codes: list[str], point: str, request: Request) -> list[str]:
    codes = choosing.candidates(codes, point, request, prefer=r"\.9\.0")
    return codes if all(map(_TARIFF_PART.match, codes)) else [choosing.only(codes)]


def _series(process: xml.Element) -> dict[str, Series]:
    series: dict[str, Series] = defaultdict(list)
    others = set()
    for energy in xml.children(process, "Energy"):
        for data in xml.children(energy, "EnergyData"):
            code, unit = data.get("MeterCode", ""), data.get("UOM", "")
            if unit.lower() in ENERGY_UNITS and not _NO_QUANTITY.match(code):
                series[code].append((energy, data))
            else:
                others.add(f"{quoted(code)} in {quoted(unit)}")
    if others and not series:
        raise Invalid(msg("the message has no quantity in kWh, only {others}.", others=", ".join(sorted(others))))
    return series


def _billed(series: dict[str, Series], point: str, request: Request, findings: Findings) -> list[_Value]:
    codes = _chosen(list(series), point, request)
    found = _joined({code: list(_values(series[code], findings)) for code in codes})
    if request.column or not found:
        return found
    alike = [code for code in series if code not in codes and is_feed_in(code) == is_feed_in(codes[0])]
    others = {code: list(_values(series[code], findings)) for code in alike}
    parts = {code: own for code, own in others.items() if _TARIFF_PART.match(code) and choosing.is_billable(code)}
    found = _by_register(found, parts) if parts else found
    # A new meter changes the code within a message.
    first, last = min(one.interval.start for one in found), max(one.interval.end for one in found)
    rest = {
        code: [one for one in own if one.interval.end <= first or one.interval.start >= last]
        for code, own in others.items()
    }
    if codes := [code for code in alike if rest[code]]:
        if not all(map(choosing.is_billable, codes)):
            findings.warn(
                msg("times with only {codes} were left out. --column bills them.", codes=", ".join(map(quoted, codes)))
            )
        else:
            found += _joined({code: rest[code] for code in _chosen(codes, point, request)})
    return found


def _sorted(
    process: xml.Element, point: str, request: Request, findings: Findings
) -> dict[tuple[str, str, str], list[Interval]]:
    """The message's values by their part, register and method."""
    series, found = _series(process), defaultdict(list)
    beside = {} if request.column or request.feeds_in(point) else choosing.parts_beside("", series)
    community = re.sub(r"\W", "", xml.text_at(process, "ECID")).upper()[:64]
    for part, code in beside.items():
        name = community if part == COVERED and community else part
        found[name, "", ""] = [one.interval for one in _values(series[code], findings)]
    # A community's own message has no supply from the grid, and serves for its interval values alone.
    serves = any(one.end - one.start <= _LONGEST_DAY for own in found.values() for one in own)
    billable = any(choosing.is_billable(code) and not is_feed_in(code) for code in series)
    for one in _billed(series, point, request, findings) if series and (billable or not serves) else ():
        found["", one.register, one.method].append(one.interval)
    return found


def read(source: Source, request: Request, warnings: list[Message]) -> Iterator[Values]:
    findings = Findings(source.name)
    _, process, sent = eda.opened(source, "ConsumptionRecord", findings)
    try:
        point = request.point(xml.text_at(process, "MeteringPoint"))
        found = _sorted(process, point, request, findings)
    except ValueError as error:
        raise findings.refusal(of_error(error), xml.line_of(process)) from None
    if negative := [one.line for own in found.values() for one in own if one.millionths < 0]:
        findings.warn(msg("it holds negative values, the first in line {negative}.", negative=min(negative)))
    for (_, _, method), own in found.items():
        if method and any(one.end - one.start <= _LONGEST_DAY for one in own):
            findings.warn(msg("interval values with the method {method} were taken as measured.", method=method))
    warnings += findings.check()
    for (part, register, method), own in found.items():
        yield values_of(source.name, point, own, sent)._replace(part=part, register=register, method=method)
