"""Interval values from meters: the plain table, the grid operators' exports, and EDA messages."""

from collections.abc import Iterator

from billing.messages import Message
from formats.meter import eda, exports
from formats.meter.choosing import Request
from formats.sources import Source
from formats.text import first_character
from formats.values import Values

__all__ = ["Request", "read"]


def read(source: Source, request: Request, warnings: list[Message]) -> Iterator[Values]:
    """Recognises the file by its content. After the last values, it refuses if there was a fault."""
    reader = eda.read if first_character(source.path) == "<" else exports.read
    return reader(source, request, warnings)
