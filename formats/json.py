"""JSON from outside, checked against the shape that a reader expects."""

from typing import TypeVar

import msgspec

from billing.messages import msg
from formats import limits
from formats.sources import Source
from formats.text import read_text

T = TypeVar("T")


def read_json(source: Source, shape: type[T], what: str) -> T:
    text = read_text(source.path, limits.JSON_BYTES, source.name)
    if text.count(",") > limits.JSON_VALUES:
        raise limits.refusal(
            source.name, msg("the file holds over {most:,} values. Split it.", most=limits.JSON_VALUES)
        )
    try:
        return msgspec.json.decode(text, type=shape)
    except (msgspec.DecodeError, RecursionError, ArithmeticError) as error:
        raise limits.refusal(source.name, msg("this is not {what}: {error}.", what=what, error=error)) from None
