"""A made-up supplier's spring, with all that can be under way when a ledger is upgraded.

Run with release 1.0.0 on the path, this writes `midlife.db.xz`, the ledger on the evening of UPGRADE, and
`midlife.json`: its facts, and what that release went on to do. So it uses only what that release had.

    PYTHONPATH=CHECKOUT_OF_1.0.0 python -P tests/released/midlife.py
"""

import json
import lzma
from collections import defaultdict
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.builders import days
from tests.office import MANDATE, Office, contract_row
from tests.released import facts

HERE = Path(__file__).parent
UPGRADE, END = date(2025, 5, 5), date(2025, 6, 20)
_MONTHLY = {"billing": "monthly"}
_TAKEN_OVER = {"start": "2024-10-01", "billed_until": "2024-12-31", "opening_balance": "80.00", "first_year_kwh": 750}
# Whether it has a mandate, and its other cells. An instalment is 46.69, and a monthly bill 55.03.
CONTRACTS = {
    "under-way": (True, {}),
    "returned": (True, {}),
    "returned-later": (True, {}),
    "retried": (True, {}),
    "reminded": (False, {"start": "2025-04-01"}),
    "exhausted": (False, {}),
    "blocked": (False, {"start": "2025-04-01"}),
    "plan-kept": (False, {}),
    "plan-missed": (False, {}),
    "plan-repaid": (False, {}),
    "plan-debited": (True, {}),
    "written-off": (False, {"end": "2025-01-31"}),
    "refunded": (False, {"end": "2025-03-31", "iban": MANDATE["iban"]}),
    "reversed": (True, _MONTHLY),
    "bill-returned": (True, _MONTHLY),
    "interim": (True, {}),
    "taken-over": (False, _TAKEN_OVER),
    "taken-over-debit": (True, _TAKEN_OVER | _MONTHLY),
    "raised": (True, {"e_billing": "yes"}),
    "revoked": (True, {}),
    "signed": (False, {}),
}
NUMBERS = {name: number for number, name in enumerate(CONTRACTS, 1)}
COMMANDS = {
    "01-31": ["book charge plan-debited 60 --text Ablesung --reason asked"],
    "02-03": ["book charge plan-debited 120 --text Schaden --reason damage"],
    "02-17": ["dunning plan plan-debited --months 6 --from 2025-03-06"],
    "03-10": [f"dunning plan plan-{name} --months 6 --from 2025-03-20" for name in ("kept", "missed", "repaid")],
    "03-20": ["book write-off written-off --reason lost"],
    "04-01": ["print --out OUT"],
    "04-10": ["dunning block blocked --until 2025-05-19 --reason dispute"],
    "04-25": ["instalments adjust raised --kwh 6000", "mandate revoke revoked --reason letter"],
    "04-28": [f"mandate add signed --reference M-S --iban {MANDATE['iban']}", "bill rebill reversed"],
}
EVENINGS = {
    "05-05": ["debit retry retried --reason asked", "bill interim interim --until 2025-04-30", "bill run interim"]
}
_FIFTHS = [f"0{month}-05" for month in range(1, 7)]
TRANSFERS = [
    *((day, name, "46.69") for name in ("plan-kept", "plan-missed") for day in _FIFTHS[3:]),
    *((f"0{month}-20", "plan-kept", "25.85") for month in range(3, 7)),
    ("03-12", "plan-repaid", "155.07"),
    ("04-05", "plan-repaid", "46.69"),
    *((day, "refunded", "46.69") for day in _FIFTHS[:3]),
    *((day, "signed", "46.69") for day in _FIFTHS[:4]),
    *((day, "taken-over", "46.69") for day in _FIFTHS),
    *((day, "revoked", "46.69") for day in _FIFTHS[4:]),
    ("05-12", "written-off", "20.00"),
]
RETURNS = {"04-10": ["returned", "retried"], "03-24": ["bill-returned"], "05-12": ["returned-later"]}
"""The latest debit that was paid comes back."""
USE = {
    "02-03": [("written-off", "01-01", "01-31", 400)],
    "04-28": [("reversed", "03-01", "03-31", 400)],
    "04-30": [("refunded", "01-01", "03-31", 300)],
    "05-05": [("interim", "01-01", "04-30", 1500)],
}
_ENTRY = (
    '<Ntry><Amt Ccy="EUR">{amount}</Amt><CdtDbtInd>{way}</CdtDbtInd><Sts>BOOK</Sts><BookgDt><Dt>{on}</Dt></BookgDt>'
    "<NtryDtls><TxDtls><Refs><EndToEndId>{order}</EndToEndId></Refs>{more}</TxDtls></NtryDtls></Ntry>"
)
_RETURNED = (
    '<Chrgs><Rcrd><Amt Ccy="EUR">3.00</Amt><CdtDbtInd>DBIT</CdtDbtInd></Rcrd></Chrgs>'
    "<RtrInf><Rsn><Cd>AM04</Cd></Rsn></RtrInf>"
)
_STATEMENT = (
    '<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.02"><BkToCstmrStmt><GrpHdr><MsgId>{on}</MsgId>'
    "</GrpHdr><Stmt><Id>{on}</Id><Acct><Id><IBAN>AT701234500000000001</IBAN></Id></Acct>{entries}</Stmt>"
    "</BkToCstmrStmt></Document>"
)


def begin(office):
    rows = [
        contract_row(NUMBERS[name], contract=name, **cells, **(MANDATE | {"mandate": f"M-{name}"} if debit else {}))
        for name, (debit, cells) in CONTRACTS.items()
    ]
    office.load("contracts", rows, "--on 2024-12-10")
    office.run("instalments run --on 2024-12-10")


def _bank(office, on):
    """It carries out each order on its day, and some come back."""
    query = """SELECT f.name || '-' || o.id, o.contract, o.cents, o.paid, f.kind FROM bank_orders o
        JOIN bank_files f ON f.id = o.file WHERE f.day <= '{}' AND o.returned IS NULL ORDER BY o.id"""
    orders = office.sql(query.format(on))
    found = [(one, "CRDT" if one.kind == "debit" else "DBIT", "") for one in orders if not one.paid]
    latest = {one.contract: one for one in orders if one.paid}
    found += [(latest[name], "DBIT", _RETURNED) for name in RETURNS.get(f"{on:%m-%d}", ())]
    entries = [
        _ENTRY.format(amount=f"{one.cents // 100}.{one.cents % 100:02}", way=way, on=on, order=one[0], more=more)
        for one, way, more in found
    ]
    if entries:
        office.run(f"import bank {office.file(_STATEMENT.format(on=on, entries=''.join(entries)), 's.xml')} --on {on}")


def _inputs(office, on):
    day, last = f"{on:%m-%d}", on.replace(day=1) - timedelta(1)
    monthly = [name for name, (_, cells) in CONTRACTS.items() if "billing" in cells and on.day == 3 and on.month > 1]
    for name, first, until, kwh in (
        *USE.get(day, ()),
        *((one, f"{last:%m}-01", f"{last:%m-%d}", 300) for one in monthly),
    ):
        office.use(kwh, f"2025-{first}", f"2025-{until}", NUMBERS[name], f"--replace --on {on}")
    if paid := [(name, amount) for when, name, amount in TRANSFERS if when == day]:
        rows = [{"id": f"{name}-{day}", "date": on, "contract": name, "amount": amount} for name, amount in paid]
        office.load("payments", rows, f"--on {on}")


def live(office, first, last):
    for on in days(str(first), str(last)).each_day():
        day = f"{on:%m-%d}"
        _bank(office, on)
        _inputs(office, on)
        runs = ["bill run", "refund run --out OUT"] * (on.day in (3, 30)) + ["instalments run"] * (on.day == 5)
        runs += ["debit run --out OUT", "dunning run"] * (on.weekday() in (0, 4))
        for command in (*COMMANDS.get(day, ()), *runs, *EVENINGS.get(day, ())):
            office.run(f"{command} --on {on}".replace("OUT", str(office.folder / "out")), (0, 3))


def events(office, after):
    """By contract: each claim, order and letter that was made after a day."""
    found = defaultdict(list)
    for query in (
        "SELECT x.contract, c.day, kind || ' ' || cents FROM (SELECT * FROM entries"
        " WHERE kind IN ('instalment', 'bill', 'fee')) x",
        "SELECT x.contract, c.day, kind || ' ' || x.cents FROM (SELECT o.*, f.kind FROM bank_orders o"
        " JOIN bank_files f ON f.id = o.file) x",
        "SELECT x.contract, c.day, kind FROM (SELECT * FROM documents WHERE kind <> 'bill') x",
    ):
        for contract, day, what in office.sql(f"{query} JOIN changes c ON c.id = x.change WHERE c.day > '{after}'"):
            found[contract].append(f"{str(day)[5:]} {what}")
    return {contract: sorted(found[contract]) for contract in CONTRACTS}


if __name__ == "__main__":
    with TemporaryDirectory() as scratch, Office(Path(scratch)) as office:
        begin(office)
        live(office, "2025-01-01", UPGRADE)
        office.run(f"backup {scratch}/copy.db")
        known = {"facts": facts(office), "outbox": office.json("outbox list")}
        live(office, UPGRADE + timedelta(1), END)
        (HERE / "midlife.db.xz").write_bytes(lzma.compress(Path(scratch, "copy.db").read_bytes()))
        (HERE / "midlife.json").write_text(json.dumps(known | {"next": events(office, UPGRADE)}, indent=1) + "\n")
