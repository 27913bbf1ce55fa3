"""A made-up bank for the demo, benchmarks and tests: it answers a ledger's open orders with a camt.053."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import escape

from sqlalchemy import Connection

from backoffice.files import whole_file
from billing.bank import continuity, sepa
from billing.money import ZERO, eur
from db.bank import orders, statements
from db.bank.orders import File, Order, State
from db.database import Database, revision
from db.pricing import rulebooks


class Transfer(NamedTuple):
    """A negative amount goes out."""

    amount: Decimal
    text: str
    name: str = ""


def _amount(amount: Decimal) -> str:
    return f'<Amt Ccy="EUR">{eur(abs(amount))}</Amt><CdtDbtInd>{"DBIT" if amount < 0 else "CRDT"}</CdtDbtInd>'


def _entry(amount: Decimal, day: date, reference: str, details: Iterable[str], back: bool = False) -> Iterator[str]:
    yield (
        f"<Ntry>{_amount(amount)}{'<RvslInd>true</RvslInd>' * back}<Sts><Cd>BOOK</Cd></Sts>"
        f"<BookgDt><Dt>{day}</Dt></BookgDt><AcctSvcrRef>{reference}</AcctSvcrRef><BkTxCd/><NtryDtls>"
    )
    yield from (f"<TxDtls>{detail}</TxDtls>" for detail in details)
    yield "</NtryDtls></Ntry>"


def _detail(file: File, order: Order, sign: int) -> str:
    return (
        f"<Refs><EndToEndId>{sepa.end_to_end_id(file.name, order.id)}</EndToEndId></Refs>{_amount(sign * order.amount)}"
    )


def _open(connection: Connection, file: File) -> Iterator[Order]:
    return (
        order
        for page in orders.pages(connection, file)
        for order in page
        if not (order.paid or order.returned or order.rejected)
    )


def _answer(
    connection: Connection, file: File, day: date, returned: Collection[str], fee: Decimal, reason: str
) -> Iterator[tuple[Decimal, Iterator[str]]]:
    sign, total, back = 1 if file.kind is sepa.FileKind.DEBIT else -1, ZERO, []
    for order in _open(connection, file):
        total += sign * order.amount
        back += [order] * (sign > 0 and order.contract in returned)
    if total:
        yield (
            total,
            _entry(total, day, f"B{file.id}", (_detail(file, order, sign) for order in _open(connection, file))),
        )
    for order in back:
        detail = f"{_detail(file, order, -1)}<RtrInf><Rsn><Cd>{escape(reason)}</Cd></Rsn></RtrInf>"
        yield -order.amount - fee, _entry(-order.amount - fee, day, f"R{order.id}", [detail], back=True)


def write_statement(
    database: Database,
    path: Path,
    day: date,
    returned: Collection[str] = (),
    transfers: Iterable[Transfer] = (),
    fee: Decimal = Decimal("3.00"),
    reason: str = "AM04",
) -> Path:
    """All open debits and refunds up to a day are executed, and the debits of the `returned` contracts come back."""
    with database.reading() as connection, whole_file(path) as out:
        name, iban = f"MUSTER-{day:%Y%m%d}-{revision(connection)}", rulebooks.load(connection).settings.iban
        files = [file for file in orders.files(connection, state=State.WRITTEN) if file.day <= day]
        unanswered = [file for file in files if orders.sums(connection, file).open]
        entries = [one for file in unanswered for one in _answer(connection, file, day, set(returned), fee, reason)]
        for number, (amount, text, payer) in enumerate(transfers):
            role = "Dbtr" if amount > 0 else "Cdtr"
            party = f"<RltdPties><{role}><Pty><Nm>{escape(payer)}</Nm></Pty></{role}></RltdPties>" * bool(payer)
            detail = party + f"<RmtInf><Ustrd>{escape(text)}</Ustrd></RmtInf>" * bool(text)
            entries.append((amount, _entry(amount, day, f"{name}-{number}", [detail])))
        opening = next((own[-1].closing for own in continuity.by_account(statements.read(connection))), None) or ZERO
        created = f"<CreDtTm>{day}T23:00:00</CreDtTm>"
        balances = "".join(
            f"<Bal><Tp><CdOrPrtry><Cd>{code}</Cd></CdOrPrtry></Tp>{_amount(amount)}<Dt><Dt>{day}</Dt></Dt></Bal>"
            for code, amount in (("OPBD", opening), ("CLBD", sum((amount for amount, _ in entries), opening)))
        )
        out.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n<!-- Made-up sample data. -->\n'
            '<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08"><BkToCstmrStmt>\n'
            f"<GrpHdr><MsgId>{name}</MsgId>{created}</GrpHdr>\n<Stmt><Id>{name}</Id>{created}"
            f"<Acct><Id><IBAN>{iban}</IBAN></Id><Ccy>EUR</Ccy></Acct>\n{balances}\n".encode()
        )
        out.writelines(f"{line}\n".encode() for _, lines in entries for line in lines)
        out.write(b"</Stmt></BkToCstmrStmt></Document>\n")
    return path
