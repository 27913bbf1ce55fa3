"""Reading the TOML files: settings, tariffs and rates."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from billing.errors import Refused
from billing.messages import of_error
from billing.toml import Part, check_typed, parse
from formats.limits import refusal
from formats.sources import Source, each_file
from formats.tables.damage import check_encoding
from formats.text import read_text

P = TypeVar("P", bound=Part)

MAX_BYTES = 1 << 20


def read_rule_files(model: type[P], paths: Sequence[Path]) -> list[tuple[Path, str, P]]:
    """A path may be a folder or a zip archive. Each file comes with its own path, its text and its content."""
    found = []

    def read(source: Source) -> None:
        check_typed(text := read_text(source.path, MAX_BYTES, source.name), source.name)
        for number, line in enumerate(text.split("\n"), 1):
            try:
                check_encoding("" if line.lstrip().startswith("#") else line.strip())
            except ValueError as error:
                raise refusal(source.name, of_error(error), number) from None
        found.append((Path(source.name), text, parse(model, text, source.name)))

    faults = each_file(paths, read)
    if faults:
        raise Refused(*faults)
    return found
