"""What a clerk types, read as the cells of the contracts file are."""

from collections.abc import Collection, Iterable, Mapping

from backoffice.contracts import columns
from backoffice.contracts.values import Values
from billing.errors import Refused, suggestion
from billing.messages import Message, msg, of_error
from formats.tables.columns import Names
from formats.tables.damage import Doubt
from formats.tables.kinds import folded
from formats.tables.notation import Notation

Cells = Mapping[str, str]
ADDRESS = ("street", "postcode", "city", "country")
SITE = ("site_street", "site_postcode", "site_city")
_KINDS = {column.name: column.kind for column in columns.COLUMNS}
_NAMES = Names(columns.COLUMNS).own
_NO_POSTCODE = msg("an Austrian postcode has four digits. For an address abroad, give the country.")
_RETYPE = {"postcode": _NO_POSTCODE, "site_postcode": _NO_POSTCODE, "phone": msg("this is no phone number.")}
"""In a file these are only doubted. Whoever types them can put them right at once."""


def refuse(faults: Iterable[tuple[str, Message]]) -> None:
    if found := [msg("{place}: {cause}", place=name, cause=cause) for name, cause in faults]:
        raise Refused(*found)


def read(cells: Cells, allowed: Collection[str] = _KINDS) -> tuple[Values, list[Message]]:
    """The filled cells' values, and the warnings."""
    values: Values = {}
    faults, doubts, notation = [], dict[str, Message](), Notation(decimal="point")
    for heading, text in cells.items():
        if (name := _NAMES.get(folded(heading), heading)) not in allowed:
            faults.append((heading, msg("is not known here.{hint}", hint=suggestion(heading, allowed))))
        elif text.strip():
            try:
                values[name] = _KINDS[name](text.strip(), notation)
            except Doubt as doubt:
                values[name], doubts[name] = doubt.value, doubt.message
            except ValueError as error:
                faults.append((name, of_error(error)))
    values = {name: value for name, value in values.items() if value is not None}
    refuse(faults or columns.tidy(values))
    if values.get("country", "AT") != "AT":
        doubts.pop("postcode", None)
    refuse((name, _RETYPE[name]) for name in doubts if name in _RETYPE)
    return values, list(doubts.values())


def address(cells: Cells) -> tuple[Values, list[Message]]:
    """A whole postal address."""
    values, warnings = read(cells, ADDRESS)
    refuse((name, msg("is missing.")) for name in ADDRESS[:3] if name not in values)
    return {"country": "AT"} | values, warnings


def line(text: str, name: str, most: int = 200) -> str:
    if not (0 < len(text := " ".join(text.split())) <= most and text.isprintable()):
        refuse([(name, msg("is empty, too long, or has a control character."))])
    return text
