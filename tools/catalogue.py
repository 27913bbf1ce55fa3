"""`make messages`: brings the German catalogues up to date with the source, and compiles them."""

from collections.abc import Iterator
from contextlib import redirect_stderr
from io import BytesIO, StringIO
from pathlib import Path
from string import Formatter
from typing import get_args

from babel.messages import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po

from backoffice.commands.common import Noun, forms
from backoffice.commands.imports import import_group
from backoffice.commands.language import with_help
from billing.messages import CLERKS
from cli import main

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "billing" / "locale" / "de" / "LC_MESSAGES"
SOURCE = [
    ROOT / "cli.py",
    *(
        path
        for name in ("billing", "db", "formats", "invoices", "backoffice", "teilbetrag")
        for path in sorted((ROOT / name).rglob("*.py"))
    ),
]
_ACTIONS = {"writing": None, "Step": (2,), "job": (2,), "import_rows": (2,)}
"""The calls that take the name of an action in the audit trail."""
_KEYWORDS = {"msg": None, "template": None, "plural": (2, 3), **_ACTIONS}


def fields(template: str) -> set[str]:
    return {name for _, name, _, _ in Formatter().parse(template) if name}


def _found() -> Iterator[str]:
    """Babel warns of each f-string that it meets among the values."""
    for path in SOURCE:
        with redirect_stderr(StringIO()):
            found = extract_from_file("python", path, _KEYWORDS)
        for _, texts, _, _ in found:
            yield from [texts] if isinstance(texts, str) else filter(None, texts)
    yield from (form for noun in get_args(Noun) for form in forms(noun))
    yield from (f"import {kind}" for kind in import_group.commands)
    yield from ("debit cancel", "refund cancel", "dunning block", "dunning unblock")


def wanted() -> set[str]:
    """Every template that has words, and every help text."""
    worded = (
        one for one in _found() if any(letter.isalpha() for text, *_ in Formatter().parse(one) for letter in text)
    )
    return {*worded, *(text for _, text in with_help(main))}


def load(name: str) -> Catalog:
    with (FOLDER / f"{name}.po").open("rb") as file:
        return read_po(file, "de")


def compiled(catalogue: Catalog) -> bytes:
    write_mo(out := BytesIO(), catalogue)
    return out.getvalue()


def save(name: str, catalogue: Catalog) -> None:
    catalogue.fuzzy = False
    for message in catalogue:
        message.flags.clear()
    with (FOLDER / f"{name}.po").open("wb") as file:
        write_po(file, catalogue, width=0, sort_output=True, ignore_obsolete=True)
    (FOLDER / f"{name}.mo").write_bytes(compiled(load(name)))


def update() -> list[str]:
    """Returns the messages that have no German yet."""
    own, needed = load(CLERKS), wanted()
    for template in {str(message.id) for message in own if message.id} ^ needed:
        own.add(template) if template in needed else own.delete(template)
    for path in FOLDER.glob("*.po"):
        save(path.stem, own if path.stem == CLERKS else load(path.stem))
    return sorted(str(message.id) for message in own if not message.string)


if __name__ == "__main__":
    for lacking in update():
        print(f"No German yet: {lacking!r}")
