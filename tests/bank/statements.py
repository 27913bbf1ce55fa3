"""Bank statements for tests, and a look into SEPA files. All of it is made up."""

import os
from decimal import Decimal
from pathlib import Path

import pytest
from lxml import etree

from backoffice.demo import bank as sample_bank
from tests.builders import day
from tests.office import MANDATE, contract_row

OWN_IBAN = "AT701234500000000001"
OTHER_IBAN = "AT161234500000000003"
_ROOTS = {52: ("BkToCstmrAcctRpt", "Rpt"), 53: ("BkToCstmrStmt", "Stmt"), 54: ("BkToCstmrDbtCdtNtfctn", "Ntfctn")}


def sample(name):
    if not (folder := os.environ.get("TEILBETRAG_SAMPLES")):
        pytest.skip("TEILBETRAG_SAMPLES names no folder with sample files")
    return Path(folder, "bank", name)


def tag(path, content):
    if not content:
        return ""
    for name in reversed(path.split("/")):
        content = f"<{name}>{content}</{name}>"
    return content


def money(amount, currency="EUR"):
    direction = "DBIT" if amount.startswith("-") else "CRDT"
    return f'<Amt Ccy="{currency}">{amount.lstrip("-")}</Amt><CdtDbtInd>{direction}</CdtDbtInd>'


def detail(amount="", text="", e2e="", rf="", name="", iban="", reason="", charges="", ref="", mandate=""):
    party = tag("Dbtr/Nm", name) + tag("DbtrAcct/Id/IBAN", iban)
    return (
        f"<TxDtls>{tag('Refs', tag('AcctSvcrRef', ref) + tag('EndToEndId', e2e) + tag('MndtId', mandate))}"
        f"{amount and money(amount)}"
        f"{tag('Chrgs/Rcrd', charges and money(charges))}{tag('RltdPties', party)}"
        f"{tag('RmtInf', tag('Ustrd', text) + tag('Strd/CdtrRefInf/Ref', rf))}{tag('RtrInf/Rsn/Cd', reason)}</TxDtls>"
    )


def entry(amount, *details, ref="", day="2025-02-06", batch="", reversal=False, status="BOOK", currency="EUR", info=""):
    return (
        f"<Ntry>{money(amount, currency)}{tag('RvslInd', reversal and 'true')}<Sts>{status}</Sts>"
        f"{tag('BookgDt/Dt', day)}{tag('AcctSvcrRef', ref)}"
        f"{tag('NtryDtls', tag('Btch/PmtInfId', batch) + ''.join(details))}{tag('AddtlNtryInf', info)}</Ntry>\n"
    )


def camt(*entries, kind=53, name="S1", iban=OWN_IBAN, balances=(), namespace=None, number=""):
    root, statement = _ROOTS[kind]
    namespace = namespace or f"urn:iso:std:iso:20022:tech:xsd:camt.0{kind}.001.02"
    sums = "".join(
        tag("Bal", tag("Tp/CdOrPrtry/Cd", code) + money(amount))
        for code, amount in zip(("OPBD", "CLBD"), balances, strict=False)
    )
    head = tag("Id", name) + tag("LglSeqNb", str(number)) + tag("Acct/Id/IBAN", iban) + sums
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<Document xmlns="{namespace}">'
        f"<{root}><GrpHdr><MsgId>M</MsgId></GrpHdr>"
        f"<{statement}>{head}\n{''.join(entries)}</{statement}></{root}></Document>"
    )


def take(office, *entries, **options):
    """Import a statement."""
    return office.json(f"import bank {office.file(camt(*entries, **options))} --on 2025-02-07")


def texts(path, name):
    return [element.text for element in etree.parse(path).iter(f"{{*}}{name}")]


def amounts(run):
    """Of the orders in a run's files."""
    return [amount for file in run["files"] for amount in texts(file["path"], "InstdAmt")]


def waiting(office):
    return [Decimal(one["amount"]) for one in office.json("suspense list")["movements"]]


def debit_run(office, on, status=0):
    return office.json(f"debit run --out {office.folder / 'sepa'} --on {on}", status)


def start(office, count=1, until="2025-01-05", **cells):
    """Contracts with mandates, which hear of their 46.69 a month on 2024-12-10."""
    office.load("contracts", [contract_row(number + 1, **MANDATE | cells) for number in range(count)])
    office.run("instalments run --on 2024-12-10")
    office.run(f"instalments run --on {until}")


def answer(office, on, **options):
    """The bank carries out all open orders."""
    path = sample_bank.write_statement(office.database, office.folder / f"{on}.xml", day(on), **options)
    return office.json(f"import bank {path} --on {on}")


def collect(office, on):
    office.run(f"instalments run --on {on}")
    return amounts(debit_run(office, on, status=(0, 3)))


def refund_run(office, on, contracts="", status=0):
    return office.json(f"refund run {contracts} --out {office.folder / 'sepa'} --on {on}", status)
