"""Whose a payment is, by its text and its payer."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from billing.contracts.contract import Contract
from billing.identifiers import payment_reference
from billing.names import is_called, name_words
from db.bank import movements as store
from db.contracts import contracts
from db.documents import documents
from formats.bank.statement import Part

_RF = re.compile(r"(?<![A-Z0-9])RF ?\d\d")
_DOCUMENT = re.compile(r"(?<!\d)((?<![A-Z])[TMRKB])?(20\d\d)[-/ ]?(\d{6,7})(?!\d)")
_WORD = re.compile(r"[A-Z0-9]+(?:[-._/][A-Z0-9]+)*")
_LABELLED = re.compile(
    r"\bVERTRAG(?:S[-. ]?(?:NUMMER|NR|KONTO))?[-.: ]*(?:NR[.: ]*)?([A-Z0-9][-._/A-Z0-9]*)(?: (\d+))?"
)
_ACCOUNT = re.compile(r"(?i:\b(?:Vertrags|Kunden)konto)[.: ]*(\w[-._/\w]*)")
_DATE = re.compile(r"\d\d?[./]\d\d?[./]\d+|\d\d?[./]\d{4}|\d{4}-\d\d(-\d\d)?|\d+\.\d\d")
_LONG_NUMBER = 6
"""A shorter number could be a year, a postcode or an amount, unless "Vertrag" stands before it."""


_CUSTOMER = re.compile(r"\b(?:KUNDEN[-. ]*(?:NUMMER|NR)|KD?[-. ]*NR|KUNDE\b)[-.: ]*([A-Z0-9][-._/A-Z0-9]*)")
_TWO_NOUNS = re.compile(r"\b(?=([A-ZÄÖÜ][^\W\d_]{2,} [A-ZÄÖÜ][^\W\d_]{2,})\b)")
_STOCK_WORD = re.compile(
    r".*(schrift|weisung|rechnung|zahlung|betrag|auftrag|vertrag|nummer|referenz|zweck|kosten|konto|strom|energie).*|"
    r"sepa|credit|transfer|instant|online|banking|eingang|kunde|gas|erdgas|akonto|tzb|rate|miete|wohnung|haus|top|"
    r"danke|dank|fuer|jaenner|januar|feber|februar|maerz|april|mai|juni|juli|august|(septem|okto|novem|dezem)ber"
)


class Named(NamedTuple):
    contract: str
    document: int | None = None
    bare: bool = False
    """By digits alone, which may as well be anyone's other number."""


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


class Payer(NamedTuple):
    """Whose money it is, and which documents it names."""

    contract: str
    documents: frozenset[int] = frozenset()


def _documents(text: str) -> list[tuple[str, bool]]:
    """The numbers, each with whether it was written as bare digits."""
    return [(f"{found[1] or ''}{found[2]}-{found[3]}", found[0].isdigit()) for found in _DOCUMENT.finditer(text)]


def _words(text: str) -> list[tuple[str, bool]]:
    words = [word for whole in _WORD.findall(text) if not _DATE.fullmatch(whole) for word in (whole, *whole.split("/"))]
    likely = [
        (word, word.isdigit())
        for word in map(_compact, words)
        if not word.isalpha() and (len(word) >= _LONG_NUMBER or not word.isdigit())
    ]
    labelled = dict.fromkeys(_compact(first + more) for first, rest in _LABELLED.findall(text) for more in ("", rest))
    return [(word, False) for word in labelled] + [pair for pair in likely if pair[0] not in labelled]


def named(connection: Connection, texts: Sequence[str]) -> list[list[Named]]:
    """For each text, what its RF references name, or else what its other numbers name, or else its customer number."""
    tries, customers = [], []
    for text in map(str.upper, texts):
        bodies = list(_rf_bodies(text))
        sure = [(number, False) for number, _ in _documents(" ".join(bodies))], [(body, False) for body in bodies]
        customers.append([number.rstrip("-._/") for number in _CUSTOMER.findall(text)])
        text = _CUSTOMER.sub(" ", text)
        tries.append([sure, (_documents(text), _words(text))])
    numbers = documents.by_number(connection, {one for own in tries for all_, _ in own for one, _ in all_})
    words = {one for own in tries for _, all_ in own for one, _ in all_}
    called = store.contracts_called(connection, words)
    accounts = store.accounts_called(
        connection, words | {one.rstrip("-._/") for text in texts for one in _ACCOUNT.findall(text)}
    )
    theirs = defaultdict[str, dict[object, Named]](dict)
    for one in contracts.of_customers(connection, {number for own in customers for number in own}):
        # One contract stands for its account, which may have thousands.
        theirs[one.customer.id].setdefault(one.account or one.id, Named(one.id, None, True))

    def found(written: Sequence[tuple[str, bool]], others: Sequence[tuple[str, bool]]) -> list[Named]:
        by_number = [
            Named(numbers[number][1], numbers[number][0], bare) for number, bare in written if number in numbers
        ]
        # An account's name is the supplier's choice, and may be as common as a flat's number.
        by_word = (
            Named(one, None, bare or word not in called)
            for word, bare in others
            for one in called.get(word) or accounts.get(word, [])
        )
        return list(dict.fromkeys([*by_number, *by_word]))

    return [
        found(*by_reference)
        or [Named(one) for name in _ACCOUNT.findall(text) for one in accounts.get(name.rstrip("-._/"), ())]
        or found(*by_text)
        or [one for number in numbered for one in theirs[number].values()]
        for (by_reference, by_text), numbered, text in zip(tries, customers, texts, strict=True)
    ]


def _is_payer(contract: Contract, part: Part) -> bool:
    holder = contract.account and contract.account.payer
    said = part.name or f"{part.text} {part.more}"
    ibans = {contract.iban, *(mandate.iban for mandate in contract.mandates)} - {None}
    by_name = is_called(contract.customer.name, said) or bool(holder and is_called(holder.name, said))
    return by_name or any(iban == part.iban or f"{iban}" in part.more for iban in ibans)


def _names_nobody(contract: Contract, part: Part) -> bool:
    """Some exports give the payer only within the text: as two capitalised words that mean nothing else."""
    if part.name or part.iban:
        return False
    own = name_words(f"{contract.customer.name} {contract.address.street} {contract.address.city}")
    pairs = (name_words(pair) - own for pair in _TWO_NOUNS.findall(f"{part.text} | {part.more}"))
    return not any(len(words) > 1 and not any(map(_STOCK_WORD.fullmatch, words)) for words in pairs)


def payers(connection: Connection, parts: Sequence[Part]) -> list[Payer | None]:
    """The one account that each payment names. A bare number counts only if the payer is not plainly someone else."""
    names = named(
        connection,
        [f"{one.reference} | {one.text} | {one.end_to_end} | {one.more}" * (not one.is_sum) for one in parts],
    )
    doubtful = [own for own in names if len({one.contract for one in own}) > 1 or any(one.bare for one in own)]
    known = contracts.by_id(connection, {one.contract for own in doubtful for one in own})
    also_customers = {one.customer.id for one in contracts.of_customers(connection, known)}
    found: list[Payer | None] = []
    for part, own in zip(parts, names, strict=True):
        if all(one.contract in known for one in own):
            own = [
                one
                for one in own
                if not one.bare
                or _is_payer(known[one.contract], part)
                or (one.contract not in also_customers and _names_nobody(known[one.contract], part))
            ]
        accounts = {(known[one.contract].account if one.contract in known else None) or one.contract for one in own}
        numbers = frozenset(one.document for one in own if one.document)
        found.append(Payer(own[0].contract, numbers) if len(accounts) == 1 else None)
    return found
