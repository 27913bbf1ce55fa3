"""Issued bills and letters: numbered without gaps, and stored as they were written."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import groupby
from threading import local
from typing import TYPE_CHECKING, Any, NamedTuple

import msgspec
import zstandard
from msgspec.structs import replace
from sqlalchemy import ColumnElement, Connection, func, select

from billing import messages
from billing.documents.kinds import Cover, Document
from billing.documents.letter import Letter
from billing.errors import Refused
from billing.euros import Euros
from billing.instalments.plan import PlanLetter
from billing.messages import Message, msg
from billing.money import from_cents, from_wh, to_cents, to_wh
from billing.period import Period
from billing.receivables.letters import PaymentPlanLetter, Reminder
from billing.request import Request
from billing.settlement.bill import Bill, BillKind
from billing.settlement.carry import Carry
from db import bulk
from db.database import Change
from db.fetching import Fetch
from db.schema.contracts import contracts
from db.schema.ledger import billed_days, bills, carry_corrections, documents
from db.schema.receivables import requests

if TYPE_CHECKING:
    from billing.settlement.settle import Settlement

BILL = "bill"
# Each kind counts its own numbers, within the year of issue.
_KINDS: dict[type[Document], tuple[str, str]] = {
    Bill: (BILL, ""),
    PlanLetter: ("plan", "T"),
    Reminder: ("reminder", "M"),
    PaymentPlanLetter: ("payment_plan", "R"),
    Letter: ("letter", "B"),
    Cover: ("account", "K"),
}


def _plain(value: Message | Euros) -> object:
    return messages.encode(value) if isinstance(value, Message) else value.amount


def _decoded(kind: type, plain: Any) -> Message | Euros:
    return messages.unpack(plain) if kind is Message else Euros(plain)


def _printed(kind: type, plain: Any) -> Message | Euros:
    """Leaves out the derivations, which only clerks see."""
    return messages.NOTHING if kind is Message else Euros(plain)


_encoded = msgspec.json.Encoder(enc_hook=_plain).encode
_REQUEST = msgspec.json.Decoder(Request, dec_hook=_decoded)
_NUMBERS = Fetch(tuple[int, str], select(documents.c.id, documents.c.number))
_CARRY = msgspec.json.Decoder(Carry)


@cache
def _decoder(to_print: bool) -> msgspec.json.Decoder[Document]:
    return msgspec.json.Decoder(Document, dec_hook=_printed if to_print else _decoded)


class _Zstandard(local):
    def __init__(self) -> None:
        self.compress = zstandard.ZstdCompressor(level=1, write_checksum=True).compress
        self.decompress = zstandard.ZstdDecompressor().decompress


_zstandard = _Zstandard()


class Sealed(NamedTuple):
    """A document ready to store. Sealing takes time, so it can be done before the write lock is taken."""

    document: Document
    body: bytes
    brought: bytes = b""
    carry: bytes = b""
    reverses: int | None = None
    covered: bool = False
    """It goes out in the latest cover before it."""


class Stored(NamedTuple):
    id: int
    settings_id: int
    document: Document


class Listed(NamedTuple):
    id: int
    number: str
    kind: str
    contract: str
    day: date


class BillRow(NamedTuple):
    id: int
    number: str
    contract: str
    kind: BillKind
    issued: date
    period: Period
    kwh: Decimal
    gross: Decimal
    balance: Decimal
    stands: bool
    """Neither a reversal nor reversed."""
    revision: int


def seal(document: Document, reverses: int | None = None) -> Sealed:
    return Sealed(document, _zstandard.compress(_encoded(document)), reverses=reverses)


def seal_settlement(settlement: "Settlement") -> Sealed:
    bill, brought = settlement.bill, settlement.brought
    body = _zstandard.compress(_encoded(bill))
    # The months are only printed, and the bill has them.
    packed = msgspec.json.encode(replace(brought, months=())) if brought else b""
    return Sealed(bill, body, packed, msgspec.json.encode(settlement.carry))


def with_covers(sealed: Sequence[Sealed]) -> list[Sealed]:
    """Where an account has several of these documents, they follow one cover."""
    found = [one for one in sealed if not one.document.contract.account]
    shared = sorted((one for one in sealed if one.document.contract.account), key=_account)
    for _, group in groupby(shared, _account):
        first, *more = own = list(group)
        cover = [seal(Cover(issued=first.document.issued, contract=first.document.contract))] if more else []
        found += [*cover, *(one._replace(covered=bool(more)) for one in own)]
    return found


def _account(sealed: Sealed) -> str:
    account = sealed.document.contract.account
    return account.id if account else ""


def issue(change: Change, settings_id: int, sealed: Sequence[Sealed], revision: int = 0) -> list[Stored]:
    """Number and store documents. `revision` is the one that the bills among them were computed from."""
    connection, serials = change.connection, dict[tuple[str, int], int]()
    stored, rows, bill_rows, cover = [], [], [], (0, "")
    for key, one in enumerate(sealed, bulk.next_id(connection, documents)) if sealed else ():
        document = one.document
        (kind, prefix), day, contract = _KINDS[type(document)], document.issued, document.contract
        if (kind, day.year) not in serials:
            highest = select(func.max(documents.c.serial)).filter_by(kind=kind, year=day.year)
            serials[kind, day.year] = connection.scalar(highest) or 0
        serials[kind, day.year] = serial = serials[kind, day.year] + 1
        number = f"{prefix}{day.year}-{serial:06}"
        cover = (key, number) if isinstance(document, Cover) else cover if one.covered else (0, "")
        registered = document.last if isinstance(document, Reminder) else getattr(document, "registered", False)
        post = contract.terms_on(day).e_billing and bool(contract.recipient.email), registered
        basis = settings_id, change.id, one.body, document.edition, cover[0] if one.covered else None
        rows.append((key, number, kind, day.year, serial, contract.id, day, *post, *basis))
        if isinstance(document, Bill):
            days = document.period.first, document.period.last
            totals = to_wh(document.kwh), to_cents(document.gross), to_cents(document.balance)
            bill_rows.append(
                (key, contract.id, document.kind.value, *days, *totals, one.reverses, revision, one.brought, one.carry)
            )
        stored.append(Stored(key, settings_id, replace(document, number=number, cover=cover[1] * one.covered)))
    names = "id number kind year serial contract day electronic registered settings change body edition cover"
    bulk.insert(connection, documents, names, rows)
    names = "document contract kind first last wh gross_cents balance_cents reverses revision brought carry"
    bulk.insert(connection, bills, names, bill_rows)
    return stored


def asking(stored: Sequence[Stored]) -> list[int]:
    """For each of these new documents, the one that makes its request: itself, or its cover."""
    covers = {one.document.number: one.id for one in stored if isinstance(one.document, Cover)}
    return [covers.get(one.document.cover, one.id) for one in stored]


def add_requests(connection: Connection, made: Iterable[tuple[int, Request]]) -> None:
    bulk.insert(connection, requests, "document body", [(key, _encoded(request)) for key, request in made])


def numbers(connection: Connection, ids: Collection[int]) -> dict[int, str]:
    return dict(_NUMBERS(connection, documents.c.id.in_(list(ids)))) if ids else {}


def by_number(connection: Connection, wanted: Iterable[str]) -> dict[str, tuple[int, str]]:
    """The id and the contract of those of these documents that exist."""
    query = select(documents.c.number, documents.c.id, documents.c.contract)
    rows = connection.execute(query.where(documents.c.number.in_(list(wanted))))
    return {number: (key, contract) for number, key, contract in rows}


def load_where(
    connection: Connection, condition: ColumnElement[bool], limit: int | None = None, *, to_print: bool = False
) -> list[Stored]:
    cover, decode = documents.alias(), _decoder(to_print).decode
    source = documents.outerjoin(requests).outerjoin(cover, cover.c.id == documents.c.cover)
    own = documents.c
    query = (
        select(own.id, own.settings, own.number, own.body, own.edition, requests.c.body, cover.c.number)
        .select_from(source)
        .where(condition)
    )
    found = []
    for key, settings_id, number, body, edition, asks, within in connection.execute(
        query.order_by(documents.c.id).limit(limit)
    ).all():
        try:
            document, request = decode(_zstandard.decompress(body)), asks and _REQUEST.decode(asks)
        except (zstandard.ZstdError, msgspec.DecodeError) as error:
            raise Refused(
                msg("document {number} is damaged: {error}. Restore it from a backup.", number=number, error=error)
            ) from None
        document = replace(document, number=number, edition=edition, request=request, cover=within or "")
        if isinstance(document, Cover):
            document = replace(
                document,
                parts=tuple(
                    part.document for part in load_where(connection, documents.c.cover == key, to_print=to_print)
                ),
            )
        found.append(Stored(key, settings_id, document))
    return found


def load(connection: Connection, ids: Collection[int], *, to_print: bool = False) -> list[Stored]:
    return load_where(connection, documents.c.id.in_(ids), to_print=to_print)


def get(connection: Connection, number: str) -> Stored:
    if found := load_where(connection, documents.c.number == number.replace("\0", "").strip().upper()):
        return found[0]
    raise Refused(msg('no document "{number}". `teilbetrag bill list` shows the bills.', number=number))


def get_bill(connection: Connection, number: str) -> tuple[int, Bill]:
    key, _, document = get(connection, number)
    if not isinstance(document, Bill):
        raise Refused(msg("{number} is a letter, not a bill.", number=number))
    return key, document


def bills_of_change(connection: Connection, contract_ids: Collection[str], change: int) -> list[Bill]:
    found = load_where(connection, documents.c.contract.in_(contract_ids) & (documents.c.change == change))
    return [stored.document for stored in found if isinstance(stored.document, Bill)]


def listed(connection: Connection, contract_ids: Collection[str]) -> list[Listed]:
    query = select(*(documents.c[name] for name in Listed._fields)).where(documents.c.contract.in_(contract_ids))
    return sorted(map(Listed._make, connection.execute(query).all()))


def listed_from(connection: Connection, first_id: int, count: int) -> list[Listed]:
    query = select(*(documents.c[name] for name in Listed._fields)).where(
        documents.c.id.between(first_id, first_id + count - 1)
    )
    return list(map(Listed._make, connection.execute(query).all()))


def count(connection: Connection) -> int:
    return bulk.next_id(connection, documents) - 1


def bill_rows(connection: Connection, contract_ids: Collection[str] | None = None) -> Iterator[BillRow]:
    """In the order of issue."""
    stands = (billed_days.c.contract == bills.c.contract) & (billed_days.c.last == bills.c.last)
    source = documents.join(bills, bills.c.document == documents.c.id).outerjoin(billed_days, stands)
    query = select(
        *(
            documents.c.id,
            documents.c.number,
            documents.c.contract,
            bills.c.kind,
            documents.c.day,
            bills.c.first,
            bills.c.last,
        ),
        *(bills.c.wh, bills.c.gross_cents, bills.c.balance_cents, billed_days.c.document, bills.c.revision),
    ).select_from(source)
    if contract_ids is not None:
        query = query.where(documents.c.contract.in_(contract_ids))
    rows = connection.execute(query.order_by(documents.c.id).execution_options(yield_per=5000))
    for key, number, contract, kind, day, first, last, wh, gross, balance, standing, revision in rows:
        totals = from_wh(wh), from_cents(gross), from_cents(balance)
        yield BillRow(
            key, number, contract, BillKind(kind), day, Period(first, last), *totals, standing == key, revision
        )


def _carry() -> ColumnElement[bytes]:
    corrected = select(carry_corrections.c.carry).where(carry_corrections.c.document == bills.c.document)
    corrected = corrected.order_by(carry_corrections.c.id.desc()).limit(1).correlate(bills)
    return func.coalesce(corrected.scalar_subquery(), bills.c.carry)


def carries(connection: Connection, document_ids: Collection[int]) -> dict[int, Carry]:
    """What these bills hand on, after any correction."""
    query = select(bills.c.document, _carry()).where(bills.c.document.in_(document_ids))
    return {key: _CARRY.decode(packed) for key, packed in connection.execute(query).all() if packed}


def latest_carries(connection: Connection, ids: Collection[str]) -> dict[str, Carry]:
    """What each contract's last standing bill hands on."""
    latest = select(billed_days.c.document).where(billed_days.c.contract == contracts.c.id)
    latest = latest.order_by(billed_days.c.last.desc()).limit(1).correlate(contracts)
    carry = select(_carry()).where(bills.c.document == latest.scalar_subquery()).correlate(contracts)
    query = select(contracts.c.id, carry.scalar_subquery()).where(contracts.c.id.in_(ids))
    return {contract: _CARRY.decode(packed) for contract, packed in connection.execute(query).all() if packed}


def correct_carry(change: Change, document: int, carry: Carry) -> None:
    bulk.insert(
        change.connection,
        carry_corrections,
        "document carry change",
        [(document, msgspec.json.encode(carry), change.id)],
    )


def brought(connection: Connection, document_ids: Collection[int]) -> dict[int, Carry]:
    """What these bills were handed by the ones before them."""
    query = select(bills.c.document, bills.c.brought).where(bills.c.document.in_(document_ids))
    return {key: _CARRY.decode(packed) for key, packed in connection.execute(query).all() if packed}


def standing_within(
    connection: Connection, period: Period, contract_ids: Collection[str] | None = None
) -> Iterator[tuple[str, str, Period]]:
    """Contract, number and days of the standing bills that reach into a period."""
    query = select(billed_days.c.contract, documents.c.number, billed_days.c.first, billed_days.c.last)
    query = query.join(documents, documents.c.id == billed_days.c.document)
    query = query.where(billed_days.c.last >= period.first, billed_days.c.first <= period.last)
    if contract_ids is not None:
        query = query.where(billed_days.c.contract.in_(contract_ids))
    for contract, number, first, last in connection.execute(query.execution_options(yield_per=5000)):
        yield contract, number, Period(first, last)


def documents_of_day(connection: Connection, day: date) -> Sequence[str]:
    return connection.scalars(select(documents.c.number).filter_by(day=day).order_by(documents.c.id)).all()
