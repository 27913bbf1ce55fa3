"""Messages as values: a template and what fills it in, so that each front words them in its own language."""

import gettext
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from functools import cache, lru_cache
from importlib.resources import files
from string import Formatter
from typing import Any, SupportsIndex, overload

import msgspec

from billing.period import Period

ENGLISH, GERMAN = "en", "de"
CLERKS, CUSTOMERS = "teilbetrag", "customers"
"""The two catalogues. The second words only what a customer may read."""


class Message(str):
    """It is its own English text, which is what programs get. Joining it to a plain str loses the template."""

    __slots__ = ("_stored", "template", "values")
    template: str
    values: Mapping[str, object]
    _stored: msgspec.Raw | None

    @overload
    def __add__(self, other: "Message") -> "Message": ...
    @overload
    def __add__(self, other: str) -> str: ...
    def __add__(self, other: str) -> str:
        return listing((self, other), "") if isinstance(other, Message) else f"{self}{other}"

    def __mul__(self, count: SupportsIndex) -> "Message":
        return listing([self] * count, "")

    def __reduce__(self) -> tuple[Any, ...]:
        return unpack, (pack(self),)

    def __deepcopy__(self, _: object) -> "Message":
        return self


def msg(template: str, /, **values: object) -> Message:
    """The template must be a literal, so that it is found for the catalogue."""
    return _fill(template, values)


@lru_cache(maxsize=1 << 12)
def _quick(template: str) -> str:
    """The same text comes by `str`, which a Decimal or a date answers much faster than `format`."""
    return re.sub(r"{{|({\w+)}", lambda found: f"{found[1]}!s}}" if found[1] else found[0], template)


def _fill(template: str, values: Mapping[str, object]) -> Message:
    message = Message(_quick(template).format_map(values))
    message.template, message.values, message._stored = template, values, None
    return message


def template(text: str) -> Callable[..., Message]:
    """A message whose values come later, in the order in which it names them."""
    names = [name for _, name, _, _ in Formatter().parse(text) if name]
    return lambda *values: _fill(text, dict(zip(names, values, strict=True)))


def verbatim(text: object) -> Message:
    """A name, a number or someone else's words, which no catalogue has."""
    return text if isinstance(text, Message) else msg("{text}", text=text)


NOTHING = verbatim("")


def plural(count: int, one: str, many: str, /, **values: object) -> Message:
    return _fill(one if count == 1 else many, {"count": count, **values})


def listing(parts: Iterable[object], separator: str = ", ") -> Message:
    """Parts in a row. Empty ones are left out."""
    values = {f"_{index}": part for index, part in enumerate(parts) if part is not None and part != ""}
    if len(values) < 2:
        return verbatim(*values.values()) if values else NOTHING
    return _fill(separator.join(f"{{{name}}}" for name in values), values)


def sentences(*parts: Message | None) -> Message:
    return listing(parts, " ")


def either(choices: Iterable[object]) -> Message:
    *first, last = choices
    return msg("{first} or {last}", first=listing(first), last=last) if first else verbatim(last)


def listed(periods: list[Period]) -> Message:
    """Periods, the first three by name."""
    first = listing(periods[:3])
    return msg("{first} and {count} more periods", first=first, count=len(periods) - 3) if periods[3:] else first


def of_error(error: BaseException) -> Message:
    """Our own errors carry messages. A library's is quoted as it is."""
    if error.args and all(isinstance(part, Message) for part in error.args):
        return error.args[0] if len(error.args) == 1 else listing(error.args, "\n")
    found = getattr(error, "message", None)
    return found if isinstance(found, Message) else verbatim(str(error))


def instant(moment: datetime) -> Message:
    """To the minute, with the offset that tells the two hours of a clock change apart."""
    text = moment.isoformat(timespec="minutes")
    return msg("{day}T{time}", day=moment.date(), time=text[11:])


@cache
def catalogue(name: str = CLERKS) -> gettext.GNUTranslations:
    with (files("billing") / "locale" / GERMAN / "LC_MESSAGES" / f"{name}.mo").open("rb") as file:
        return gettext.GNUTranslations(file)


class _German(Formatter):
    """Dates and numbers as Austrians write them. In a template, !s keeps the form that an option takes."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Message | BaseException):
            return german(value if isinstance(value, Message) else of_error(value))
        if isinstance(value, Period):
            return " bis ".join(dict.fromkeys(f"{day:%d.%m.%Y}" for day in (value.first, value.last)))
        if isinstance(value, date):
            usual = "%d.%m.%Y, %H:%M" if isinstance(value, datetime) else "%d.%m.%Y"
            return format(value, "%m/%Y" if format_spec == "%Y-%m" else usual)
        text = format(value, format_spec)
        if isinstance(value, Decimal | int):
            # 3,000 would be read as three thousand.
            return text.translate({ord(","): ".", ord("."): ","}).removesuffix(",000")
        return text


def german(message: str, name: str = CLERKS) -> str:
    """What release 1.0.0 stored has no template, and stays as it is."""
    if not isinstance(message, Message):
        return message
    return _German().vformat(translated(message.template, name), (), message.values)


def translated(template: str, name: str = CLERKS) -> str:
    return template and catalogue(name).gettext(template)


def worded(message: str, language: str) -> str:
    return german(message) if language == GERMAN else str(message)


def _packed(value: object) -> object:
    if type(value) is Decimal:
        return ["number", str(value)]
    if isinstance(value, Message | BaseException):
        return ["message", *pack(value if isinstance(value, Message) else of_error(value))]
    if isinstance(value, Period):
        return ["period", str(value.first), str(value.last)]
    if isinstance(value, date | Decimal):
        return ["moment" if isinstance(value, datetime) else "day" if isinstance(value, date) else "number", str(value)]
    return value if type(value) is int else str(value)


def _unpacked(value: Any) -> object:
    match value:
        case ["message", *parts]:
            return unpack(parts)
        case ["period", first, last]:
            return Period(date.fromisoformat(first), date.fromisoformat(last))
        case ["moment", text]:
            return datetime.fromisoformat(text)
        case ["day", text]:
            return date.fromisoformat(text)
        case ["number", text]:
            return Decimal(text)
    return value


def pack(message: Message) -> list[Any]:
    return [message.template, {name: _packed(value) for name, value in message.values.items()}]


def unpack(packed: Any) -> Message:
    """From `pack`, or from the plain text that release 1.0.0 stored."""
    if isinstance(packed, str):
        return verbatim(packed)
    template, values = packed
    return _fill(template, {name: _unpacked(value) for name, value in values.items()})


def encode(message: Message) -> msgspec.Raw:
    """For msgspec. Many bills share a price's derivation, so it is packed once."""
    if (stored := message._stored) is None:
        message._stored = stored = msgspec.Raw(msgspec.json.encode(pack(message) if message else ""))
    return stored


def to_text(message: str) -> str:
    """For a column of text."""
    return bytes(encode(message)).decode() if isinstance(message, Message) and message else f"{message}"


def from_text(text: str) -> Message:
    try:
        return unpack(msgspec.json.decode(text, type=tuple[str, dict[str, Any]]))
    except (msgspec.DecodeError, LookupError, ValueError, AttributeError):
        return verbatim(text)
