"""Reading the TOML files: settings, tariffs and rates."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from billing.errors import Fault, Refused
from billing.messages import Message
from billing.toml import Part, parse
from formats.text import read_text

P = TypeVar("P", bound=Part)

MAX_BYTES = 1 << 20


def read_rule_files(model: type[P], paths: Sequence[Path]) -> list[tuple[Path, str, P]]:
    found, faults = [], list[Message | Fault]()
    for path in paths:
        try:
            text = read_text(path, MAX_BYTES)
            found.append((path, text, parse(model, text, str(path))))
        except Refused as refused:
            faults += refused.problems
    if faults:
        raise Refused(*faults)
    return found
