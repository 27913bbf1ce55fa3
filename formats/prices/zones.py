"""Bidding zones (Gebotszonen). Only Austria's prices may be imported."""

import re

from billing.errors import Invalid
from billing.messages import msg
from formats.findings import quoted

_AUSTRIA = ("AT", "10YAT-APG------L")
_CODES = {"10Y1001A1001A82H": "DE-LU", "10Y1001A1001A63L": "DE-AT-LU"}
_SHORT = r"DE[-_/]AT[-_/]LU|DE[-_/]LU|AT|DE|BE|CH|CZ|DK[12]|ES|FI|FR|HR|HU|IT|NL|NO[1-5]|PL|SE[1-4]|SI|SK"
_NAMED = re.compile(
    rf"(?<![A-Za-z0-9])({_SHORT})(?![A-Za-z0-9])|BZN\|([\w-]+)|[Aa]u[ck]tion \(([A-Z][A-Z](?:\d|-[\w-]+)?)\)"
)
_COUNTRIES = re.compile(
    r"\b(deutschland|germany|belgi|dänemark|denmark|frankreich|france|niederlande|netherlands|norweg|norway|"
    r"polen|poland|schweden|sweden|schweiz|switzerland|tschech|czech|(nord)?ital|slowen|sloven|ungarn|hungary)[\w/]*",
    re.IGNORECASE,
)


def zone_in(text: str) -> str | None:
    """The zone that a heading, a cell or a file's name gives."""
    if re.search(r"österreich|oesterreich|austria", text, re.IGNORECASE):
        return "AT"
    if found := _NAMED.search(text):
        return found[1] or found[2] or found[3]
    return country[0] if (country := _COUNTRIES.search(text)) else None


def check_zone(zone: str) -> None:
    if zone not in _AUSTRIA:
        country = re.match(r"10Y([A-Z]{2})", zone)
        name = _CODES.get(zone) or (country and country[1])
        raise Invalid(
            msg(
                "these are prices of the bidding zone {value}, not of Austria (AT).",
                value=f"{name} ({quoted(zone)})" if name else quoted(zone),
            )
        )
