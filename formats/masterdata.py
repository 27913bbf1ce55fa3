"""The MasterData message of ebUtilities, 01.32 and 01.33: what a grid operator holds about a meter point."""

import re
from collections.abc import Callable, Iterator
from datetime import date, datetime
from typing import Any, NamedTuple

from billing.errors import Invalid
from billing.messages import Message, msg, of_error
from billing.metering.meter import Community
from formats import eda, xml
from formats.findings import Findings, quoted
from formats.sources import Source
from formats.tables import DAY, INTEGER, MONTH, NUMBER, TEXT, YES_NO, Kind, choice, kinds
from formats.tables.damage import Doubt
from formats.tables.notation import Notation
from formats.values import local

_NOTATION = Notation(decimal="point")
_COMMUNITIES = {"GC": Community.BUILDING, "RC_L": Community.LOCAL, "RC_R": Community.REGIONAL, "CC": Community.CITIZENS}


class MasterData(NamedTuple):
    message_id: str
    """The same message may come twice."""
    code: str
    """Such as AENDERUNG_CP, or ANTWORT_GN for an answer."""
    sender: str
    sent: datetime
    day: date
    """From when it holds (ProcessDate)."""
    meter_point: str
    values: dict[str, Any]
    """All that it states, by the names in `FIELDS`. A value that was changed to nothing is None."""
    changed: frozenset[str]
    """Those that the grid operator marks as changed. Some fields, such as date_of_death, cannot carry the mark."""


def _calendar_day(text: str, notation: Notation) -> date:
    """An offset after a date does not move it."""
    day: date = DAY(text[:10], notation)
    return day


def _birthday(text: str, _: Notation) -> date:
    try:
        return date.fromisoformat(text[:10])
    except ValueError:
        raise Invalid(msg("{text} is not a date such as 2025-12-31 or 31.12.2025.", text=quoted(text))) from None


def _community(text: str, notation: Notation) -> str:
    return _COMMUNITIES.get(text) or str(choice({"none": (), "several": ("MULTI",)})(text, notation))


def _name(parts: dict[str, str]) -> str:
    """Name1 is the surname, or a company's name, which Name2 then continues."""
    first, second = parts.get("Name1", ""), parts.get("Name2", "")
    company = parts.keys() & {"CompanyRegistryNo"} or parts.get("Salutation", "").lower() == "firma"
    legal_form = re.search(r"\b(GmbH|Ges\.?m\.?b\.?H|AG|KG|OG|eGen|e\.U|Verein|Gemeinde)\b", f"{first} {second}")
    return f"{first} {second}" if company or legal_form else f"{second} {first}"


def _street(parts: dict[str, str]) -> str:
    house = "/".join(filter(None, map(parts.get, ("StreetNo", "Staircase", "Floor", "DoorNumber"))))
    box = parts.get("POBoxNo")
    return ", ".join(filter(None, (f"{parts.get('Street', '')} {house}".strip(), box and f"Postfach {box}")))


class _Field(NamedTuple):
    block: str
    elements: str
    kind: Kind = TEXT
    join: Callable[[dict[str, str]], str] | None = None


def _address(prefix: str, block: str) -> dict[str, _Field]:
    return {
        f"{prefix}street": _Field(block, "Street StreetNo Staircase Floor DoorNumber POBoxNo", join=_street),
        f"{prefix}postcode": _Field(block, "ZIP", kinds.postcode),
        f"{prefix}city": _Field(block, "City"),
        f"{prefix}country": _Field(block, "Country"),
    }


_PARTNER, _BILLING, _POINT = "ContractPartner", "BillingData", "MeteringPointData"
FIELDS = {
    "name": _Field(_PARTNER, "Name1 Name2", join=_name),
    "date_of_birth": _Field(_PARTNER, "DateOfBirth", _birthday),
    "date_of_death": _Field(_PARTNER, "DateOfDeath", _calendar_day),
    "company_register": _Field(_PARTNER, "CompanyRegistryNo"),
    "vat_id": _Field(_PARTNER, "VATNumber"),
    "email": _Field(_PARTNER, "Email"),
    "phone": _Field(_PARTNER, "Phone"),
    **_address("site_", "DeliveryAddress"),
    "recipient": _Field("InvoiceRecipient/PartnerData", "Name1 Name2", join=_name),
    **_address("", "InvoiceRecipient/AddressData"),
    "grid_invoice_to": _Field(_BILLING, "GridInvoiceRecipient", choice({"customer": (), "supplier": ()})),
    "instalment_cycle": _Field(_BILLING, "BudgetBillingCycle", INTEGER),
    "reading_month": _Field(_BILLING, "MeterReadingMonth", INTEGER),
    "billing_cycle": _Field(_BILLING, "ConsumptionBillingCycle", INTEGER),
    "billing_month": _Field(_BILLING, "ConsumptionBillingMonth", INTEGER),
    "next_bill": _Field(_BILLING, "YearMonthOfNextBill", MONTH),
    "device_type": _Field(_POINT, "DeviceType"),
    "transmission_cycle": _Field(_POINT, "TransmissionCycle"),
    "meters": _Field(_POINT, "Device/DeviceNumber"),
    "meter_codes": _Field(_POINT, "Device/MeterCode"),
    "supplied": _Field(
        _POINT, "SupStatus", lambda text, notation: choice({"on": (), "off": ()})(text, notation) == "on"
    ),
    "tariff_class": _Field(_POINT, "DSOTariffClass"),
    "direction": _Field(_POINT, "EnergyDirection", choice({"consumption": (), "generation": ()})),
    "community": _Field(_POINT, "EnergyCommunity", _community),
    "generation": _Field(_POINT, "TypeOfGeneration"),
    "capacity_kw": _Field(_POINT, "ShortageCapacity", NUMBER),
    "annual_kwh": _Field(_POINT, "ForecastConsumption", NUMBER),
    "basic_supply": _Field(_POINT, "SupplyOfLastResort", YES_NO),
    "profile": _Field(_POINT, "LoadProfileType"),
    "grid_level": _Field(_POINT, "ElectricitySpecificData/GridUsageLevel GasSpecificData/GridUsageLevel", INTEGER),
    "loss_level": _Field(_POINT, "ElectricitySpecificData/GridLossLevel", INTEGER),
    "peak_power": _Field(_POINT, "GasSpecificData/PeakPower", NUMBER),
}
"""Where a contract has the same thing, the name is that of its column. Several meters are listed with commas."""


def _is_changed(element: xml.Element) -> bool:
    return (element.get("Changed") or "").strip() in ("true", "1")


def _value(field: _Field, block: xml.Element, elements: list[xml.Element], findings: Findings) -> Any:
    if field.join:
        text = field.join({xml.local_name(one): text for one in block if (text := (one.text or "").strip())})
    else:
        text = ", ".join(filter(None, ((one.text or "").strip() for one in elements)))
    try:
        return field.kind(text, _NOTATION) if (text := " ".join(text.split())) else None
    except Doubt as doubt:
        findings.warn(doubt.message)
        return doubt.value
    except ValueError as error:
        findings.fault(xml.line_of(elements[0]), xml.local_name(elements[0]), of_error(error))
        return None


def _stated(process: xml.Element, findings: Findings) -> Iterator[tuple[str, Any, bool]]:
    for name, field in FIELDS.items():
        if (block := xml.child(process, field.block)) is None:
            continue
        if elements := [one for path in field.elements.split() for one in xml.children(block, path)]:
            value, changed = _value(field, block, elements, findings), any(map(_is_changed, elements))
            if value is not None or changed:
                yield name, value, changed


def read(source: Source, warnings: list[Message]) -> MasterData:
    findings = Findings(source.name)
    envelope = eda.opened(source, "MasterData", findings)
    process, directory = envelope.process, envelope.directory
    try:
        needed = {name: xml.text_at(process, name) for name in ("MessageId", "ProcessDate", "MeteringPoint")}
        if missing := [name for name, text in needed.items() if not text]:
            raise Invalid(msg("{missing} is missing.", missing=missing[0]))
        message_id = TEXT(needed["MessageId"], _NOTATION)
        day = _calendar_day(needed["ProcessDate"], _NOTATION)
        code, sender, point = (
            TEXT(text, _NOTATION)
            for text in (
                xml.text_at(directory, "MessageCode"),
                xml.text_at(directory, "RoutingHeader/Sender/MessageAddress"),
                needed["MeteringPoint"].upper(),
            )
        )
    except ValueError as error:
        raise findings.refusal(of_error(error), xml.line_of(process)) from None
    stated = list(_stated(process, findings))
    warnings += findings.check()
    values = {name: value for name, value, _ in stated}
    changed = frozenset(name for name, _, marked in stated if marked)
    return MasterData(message_id, code, sender, local(envelope.sent), day, point, values, changed)
