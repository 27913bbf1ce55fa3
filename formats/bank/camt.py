"""camt.052, .053 and .054, versions 02 to 08, streamed. Elements are found by local name, in any namespace."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from lxml import etree

from billing.errors import Invalid
from billing.messages import msg
from billing.money import ZERO, eur
from billing.period import EARLIEST, LATEST, VIENNA
from formats.bank.statement import Booking, Part, Source, Statement
from formats.findings import Findings, quoted
from formats.limits import refusal
from formats.xml import blocks, local_name

Fields = dict[str, list[str]]
"""An element's texts by their paths below it. An amount's currency is at its path plus "@"."""

_SOURCES = {"Rpt": Source.REPORT, "Stmt": Source.STATEMENT, "Ntfctn": Source.NOTIFICATION}
_OWNERS = [f"{{*}}{name}" for name in _SOURCES]
_TAGS = [*_OWNERS, *(f"{{*}}{name}" for name in ("GrpHdr", "Bal", "Ntry", "TxDtls"))]
_NO_REFERENCE = {"NOTPROVIDED", "NONREF", "NOREF", "NOTAVAILABLE", "NA", "N/A", "UNKNOWN", "-"}
_SIGNS = {"CRDT": 1, "DBIT": -1}
_AMOUNTS = ("Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/InstdAmt/Amt")
_CHARGE_CODES = {"CHRG", "FEES", "COMM"}
_RETURN_CODES = {"UPDD", "RRTN", "PRDD", "RCDD", "RPCR", "ARET"}
_AMOUNT = re.compile(r"\+?(\d{1,12}(\.\d{0,5})?|\.\d{1,5})", re.ASCII)
_ZONED = re.compile(r"T.*(Z|[+-]\d\d:?\d\d)$")
_NO_STATEMENT = msg("this XML holds no camt.052, camt.053 or camt.054 statement.")
_MOST_HELD, _MOST_TEXT = 200_000, 1000


def _fields(element: Any, prefix: str = "", found: Fields | None = None) -> Fields:
    found = {} if found is None else found
    for child in element:
        name = child.tag.rpartition("}")[2]
        if name in ("Ntry", "Bal"):
            continue
        if len(child):
            # Later versions wrap a party in Pty.
            _fields(child, prefix if name == "Pty" else f"{prefix}{name}/", found)
        elif text := " ".join((child.text or "").split()):
            found.setdefault(prefix + name, []).append(text[:_MOST_TEXT])
            if name.endswith("Amt") and (currency := child.get("Ccy")):
                found.setdefault(f"{prefix}{name}@", []).append(currency.strip().upper())
    return found


def _first(fields: Fields, *paths: str) -> str:
    for path in paths:
        if path in fields:
            return fields[path][0]
    return ""


def _all(fields: Fields, *paths: str) -> str:
    found: list[str] = []
    for path in paths:
        if path in fields:
            found += fields[path]
    return " ".join(found)[:_MOST_TEXT] if found else ""


def _reference(fields: Fields, path: str) -> str:
    if path not in fields:
        return ""
    text = fields[path][0]
    return "" if text.upper().replace(" ", "") in _NO_REFERENCE or not text.strip("0") else text


def _amount(text: str) -> Decimal:
    if not _AMOUNT.fullmatch(text) or (amount := eur(exact := Decimal(text))) != exact:
        raise Invalid(
            msg("{text} is not an amount such as 84.50", text=quoted(text)) if text else msg("the amount is missing")
        )
    return amount


def _sign(fields: Fields, default: int = 0) -> int:
    """CdtDbtInd gives the direction, also of a reversal."""
    word = _first(fields, "CdtDbtInd")
    if not (sign := _SIGNS.get(word.upper()) if word else default):
        raise Invalid(msg("CdtDbtInd is {word}, not CRDT or DBIT", word=quoted(word)))
    return sign


def _day(fields: Fields) -> date:
    text = _first(fields, "BookgDt/Dt", "BookgDt/DtTm", "ValDt/Dt", "ValDt/DtTm")
    try:
        if EARLIEST <= (day := date.fromisoformat(text[:10])) <= LATEST:
            return datetime.fromisoformat(text).astimezone(VIENNA).date() if _ZONED.search(text) else day
    except ValueError:
        pass
    raise Invalid(
        msg("{text} is not a booking date such as 2025-12-31", text=quoted(text))
        if text
        else msg("the booking date is missing")
    )


def _charges(fields: Fields) -> Decimal:
    amounts = fields.get("Chrgs/Rcrd/Amt") or fields.get("Chrgs/Amt") or fields.get("Chrgs/TtlChrgsAndTaxAmt", [])
    return sum(map(_amount, amounts), ZERO) if amounts else ZERO


def _part(fields: Fields, amount: Decimal, reversal: bool) -> Part:
    code = _first(fields, "BkTxCd/Domn/Fmly/SubFmlyCd")
    reason = _first(fields, "RtrInf/Rsn/Cd", "RtrInf/Rsn/Prtry")
    reversal = reversal or bool(reason) or code in _RETURN_CODES
    # A returned payment keeps its parties in their first roles.
    party = "RltdPties/Dbtr" if (amount > 0) != reversal else "RltdPties/Cdtr"
    return Part(
        amount,
        _reference(fields, "Refs/AcctSvcrRef"),
        _reference(fields, "Refs/EndToEndId"),
        _all(fields, "Refs/PmtInfId", "Refs/MsgId"),
        _first(fields, "Refs/MndtId"),
        _first(fields, f"{party}/Nm"),
        _first(fields, f"{party}Acct/Id/IBAN").replace(" ", "").upper(),
        _all(fields, "RmtInf/Strd/CdtrRefInf/Ref"),
        _all(fields, "RmtInf/Ustrd", "RmtInf/Strd/RfrdDocInf/Nb", "RmtInf/Strd/AddtlRmtInf")
        or _all(fields, "AddtlTxInf"),
        reason,
        reversal,
        _charges(fields),
        code in _CHARGE_CODES,
        transaction=_reference(fields, "Refs/TxId") or _reference(fields, "Refs/UETR"),
        more=_all(fields, "RltdPties/UltmtDbtr/Nm", "AddtlTxInf"),
    )


class _Entry:
    """An entry's head, and its details as they pass by. One batch may hold a hundred thousand."""

    def __init__(self, element: Any) -> None:
        head = _fields(element)
        self.booked = _first(head, "Sts", "Sts/Cd", "Sts/Prtry").upper() in ("BOOK", "")
        self.parts: list[Part] = []
        self.priced = True
        if self.booked:
            self.sign, self.currency = _sign(head), _first(head, "Amt@")
            self.amount = self.sign * _amount(_first(head, "Amt")) + 0
            self.reversal = (
                _first(head, "RvslInd").lower() in ("true", "1")
                or _first(head, "BkTxCd/Domn/Fmly/SubFmlyCd") in _RETURN_CODES
            )

    def add(self, element: Any) -> None:
        fields = _fields(element)
        own = [path for path in _AMOUNTS if path in fields and _first(fields, f"{path}@") in (self.currency, "")]
        self.priced &= bool(own)
        amount = _sign(fields, self.sign) * _amount(_first(fields, own[0])) if own else self.amount
        self.parts.append(_part(fields, amount, self.reversal))

    def booking(self, element: Any, currency: str) -> Booking:
        head, parts = _fields(element), self.parts
        whole = _part(head, self.amount, self.reversal)
        whole.text = _all(head, "AddtlNtryInf")
        whole.batch = _all(head, "NtryDtls/Btch/PmtInfId", "NtryDtls/Btch/MsgId", "NtryRef")
        whole.is_sum = len(parts) > 1 or _first(head, "NtryDtls/Btch/NbOfTxs") not in ("", "1")
        single = bool(parts) and not whole.is_sum
        told = any(
            part.end_to_end or part.mandate or part.iban or part.name or part.reference or part.text for part in parts
        )
        bare = not (told and (single or self.priced))
        if bare:
            whole.batch = f"{whole.batch} {parts[0].batch}" if parts else whole.batch
            whole.reason = parts[0].reason if parts else ""
            parts = [whole]
        elif single:
            [part] = parts
            part.text, part.batch = part.text or whole.text, f"{part.batch} {whole.batch}"
            part.charges, part.is_charge = part.charges or whole.charges, part.is_charge or whole.is_charge
            # Money that went out contains the bank's charges. Money that came in keeps the amount of its detail.
            if min(self.amount, part.amount) <= 0:
                part.amount = self.amount
        reference = _reference(head, "AcctSvcrRef")
        return Booking(
            element.sourceline, _day(head), self.amount, self.currency or currency, reference, self._all(parts), bare
        )

    def _all(self, parts: list[Part]) -> list[Part]:
        """Details need not add up to their entry. What they leave over is not dropped."""
        if not (rest := self.amount - sum(part.amount for part in parts)):
            return parts
        if all(part.amount < 0 for part in parts) and rest == -sum(part.charges for part in parts):
            for part in parts:
                part.amount -= part.charges
            return parts
        return [*parts, Part(rest, text="Differenz zwischen Buchung und Einzelposten", is_charge=rest < 0)]


def _describe(statement: Statement, element: Any) -> None:
    fields = _fields(element)
    statement.id = _first(fields, "Id")
    statement.page = _first(fields, "StmtPgntn/PgNb", "NtfctnPgntn/PgNb", "RptPgntn/PgNb") or statement.page
    statement.last_page &= _first(fields, "StmtPgntn/LastPgInd").lower() not in ("false", "0")
    number = _first(fields, "LglSeqNb", "ElctrncSeqNb")
    statement.number = int(number) if re.fullmatch(r"\d{1,18}", number, re.ASCII) and int(number) else None
    statement.account = _first(fields, "Acct/Id/IBAN", "Acct/Id/Othr/Id").replace(" ", "").upper()
    statement.currency = _first(fields, "Acct/Ccy").upper() or statement.currency


def _note_balance(statement: Statement, element: Any) -> None:
    fields = _fields(element)
    code, amount = _first(fields, "Tp/CdOrPrtry/Cd"), _sign(fields) * _amount(_first(fields, "Amt"))
    statement.currency = statement.currency or _first(fields, "Amt@")
    # The parts of a split statement have interim balances between them.
    opens = code == "ITBD" and statement.opening is None and statement.page.lstrip("0") not in ("", "1")
    if code == "OPBD" or opens or (code == "PRCD" and statement.opening is None):
        statement.opening = amount
    elif code == "CLBD" or (code == "ITBD" and statement.closing is None):
        statement.closing = amount
        with suppress(ValueError):
            statement.days.append(date.fromisoformat(_first(fields, "Dt/Dt", "Dt/DtTm")[:10]))


class _Reader:
    def __init__(self, findings: Findings) -> None:
        self.findings, self.page, self.last_page, self.found = findings, "", True, False
        self.statement: Statement | None = None
        self.entry: _Entry | None = None
        self.announced = False

    def take(self, element: Any) -> Iterator[Statement | Booking]:
        """React to the end of an element."""
        name = local_name(element)
        if name == "GrpHdr":
            head = _fields(element)
            self.page, self.last_page = (
                _first(head, "MsgPgntn/PgNb"),
                _first(head, "MsgPgntn/LastPgInd").lower() not in ("false", "0"),
            )
            if _first(head, "AddtlInf").upper() == "TEST":
                raise refusal(self.findings.name, msg("the bank has marked this statement as a test."))
            return
        owner = element if name in _SOURCES else next(element.iterancestors(*_OWNERS), None)
        if owner is None:
            return
        statement = self.statement = self.statement or Statement(
            _SOURCES[local_name(owner)], page=self.page, last_page=self.last_page
        )
        if name == "Bal" and not statement.id:
            _describe(statement, owner)
        if name != "Bal" and not self.announced:
            _describe(statement, owner)
            self.announced = self.found = True
            yield statement
        try:
            yield from self._within(statement, name, element)
        except ValueError as error:
            self.findings.fault(element.sourceline, None, msg("{error}.", error=error))
        if name != "TxDtls":
            self.entry = None
        if element is owner:
            self.statement, self.announced = None, False
        element.clear()
        # Emptied elements would still pile up. The parser may hold on to the latest, so its forerunner goes.
        if (before := element.getprevious()) is not None and before.tag == element.tag:
            element.getparent().remove(before)

    def _within(self, statement: Statement, name: str, element: Any) -> Iterator[Booking]:
        if name == "Bal":
            _note_balance(statement, element)
        elif name == "TxDtls" and (parent := next(element.iterancestors("{*}Ntry"), None)) is not None:
            self.entry = self.entry or _Entry(parent)
            if self.entry.booked:
                self.entry.add(element)
        elif name == "Ntry" and (entry := self.entry or _Entry(element)).booked:
            yield entry.booking(element, statement.currency)


def _elements(path: Path, name: str) -> Iterator[Any]:
    """Those of `_TAGS`, as each ends. Whatever else a file holds stays in memory, and so is counted now and then."""
    parser: Any = etree.XMLPullParser(
        tag=_TAGS, resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    element, fed = None, 0
    for count, block in enumerate(blocks(path, name)):
        if not count and b"BkToCstmr" not in block:
            raise refusal(name, _NO_STATEMENT)
        parser.feed(block)
        for _, element in parser.read_events():
            yield element
        if element is None:
            fed += block.count(b"<") + block.count(b"=")
        if (fed if element is None else count % 8 == 7 and element.xpath("count(//*) + count(//@*)")) > _MOST_HELD:
            raise refusal(name, msg("an entry is past the limit of {most:,} elements.", most=_MOST_HELD))
    parser.close()
    yield from (element for _, element in parser.read_events())


def read(path: Path, findings: Findings) -> Iterator[Statement | Booking]:
    """Each statement, followed by its booked entries. A faulty entry is noted and left out."""
    name, reader = findings.name, _Reader(findings)
    try:
        for element in _elements(path, name):
            yield from reader.take(element)
    except etree.XMLSyntaxError as error:
        raise refusal(
            name, msg("this is not well-formed XML: {msg}. Download it again.", msg=error.msg), error.lineno
        ) from None
    if not reader.found:
        raise refusal(name, _NO_STATEMENT)
