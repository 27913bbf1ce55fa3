"""Between a form and the jobs of a customer's life, which take cells and tell what they did."""

from collections.abc import Mapping
from typing import Any

from backoffice.contracts import outcome as life
from backoffice.web.outcome import Outcome


def told(done: life.Outcome) -> Outcome:
    return Outcome(done.events or ["Es gibt nichts zu ändern."])


def cells(values: Mapping[str, Any]) -> dict[str, str]:
    """What is filled in, as the contracts file would have it."""
    return {
        name: "yes" if value is True else " ".join(value) if isinstance(value, list) else str(value)
        for name, value in values.items()
        if value is not None and value is not False and value not in ("", [])
    }


def part(values: Mapping[str, Any], group: str) -> dict[str, Any]:
    """The values of the fields that are named "group.column"."""
    return {name.partition(".")[2]: value for name, value in values.items() if name.startswith(f"{group}.")}
