"""Tariffs, rates and settings are TOML, checked strictly: numbers are exact, and an unknown key is an error."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Self, TypeVar, cast

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints, ValidationError
from pydantic_core import ErrorDetails

from billing.errors import Fault, Invalid, Refused
from billing.messages import Message, msg, of_error, sentences, verbatim

Number = Annotated[Decimal, Field(ge=-(10**7), le=10**7, decimal_places=12)]
Amount = Annotated[Decimal, Field(ge=0, le=10**9, decimal_places=6)]
EurAmount = Annotated[Decimal, Field(ge=0, le=10**7, decimal_places=2)]
Percent = Annotated[Decimal, Field(ge=0, le=100, decimal_places=4)]
Days = Annotated[int, Field(ge=0, le=366, strict=True)]
Day = Annotated[date, Field(ge=date(2000, 1, 1), le=date(2099, 12, 31))]
Words = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")
]
Slug = Annotated[str, StringConstraints(pattern=r"^[a-z0-9][a-z0-9-]{0,59}$")]
_NO_SYNTAX = re.compile(r'''(?s)""".*?(?:"""|\Z)|\'{3}.*?(?:\'{3}|\Z)|"(?:\\.|[^"\\\n])*+"?|'[^'\n]*'?|#[^\n]*''')
_PAST_LIMITS = (
    (r"(?<![\w-])(?:[\w-]++[ \t]*+\.[ \t]*+){20}", msg("a key may have at most 20 parts.")),
    (r"(?<![\w.-])[+-]?\d(?:[\w.]{60}|[\d_.]*+[eE][+-]?[\d_]{3})", msg("the number is too large, or too long.")),
)
_SLIPS = (
    (r"=\s*\"?[+-]?[\d.]+,\d", msg("Write numbers with a decimal point, such as 12.50, and not with a comma.")),
    (r"=\s*\d{1,3}([. ]\d{3}){2,}", msg("Write a number without marks for thousands.")),
    (r"=\s*\d\d?\.\d\d?\.\d\d", msg("Write a date as 2026-01-31.")),
    (r"[„“”‚‘’]", msg('Use plain quotation marks: ".')),
    (r"=\s*[€\d.]+\s*[%€a-zA-Z]|=\s*€", msg("Write a number without its unit.")),
    (r"=\s*(?i:ja|nein|yes|no|wahr|falsch|true|false)\s*$", msg("Write true or false, in small letters.")),
    (r"=\s*[^\W\d]", msg("Text needs quotation marks.")),
    (r'=\s*"[^"]*\\', msg("Write a path with / in place of a backslash.")),
)
_IN_THOUSANDS = re.compile(
    r"(?<!\w)(?!\w*per_kwh)((?:\w+_)?kwh\w*|max_litres|warn_above_eur)[ \t]*=[ \t]*([1-9]\d{0,2}\.\d{3})(?![\w.])"
)
_MOST_FAULTS = 1000


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, defer_build=True)

    @classmethod
    def usual(cls) -> Self:
        """With its defaults. Calling the class would build its validator, for which every command would wait."""
        return cast(Self, cls.model_construct())


class Dated(Part):
    """A value that holds from a day until the next entry."""

    first: Day = Field(alias="from")


P = TypeVar("P", bound=Part)
D = TypeVar("D", bound=Dated)


def _in_order(entries: tuple[Dated, ...]) -> tuple[Dated, ...]:
    for earlier, later in pairwise(entries):
        if later.first <= earlier.first:
            raise Invalid(
                msg(
                    "the entry from {first} must start after the one before it, from {other_first}",
                    first=later.first,
                    other_first=earlier.first,
                )
            )
    return entries


InOrder = AfterValidator(_in_order)


def in_force(entries: Sequence[D], day: date) -> D | None:
    for entry in reversed(entries):
        if entry.first <= day:
            return entry
    return None


def _cause(found: ErrorDetails) -> Message:
    """Pydantic's findings in our own words."""
    kind, limits = found["type"], found.get("ctx", {})
    if kind == "value_error":
        return of_error(limits["error"])
    if kind in ("extra_forbidden", "missing"):
        return msg("missing") if kind == "missing" else msg("no such key")
    limit = next(iter(limits.values()), "")
    wanted = {
        "greater_than": msg("must be above {limit}", limit=limit),
        "greater_than_equal": msg("must be at least {limit}", limit=limit),
        "less_than": msg("must be below {limit}", limit=limit),
        "less_than_equal": msg("must be at most {limit}", limit=limit),
        "decimal_max_places": msg("may have at most {limit} decimal places", limit=limit),
        "string_too_long": msg("may have at most {limit} characters", limit=limit),
        "string_pattern_mismatch": msg("must fit the pattern {pattern}", pattern=limit),
        "union_tag_invalid": msg("kind must be one of {choices}", choices=limits.get("expected_tags")),
        "union_tag_not_found": msg("kind is missing"),
        **dict.fromkeys(
            ("literal_error", "enum"), msg("must be one of {choices}", choices=str(limit).replace(" or ", ", "))
        ),
        **dict.fromkeys(("too_short", "string_too_short"), msg("must not be empty")),
    }.get(kind) or {
        "int": msg("must be a whole number"),
        "decimal": msg("must be a number, such as 13.90"),
        "finite": msg("must be a number, such as 13.90"),
        "date": msg("must be a date, such as 2026-01-31"),
        "bool": msg("must be true or false"),
        "string": msg("must be text in quotation marks"),
        "tuple": msg("must be a list. Entries of a list are headed by [[double brackets]]"),
        **dict.fromkeys(("model", "dict"), msg("must be a table, headed by [single brackets]")),
    }.get(kind.split("_")[0], verbatim(found["msg"]))
    if isinstance(found["input"], dict | list):
        return wanted
    if kind.startswith("decimal") and re.fullmatch(r"[+-]?[\d.]+,\d+", str(found["input"])):
        wanted = msg("must have a decimal point in place of the comma")
    return msg('{wanted}, not "{value}"', wanted=wanted, value=str(found["input"])[:80])


def _syntax(text: str) -> str:
    """Without its comments, and with a letter for each string. The lines keep their numbers."""

    def plain(found: re.Match[str]) -> str:
        if re.fullmatch(r"[\"']\d{1,3}\.\d{3}[\"']", found[0]):  # A number may stand in quotation marks.
            return found[0][1:-1]
        return "s" * (found[0][0] != "#") + "\n" * found[0].count("\n")

    return _NO_SYNTAX.sub(plain, text)


def check_typed(text: str, file: str) -> None:
    """For a file from outside: what would exhaust the parser, and what it would misread."""
    syntax = _syntax(text)
    for pattern, cause in _PAST_LIMITS:
        if found := re.search(pattern, syntax):
            raise Refused(Fault(file, syntax.count("\n", 0, found.start()) + 1, None, cause))
    if found := _IN_THOUSANDS.search(syntax):
        cause = msg(
            "{key} = {text} would be read as {value}. Write it without a point for thousands.",
            key=found[1],
            text=found[2],
            value=found[2].rstrip("0").rstrip("."),
        )
        raise Refused(Fault(file, syntax.count("\n", 0, found.start()) + 1, None, cause))


def _not_toml(error: Exception, text: str, file: str) -> Fault:
    cause = msg("not valid TOML: {error}.", error=str(error)[:200])
    if not (place := re.search(r"at line (\d+)|at end of document", str(error))):
        return Fault(file, None, None, cause)
    lines = text.rstrip().split("\n")
    number = min(int(place[1] or len(lines)), len(lines))
    line = lines[number - 1][:500]
    return Fault(
        file, number, None, sentences(cause, next((hint for slip, hint in _SLIPS if re.search(slip, line)), None))
    )


def _faults(error: ValidationError, file: str) -> Iterator[Fault]:
    every = error.errors()[:_MOST_FAULTS]
    # A list whose only entry is faulty is also reported as empty.
    parents = {found["loc"][:depth] for found in every for depth in range(len(found["loc"]))}
    for found in every:
        if found["type"] != "too_short" or found["loc"] not in parents:
            key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in found["loc"]).lstrip(".")
            yield Fault(file, None, None, msg("{key}: {cause}.", key=key[:200] or msg("the file"), cause=_cause(found)))


def parse(model: type[P], text: str, file: str) -> P:
    try:
        return model.model_validate(tomllib.loads(text, parse_float=Decimal))
    except ValidationError as error:
        raise Refused(*_faults(error, file)) from None
    except (ValueError, RecursionError) as error:
        raise Refused(_not_toml(error, text, file)) from None
    except ArithmeticError:
        raise Refused(Fault(file, None, None, msg("the number is too large, or too long."))) from None
