"""Tariffs, rates and settings are TOML, checked strictly: numbers are exact, and an unknown key is an error."""

import tomllib
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints, ValidationError
from pydantic_core import ErrorDetails

from billing.errors import Fault, Invalid, Refused
from billing.messages import Message, msg, of_error, verbatim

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


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, defer_build=True)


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
    return msg('{wanted}, not "{value}"', wanted=wanted, value=str(found["input"])[:80])


def parse(model: type[P], text: str, file: str) -> P:
    try:
        return model.model_validate(tomllib.loads(text, parse_float=Decimal))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise Refused(Fault(file, None, None, msg("not valid TOML: {error}.", error=error))) from None
    except ValidationError as error:
        faults = []
        for found in error.errors():
            key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in found["loc"]).lstrip(".")
            faults.append(
                Fault(file, None, None, msg("{key}: {cause}.", key=key or msg("the file"), cause=_cause(found)))
            )
        raise Refused(*faults) from None
