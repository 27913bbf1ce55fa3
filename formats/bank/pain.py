"""SEPA orders for the bank: direct debits as pain.008.001.08, and transfers as pain.001.001.09.

They are written as text, one order at a time. `plain` leaves no character that XML would have to escape.
"""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import BinaryIO, NamedTuple

from anyascii import anyascii

from billing.bank.sepa import EEA
from billing.contracts.contract import Address
from billing.supplier.settings import Settings

_SPELLED = str.maketrans(
    dict(zip("äöüÄÖÜßẞæÆœŒþÞ", "ae oe ue Ae Oe Ue ss SS ae Ae oe Oe th Th".split(), strict=True))  # noqa: SIM905
    | dict(zip('łŁđĐøØıðÐ&–—’‘`´"„“”_;', "lLdDoOidD+--''''''''-,", strict=True))
    | {"€": "EUR"}
)


_NOT_SEPA = re.compile(r"[^A-Za-z0-9/?:().,'+-]+")
_NOT_PLAIN = re.compile(r"[^A-Za-z0-9/?:().,'+ -]|  ")
_NEW_ACCOUNT = "<OrgnlDbtrAcct><Id><Othr><Id>SMNDA</Id></Othr></Id></OrgnlDbtrAcct>"


class Batch(NamedTuple):
    id: str
    created: datetime
    day: date
    orders: int
    total: Decimal


class Order(NamedTuple):
    end_to_end: str
    amount: Decimal
    name: str
    iban: str
    text: str
    address: Address | None = None
    mandate: str = ""
    signed: date | None = None
    new_account: bool = False
    """The mandate was last used with another account."""
    bic: str | None = None
    former_name: str = ""
    former_id: str = ""
    """The creditor's, where they have changed since the mandate was last used."""


def plain(text: str, length: int) -> str:
    """A text in the basic SEPA character set, which every bank takes. Other scripts are transliterated."""
    if not text.isascii():
        text = anyascii(unicodedata.normalize("NFC", text).translate(_SPELLED))
    if _NOT_PLAIN.search(text):
        text = _NOT_SEPA.sub(" ", text.translate(_SPELLED))
    return text.strip()[:length].rstrip()


def needs_address(iban: str) -> bool:
    return iban[:2] not in EEA


def _tag(path: str, *content: object) -> str:
    text = "".join(map(str, content))
    for name in reversed(path.split("/")):
        text = f"<{name}>{text}</{name}>"
    return text


@cache
def _agent(role: str, bic: str | None = None) -> str:
    return _tag(f"{role}Agt/FinInstnId", _tag("BICFI", bic) if bic else _tag("Othr/Id", "NOTPROVIDED"))


def _party(role: str, name: str, iban: str, address: Address | None = None) -> str:
    place = ""
    if address:
        lines = ("StrtNm", address.street, 70), ("PstCd", address.postcode, 16), ("TwnNm", address.city, 35)
        parts = [_tag(tag, text) for tag, value, length in lines if (text := plain(value, length))]
        place = _tag("PstlAdr", *parts, _tag("Ctry", address.country or "AT"))
    name = plain(name, 70) or "NOTPROVIDED"
    return f"<{role}><Nm>{name}</Nm>{place}</{role}><{role}Acct><Id><IBAN>{iban}</IBAN></Id></{role}Acct>"


def _write(file: BinaryIO, schema: str, root: str, batch: Batch, name: str, head: str, orders: Iterable[str]) -> None:
    sums = _tag("NbOfTxs", batch.orders) + _tag("CtrlSum", batch.total)
    created = _tag("CreDtTm", batch.created.isoformat(timespec="seconds"))
    group = _tag("GrpHdr", _tag("MsgId", batch.id), created, sums, _tag("InitgPty/Nm", plain(name, 70)))
    method = _tag("PmtMtd", "DD" if schema.startswith("pain.008") else "TRF")
    file.write(
        f'<?xml version="1.0" encoding="UTF-8"?>\n<Document xmlns="urn:iso:std:iso:20022:tech:xsd:{schema}">\n'
        f"<{root}>\n{group}\n<PmtInf>\n{_tag('PmtInfId', batch.id)}{method}{sums}{head}\n".encode()
    )
    file.writelines(f"{order}\n".encode() for order in orders)
    file.write(f"</PmtInf>\n</{root}>\n</Document>\n".encode())


def _creditor_id(value: str) -> str:
    return _tag("Id/PrvtId/Othr", _tag("Id", value), _tag("SchmeNm/Prtry", "SEPA"))


def _amendments(order: Order) -> str:
    creditor = (order.former_name and _tag("Nm", plain(order.former_name, 70))) + (
        order.former_id and _creditor_id(order.former_id)
    )
    changed = (creditor and _tag("OrgnlCdtrSchmeId", creditor)) + _NEW_ACCOUNT * order.new_account
    return changed and _tag("AmdmntInd", "true") + _tag("AmdmntInfDtls", changed)


def _debit(order: Order) -> str:
    return (
        f"<DrctDbtTxInf><PmtId><EndToEndId>{order.end_to_end}</EndToEndId></PmtId>"
        f'<InstdAmt Ccy="EUR">{order.amount}</InstdAmt><DrctDbtTx><MndtRltdInf><MndtId>{order.mandate}</MndtId>'
        f"<DtOfSgntr>{order.signed}</DtOfSgntr>{_amendments(order)}</MndtRltdInf></DrctDbtTx>"
        f"{_agent('Dbtr', order.bic)}{_party('Dbtr', order.name, order.iban, order.address)}"
        f"<RmtInf><Ustrd>{plain(order.text, 140)}</Ustrd></RmtInf></DrctDbtTxInf>"
    )


def write_debits(file: BinaryIO, settings: Settings, batch: Batch, orders: Iterable[Order]) -> None:
    """Core direct debits. All are recurrent, as the first of a series may be."""
    head = (
        _tag("PmtTpInf", _tag("SvcLvl/Cd", "SEPA"), _tag("LclInstrm/Cd", "CORE"), _tag("SeqTp", "RCUR")),
        _tag("ReqdColltnDt", batch.day),
        _party("Cdtr", settings.name, settings.iban),
        _agent("Cdtr", settings.bic),
        _tag("ChrgBr", "SLEV"),
        _tag("CdtrSchmeId", _creditor_id(settings.creditor_id)),
    )
    _write(file, "pain.008.001.08", "CstmrDrctDbtInitn", batch, settings.name, "".join(head), map(_debit, orders))


def _transfer(order: Order) -> str:
    return _tag(
        "CdtTrfTxInf",
        _tag("PmtId/EndToEndId", order.end_to_end),
        f'<Amt><InstdAmt Ccy="EUR">{order.amount}</InstdAmt></Amt>',
        _agent("Cdtr", order.bic) if order.bic else "",
        _party("Cdtr", order.name, order.iban, order.address),
        _tag("RmtInf/Ustrd", plain(order.text, 140)),
    )


def write_transfers(file: BinaryIO, settings: Settings, batch: Batch, orders: Iterable[Order]) -> None:
    head = (
        _tag("PmtTpInf/SvcLvl/Cd", "SEPA"),
        _tag("ReqdExctnDt/Dt", batch.day),
        _party("Dbtr", settings.name, settings.iban),
        _agent("Dbtr", settings.bic),
        _tag("ChrgBr", "SLEV"),
    )
    _write(file, "pain.001.001.09", "CstmrCdtTrfInitn", batch, settings.name, "".join(head), map(_transfer, orders))
