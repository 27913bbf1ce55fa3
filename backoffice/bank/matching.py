"""Which contracts the text of a payment names."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from billing.identifiers import payment_reference
from db.bank import movements as store
from formats.bank.statement import Part

_RF = re.compile(r"(?<![A-Z0-9])RF ?\d\d")
_DOCUMENT = re.compile(r"(?<!\d)((?<![A-Z])[TMR])?(20\d\d)[-/ ]?(\d{6,7})(?!\d)")
_WORD = re.compile(r"[A-Z0-9]+(?:[-._/][A-Z0-9]+)*")
_LABELLED = re.compile(
    r"\bVERTRAG(?:S[-. ]?(?:NUMMER|NR|KONTO))?[-.: ]*(?:NR[.: ]*)?([A-Z0-9][-._/A-Z0-9]*)(?: (\d+))?"
)
_DATE = re.compile(r"\d\d?[./]\d\d?[./]\d+|\d\d?[./]\d{4}|\d{4}-\d\d(-\d\d)?|\d+\.\d\d")
_LONG_NUMBER = 6
"""A shorter number could be a year, a postcode or an amount, unless "Vertrag" stands before it."""


class Named(NamedTuple):
    contract: str
    document: str | None = None


def _compact(word: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", word)


def _rf_bodies(text: str) -> Iterator[str]:
    """People type a reference in groups, and go on writing after it. Its check digits tell where it ends."""
    for found in _RF.finditer(text):
        reference = ""
        for word in re.findall(r"[A-Z0-9]+", text[found.start() : found.start() + 60])[:9]:
            reference += word
            if len(reference) > 4 and reference == payment_reference(reference[4:]):
                yield reference[4:]


def _documents(text: str) -> list[str]:
    return [f"{letter}{year}-{serial}" for letter, year, serial in _DOCUMENT.findall(text)]


def _words(text: str) -> list[str]:
    words = [word for whole in _WORD.findall(text) if not _DATE.fullmatch(whole) for word in (whole, *whole.split("/"))]
    likely = [
        word
        for word in map(_compact, words)
        if not word.isalpha() and (len(word) >= _LONG_NUMBER or not word.isdigit())
    ]
    return likely + [_compact(first + more) for first, rest in _LABELLED.findall(text) for more in {"", rest}]


def named(connection: Connection, texts: Sequence[str]) -> list[list[Named]]:
    """For each text, what its RF references name, or else what its other numbers name."""
    tries = []
    for text in map(str.upper, texts):
        bodies = list(_rf_bodies(text))
        tries.append([(_documents(" ".join(bodies)), bodies), (_documents(text), _words(text))])
    documents = store.contracts_of_documents(connection, {one for own in tries for all_, _ in own for one in all_})
    contracts = store.contracts_called(connection, {one for own in tries for _, all_ in own for one in all_})

    def found(numbers: Sequence[str], words: Sequence[str]) -> list[Named]:
        by_number = [Named(documents[number], number) for number in numbers if number in documents]
        return list(dict.fromkeys([*by_number, *(Named(one) for word in words for one in contracts.get(word, ()))]))

    return [found(*by_reference) or found(*by_text) for by_reference, by_text in tries]


def named_by(connection: Connection, parts: Sequence[Part]) -> list[list[Named]]:
    return named(connection, [f"{one.reference} | {one.text} | {one.end_to_end}" * (not one.is_sum) for one in parts])


def only_contract(names: Sequence[Named]) -> str | None:
    return names[0].contract if len({one.contract for one in names}) == 1 else None
