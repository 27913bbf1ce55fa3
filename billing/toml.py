"""Tariffs, rates and settings are TOML, checked strictly: numbers are exact, and an unknown key is an error."""

import tomllib
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints, ValidationError

from billing.errors import Fault, Refused

Number = Annotated[Decimal, Field(ge=-(10**7), le=10**7, decimal_places=12)]
Amount = Annotated[Decimal, Field(ge=0, le=10**9, decimal_places=6)]
Euros = Annotated[Decimal, Field(ge=0, le=10**7, decimal_places=2)]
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
            raise ValueError(f"the entry from {later.first} must start after the one before it, from {earlier.first}")
    return entries


InOrder = AfterValidator(_in_order)


def in_force(entries: Sequence[D], day: date) -> D | None:
    for entry in reversed(entries):
        if entry.first <= day:
            return entry
    return None


def parse(model: type[P], text: str, file: str) -> P:
    try:
        return model.model_validate(tomllib.loads(text, parse_float=Decimal))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise Refused(Fault(file, None, None, f"not valid TOML: {error}.")) from None
    except ValidationError as error:
        faults = []
        for found in error.errors():
            key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in found["loc"]).lstrip(".")
            cause = {"extra_forbidden": "no such key", "missing": "missing"}.get(found["type"])
            if not cause:
                cause = found["msg"].removeprefix("Value error, ")
                if not isinstance(found["input"], dict | list) and found["type"] != "value_error":
                    cause += f', not "{str(found["input"])[:80]}"'
            faults.append(Fault(file, None, None, f"{key or 'the file'}: {cause}."))
        raise Refused(*faults) from None
