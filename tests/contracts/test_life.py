"""auri-one costs 13.90 ct a kWh and 49.90 a year, net. 3,000 kWh are 560.28 gross, or 46.69 a month."""

import csv
from pathlib import Path

import pytest

from backoffice.documents import rendering
from tests.builders import CUSTOMER_IBAN, meter_point
from tests.contracts.pdfs import text_of
from tests.office import MANDATE, contract_row

HOME = (
    f"street=Musterweg postcode=4020 city=Linz profile=H0 tariff=auri-one annual_kwh=3000 meter_point={meter_point(7)}"
)
MONTHS = [f"2025-{month:02}-05" for month in range(1, 13)]
TAKEN_OVER = {
    "billed_until": "2025-09-30",
    "instalment": 50,
    "instalments_until": "2025-12-31",
    "instalments_paid": 150,
}


@pytest.fixture
def office(office):
    office.settings("[bills]\nmerge_months = true\n")
    return office


def titles(outcome):
    return [one["title"] for one in outcome["documents"]]


def gross(office):
    return [(one["kind"], one["to"], one["gross"]) for one in office.json("bill list")["bills"]]


def asked(office, contract="V1"):
    return [one["open"] for one in office.json(f"requests {contract}")["requests"] if one["open"] != "0.00"]


def paid_until(office, month):
    office.run(f"instalments run --on {MONTHS[month - 1]}")
    office.pay("46.69", *MONTHS[:month])


def test_a_sign_up_takes_the_next_numbers_and_its_first_reading(office):
    office.load("contracts", [contract_row(1, contract="V0099", customer="K0009")])
    command = (
        f"contract sign-up name=Neu {HOME} start=2025-03-01 iban={CUSTOMER_IBAN} mandate_date=2025-02-20 "
        "--meter Z7 --reading 1000 --on 2025-03-01"
    )
    preview = office.json(f"{command} --dry-run")
    assert (preview["documents"][0]["number"], len(office.json("contract list")["contracts"])) == (None, 1)
    done = office.json(command)
    assert done["events"] == preview["events"]
    assert (titles(done), done["contracts"][0]["customer"]) == (["Vertragsbestätigung"], "K0010")
    assert office.json("contract show V0100")["mandate"] == "V0100"
    assert office.sql("SELECT CAST(day AS TEXT), meter, value FROM readings") == [("2025-02-28", "Z7", "1000")]
    assert "is supplied under contract V0100" in office.refused(command)


def test_a_known_customer_signs_up_without_a_name(office):
    office.contract(1)
    cells = f"customer=K1 profile=H0 tariff=auri-one annual_kwh=900 meter_point={meter_point(7)} start=2025-03-01"
    office.run(f"contract sign-up {cells}")
    assert [office.json("contract show V2")[name] for name in ("name", "city")] == ["Muster 1", "Linz"]
    assert "annual_kwh: is missing" in office.refused("contract sign-up name=Neu")


def test_a_withdrawal_gives_back_what_was_paid_and_frees_the_meter_point(office):
    office.contract(1, iban=CUSTOMER_IBAN)
    paid_until(office, 1)
    office.run("instalments run --on 2025-02-05")
    office.run("dunning run --on 2025-02-20")
    office.run("contract cancel V1 --reason Rücktritt --on 2025-02-21")
    assert (office.balance(), asked(office)) == ("-46.69", [])
    assert [office.ledger_account(name) for name in ("vat", "advances", "fees")] == [0, 0, 0]
    assert office.json(f"refund run --out {office.folder} --on 2025-02-22")["total"] == "46.69"
    office.run("instalments run --on 2026-02-05")
    assert (office.bills("2026-02-05"), office.balance()) == ([], "0.00")
    office.contract(2, meter_point=meter_point(1))
    office.contract(1, iban=CUSTOMER_IBAN)
    assert [one["contract"] for one in office.json("contract list --state void")["contracts"]] == ["V1"]
    assert "is void" in office.refused("contract end V1 --until 2026-03-01")


def test_cancelling_a_billed_contract_reverses_its_bills(office):
    office.contract(1, new_customer="no")
    paid_until(office, 12)
    office.use(3100)
    office.bills("2026-01-10")
    office.run("contract cancel V1 --reason Irrtum --on 2026-01-20")
    assert office.balance() == "-560.28"
    assert [office.ledger_account(name) for name in ("vat", "advances", "energy")] == [0, 0, 0]


def test_a_withdrawal_after_a_wanted_early_start_pays_for_its_days(office):
    office.contract(1)
    office.use(100, last="2025-01-10")
    office.run("contract cancel V1 --supplied-until 2025-01-10 --reason Rücktritt --on 2025-01-12")
    # 13.90 + 0.3226 months x 4.1583 = 15.24 net
    assert gross(office) == [("final", "2025-01-10", "18.29")]


def test_a_later_start_keeps_what_was_paid_before_it(office):
    office.contract(1, new_customer="no")
    paid_until(office, 2)
    office.load("contracts", [contract_row(1, new_customer="no", start="2025-02-01")], "--replace --on 2025-02-10")
    assert office.balance() == "-46.69"
    office.run("instalments run --on 2025-03-05")
    assert office.balance() == "0.00"


def test_a_wrong_meter_point_is_corrected_behind_a_bill(office):
    office.contract(1, new_customer="no")
    office.read(("2024-12-31", 0), ("2025-12-31", 3000))
    office.bills("2026-01-10")
    moved = [contract_row(1, new_customer="no", meter_point=meter_point(2))]
    assert "contract correct" in office.load("contracts", moved, "--replace", status=1).stderr
    office.run(f"contract correct V1 --meter-point {meter_point(2)} --reason Tippfehler --on 2026-01-11")
    assert [amount for _, _, amount in gross(office)] == ["560.28", "-560.28", "560.28"]
    assert (office.balance(), asked(office)) == ("560.28", ["560.28"])
    office.run("bill verify")


def test_a_move_reported_late_corrects_the_bill_and_starts_the_next_tenant(office):
    office.contract(1, new_customer="no")
    paid_until(office, 12)
    office.read(("2024-12-31", 0), ("2025-12-31", 3000))
    office.bills("2026-01-10")
    office.run("instalments run --on 2026-02-05")
    done = office.json(
        "contract move V1 --until 2025-06-30 --reading 1500 --forward 'Am Ring 2' 80331 München --country D "
        "--tenant name=Nachmieter --tenant new_customer=no --on 2026-02-10"
    )
    # 208.50 + 24.95 = 233.45 net
    assert gross(office)[1:] == [("reversal", "2025-12-31", "-560.28"), ("final", "2025-06-30", "280.14")]
    assert office.balance() == "-280.14"
    assert {"Bestätigung Ihres Auszugs", "Vertragsbestätigung"} <= set(titles(done))
    old, new = office.json("contract show V1"), office.json("contract show V2")
    assert (old["country"], old["site_city"], new["start"], new["city"]) == ("DE", "Linz", "2025-07-01", "Linz")
    assert office.json("contract vacancies")["vacancies"] == []
    office.run("bill verify")


@pytest.mark.parametrize("event", ["move V1 --until 2026-06-30", "notice V1"])
def test_a_country_without_a_forwarding_address_is_warned_of(office, event):
    office.contract(1)
    command = f"contract {event} --country DE --dry-run --on 2026-06-01"
    assert "--country is ignored without --forward." in office.run(command).stderr
    assert not office.run(f"{command} --forward 'Am Ring 2' 80331 München").stderr


def test_a_vacancy_is_listed_with_what_was_used(office):
    office.contract(1)
    office.read(("2024-12-31", 0))
    done = office.json("contract move V1 --until 2025-06-30 --reading 1500 --on 2025-07-01")
    assert gross(office) == []
    assert any("waits" in event for event in done["events"])
    assert len(office.json("note list --on 2025-07-01")["notes"]) == 1
    office.read(("2025-08-31", 1540))
    office.contract(2, meter_point=meter_point(1), start="2025-09-01")
    [vacancy] = office.json("contract vacancies --on 2025-10-01")["vacancies"]
    assert (vacancy["from"], vacancy["to"], vacancy["kwh"]) == ("2025-07-01", "2025-08-31", "40.000")


def test_a_contract_taken_along_keeps_term_mandate_and_credit(office):
    office.contract(1, e_billing="yes", **MANDATE)
    office.run("instalments run --on 2025-06-05")
    office.pay("300.00", "2025-06-05")
    office.read(("2024-12-31", 0))
    bound = office.json("contract show V1 --on 2025-07-01")["guaranteed_until"]
    home = f"meter_point={meter_point(2)} site_street=Neuweg site_postcode=4040 site_city=Linz".split()
    along = " ".join(f"--along {cell}" for cell in home)
    office.run(f"contract move V1 --until 2025-06-30 --reading 1500 --release {along} --on 2025-07-01")
    new = office.json("contract show V2 --on 2025-07-01")
    assert (new["guaranteed_until"], new["mandate"], new["street"]) == (bound, "M1", "Neuweg")
    assert new["terms"][0]["e_billing"]
    assert bound == "2025-12-31"
    assert office.json(f"refund run --out {office.folder} --on 2025-07-02")["orders"] == 0
    office.run("instalments run --on 2025-07-05")
    assert office.balance("V2") == "26.83"  # 280.14 - 300.00 + 46.69


@pytest.mark.parametrize(
    "command", ["end V1 --override --reason Auszug --until 2025-09-30", "move V1 --until 2025-09-15"]
)
def test_instalments_paid_after_a_takeovers_last_day_become_credit(office, command):
    office.contract(1, **TAKEN_OVER)
    assert "takeover" in office.refused("contract end V1 --until 2025-09-15 --override --reason Auszug")
    office.run("instalments run --on 2026-01-05")
    office.run(f"contract {command} --on 2026-01-12")
    assert (office.balance(), office.bills("2026-02-01")) == ("-150.00", [])
    assert (office.ledger_account("advances"), office.ledger_account("vat")) == (0, 2499)  # 3 x 8.33 come back


def test_a_takeover_goes_on_with_the_old_systems_reminders(office):
    taken = {"billed_until": "2025-09-30", "opening_balance": 200, "dunning_level": 2, "dunning_deadline": "2025-10-20"}
    office.contract(1, **taken)
    assert office.json("dunning run --on 2025-10-20")["reminders"] == []
    assert [one["level"] for one in office.json("dunning run --on 2025-10-21")["reminders"]] == [3]


def test_a_notice_is_confirmed(office):
    office.contract(1)
    done = office.json("contract notice V1 --on 2026-03-01")
    assert (titles(done), done["contracts"][0]["end"]) == (["Bestätigung Ihrer Kündigung"], "2026-03-15")


def test_after_a_death_nothing_is_debited_or_dunned(office):
    office.contract(1, e_billing="yes", **MANDATE)
    office.run("instalments run --on 2025-01-05")
    office.run("customer death K1 --date 2025-01-08 --recipient Erbin --address 'Weg 3' 4020 Linz --on 2025-01-10")
    texts = [one["number"] for one in office.json("customer history K1")["history"] if "Todesfall" in one["text"]]
    assert "dass Muster 1 verstorben ist" in text_of(rendering.pdf(office.database, next(filter(None, texts))))
    office.run("instalments run --on 2025-03-05")
    assert office.json(f"debit run --out {office.folder} --on 2025-03-05")["orders"] == 0
    assert office.json("dunning run --on 2025-04-10")["reminders"] == []
    assert office.json("customer show V1")["name"] == "Verlassenschaft nach Muster 1"
    assert office.json("contract list --state deceased")["contracts"][0]["contract"] == "V1"


@pytest.mark.parametrize("read_late", [False, True])
def test_an_insolvency_keeps_old_and_new_debts_apart(office, read_late):
    office.contract(1)
    office.run("instalments run --on 2025-07-05")
    if not read_late:
        office.use(1500, last="2025-06-30")
    office.run("customer insolvency K1 --date 2025-06-30 --on 2025-07-06")
    assert asked(office) == ["46.69"]
    if read_late:
        office.use(1500, last="2025-06-30")
        office.bills("2025-07-07")
    assert (gross(office), asked(office)) == ([("interim", "2025-06-30", "280.14")], ["46.69"])
    office.pay("46.69", "2025-07-08")
    assert office.json("dunning run --on 2025-08-04")["reminders"] == []
    office.run("book write-off V1 --quota 20 --reason Zahlungsplan --on 2025-08-04")
    assert office.balance() == "56.03"


def test_an_insolvency_learnt_of_late_cuts_the_bill_that_spans_it(office):
    office.contract(1, new_customer="no")
    office.read(("2024-12-31", 0), ("2025-06-30", 1500), ("2025-12-31", 3000))
    office.bills("2026-01-02")
    office.run("customer insolvency K1 --date 2025-06-30 --on 2026-01-03")
    assert (office.balance(), asked(office)) == ("560.28", ["280.14"])


def remind_thrice(office, *days):
    for day in days:
        office.run(f"dunning run --on {day}")


def for_e_control(office, month):
    rows = office.json(f"report e-control --from {month} --to {month} --on 2025-05-01")["rows"]
    return {
        row["figure"]: row["power_household"] for row in rows if row["figure"] in ("reminded", "terminated", "basic")
    }


def test_termination_needs_the_last_reminder_and_basic_supply_takes_it_back(office):
    office.contract(1)
    office.run("instalments run --on 2025-01-05")
    remind_thrice(office, "2025-02-01", "2025-02-19", "2025-03-09")
    assert "no last reminder" in office.refused("collection terminate V1 --on 2025-03-26")
    assert office.json("collection list --on 2025-03-27")["debtors"][0]["address"]["city"] == "Linz"
    assert "only instalments" in office.refused("collection hand-over V1 --agency A --dry-run --on 2025-03-27")
    assert office.json("collection terminate V1 --on 2025-03-27")["contracts"][0]["end"] == "2025-04-10"
    assert office.sql("SELECT registered FROM documents WHERE kind = 'letter'") == [(True,)]
    assert for_e_control(office, "2025-03") == {"reminded": 1, "terminated": 0, "basic": 0}
    assert for_e_control(office, "2025-04") == {"reminded": 0, "terminated": 1, "basic": 0}
    assert "at most one month's instalment, 46.69" in office.refused(
        "contract basic-supply V1 --deposit 46.70 --on 2025-04-01"
    )
    office.run("contract basic-supply V1 --deposit 46.69 --on 2025-04-01")
    assert office.json("contract list --on 2025-05-01")["contracts"][0]["states"] == ["active", "basic-supply"]
    assert for_e_control(office, "2025-04") == {"reminded": 0, "terminated": 0, "basic": 1}
    assert for_e_control(office, "2025-03")["basic"] == 0
    assert "2025-10-01" in [one["due"] for one in office.json("note list --all")["notes"]]


def test_claims_that_are_handed_over_are_in_the_file_and_no_longer_asked_for(office):
    office.contract(1, end="2025-06-30", name="=Muster")
    office.use(1500, last="2025-06-30")
    office.bills("2025-07-01")
    remind_thrice(office, "2025-08-01", "2025-08-19", "2025-09-06")
    done = office.json(f"collection hand-over V1 --agency Inkasso --out {office.folder} --on 2025-10-01")
    with Path(done["file"]).open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file, delimiter=";"))
    assert [(row["Art"], row["Offen"]) for row in rows] == [
        ("Hauptforderung", "280,14"),
        *[("Nebenforderung", "5,00")] * 3,
    ]
    assert (rows[0]["Name"], rows[0]["Ort"], asked(office)) == ("'=Muster", "Linz", [])
    assert office.json("collection list --on 2025-10-02")["debtors"] == []
    office.run("collection take-back V1 --reason Raten --on 2025-10-02")
    office.run("dunning run --on 2025-10-03")
    assert asked(office) == ["295.14"]


@pytest.mark.parametrize(("booked_until", "owed"), [("2025-01-05", "0.00"), ("2025-02-05", "51.69")])
def test_a_later_start_takes_back_the_fee_of_a_reminder_that_asked_for_nothing_else(office, booked_until, owed):
    office.contract(1)
    office.run("instalments run --on 2025-01-05")
    office.run(f"instalments run --on {booked_until}")
    assert office.reminders("2025-03-01")
    office.load("contracts", [contract_row(1, start="2025-02-01")], "--replace --on 2025-03-02")
    assert office.balance() == owed  # February's 46.69, and the fee of 5.00


def test_a_void_contract_keeps_what_was_paid_to_the_old_system_as_credit(office):
    office.contract(1, opening_balance=20, **TAKEN_OVER)
    office.run("contract cancel V1 --reason Rücktritt --on 2026-01-10")
    assert office.balance() == "-150.00"


def test_the_holder_of_the_bank_account_goes_along_with_the_mandate(office):
    same = {"customer": "K1", "name": "Muster", "email": "k@kunden.example"}
    office.load("contracts", [contract_row(number, **same, **MANDATE, account="A1") for number in (1, 2)])
    office.run("accounts change V1 --payer 'Muster Oma'")
    office.run("accounts split V2")
    office.contract(3, **same, account="A2")
    assert office.json("contract show V2")["account"] != "A1"
    assert office.json("contract show V2")["account_holder"] == "Muster Oma"
    office.run("accounts join V3 V2")
    assert office.json("contract show V3")["account_holder"] == "Muster Oma"
