"""Price changes, objections, and the notices of ElWG § 25."""

import pytest

from billing.contracts.contract import Customer, CustomerType, PriceDay
from billing.pricing import price_changes
from db.documents import documents
from tests.builders import contract, day, rules
from tests.office import contract_row

OLD = 'id = "fix"\nname = "Fix"\ncommodity = "power"\nbilling = ["annual", "monthly"]\n'
OLD += "[[base_fee]]\nfrom = 2020-01-01\neur = 3\n"


def entry(first, ct):
    return f'[[work_price]]\nfrom = {first}\nkind = "fixed"\nct_per_kwh = {ct}\n'


OLD += entry("2020-01-01", "14.50")
UP, DOWN = entry("2027-03-15", "17.90"), entry("2027-03-15", "12")
ANNOUNCE = "price-change announce fix --from 2027-03-15 --cause Beschaffungskosten --outside-cause --on 2027-02-01"
LARGE = {"customer": Customer("K1", "Muster GmbH", CustomerType.BUSINESS), "kwh": 100_000}


@pytest.mark.parametrize(
    ("text", "start", "on", "more", "first"),
    [
        (OLD + UP, "2026-01-01", "2027-02-01", {}, "2027-03-15"),
        (OLD + UP, "2026-01-01", "2027-02-20", {}, "2027-03-20"),
        (OLD + UP, "2026-11-15", "2027-02-01", {}, "2027-05-15"),
        (OLD + UP, "2026-11-15", "2027-02-01", LARGE, "2027-03-15"),
        (OLD + UP, "2026-11-15", "2027-02-01", LARGE | {"kwh": 99_999}, "2027-05-15"),
        (OLD + DOWN, "2026-11-15", "2027-02-01", {}, "2027-03-15"),
        (OLD + DOWN + "[[base_fee]]\nfrom = 2027-03-15\neur = 4", "2026-11-15", "2027-02-01", {}, "2027-05-15"),
        (OLD.replace("power", "gas") + UP, "2026-11-15", "2027-02-01", {}, "2027-03-15"),
        (OLD + entry("2026-12-01", 13) + UP, "2026-01-01", "2027-02-01", {}, "2027-06-01"),
        (OLD + UP + "[terms]\nprice_guarantee_months = 12", "2026-08-01", "2027-02-01", {}, "2027-08-01"),
        (OLD + UP, "2027-03-15", "2027-02-01", {}, None),
    ],
)
def test_a_change_reaches_each_contract_on_its_own_day(text, start, on, more, first):
    own = contract("fix", start, **more)
    found = price_changes.first_day(own, "fix", day("2027-03-15"), day(on), rules(tariffs=[text]))
    assert (found and found[0]) == (first and day(first))


def test_a_second_increase_waits_six_months_from_the_contracts_own_first():
    told = (PriceDay("fix", day("2027-03-15"), day("2027-02-01"), day("2027-05-15")),)
    book, own = rules(tariffs=[OLD + UP + entry("2027-10-01", 19)]), contract("fix", "2026-11-15", price_days=told)
    assert price_changes.first_day(own, "fix", day("2027-10-01"), day("2027-08-01"), book)[0] == day("2027-11-15")


@pytest.mark.parametrize(
    ("first", "setting", "end"),
    [
        ("2027-03-15", "false", "2027-06-30"),
        ("2027-02-01", "false", "2027-05-31"),
        ("2027-02-01", "true", "2027-04-30"),
    ],
)
def test_the_end_after_an_objection(first, setting, end):
    book = rules(tariffs=[f"{OLD}[terms]\nobjection_ends_with_third_month = {setting}"])
    assert price_changes.end_after_objection(contract("fix"), day(first), book) == day(end)


def letters(office, contract="V1"):
    with office.database.reading() as connection:
        found = documents.load(connection, [one.id for one in documents.listed(connection, [contract])])
    return [one.document for one in found if hasattr(one.document, "topic")]


def instalment(office, due):
    return next(
        one["amount"] for one in office.json("instalments show V1 --on 2027-02-21")["instalments"] if one["due"] == due
    )


@pytest.fixture
def announced(office):
    office.load("tariffs", OLD)
    office.contract(tariff="fix", start="2026-07-01", annual_kwh=2400)
    office.contract(2, tariff="fix", start="2026-11-15", end="2027-04-30", annual_kwh=2400)
    office.run("instalments run --on 2027-01-05")
    assert "were not told" in office.load("tariffs", OLD + UP).stderr
    assert office.json(f"{ANNOUNCE} --dry-run")["letters"][0]["after"] == "558.72"
    assert letters(office) == []
    done = office.json(ANNOUNCE)
    assert ([one["from"] for one in done["letters"]], done["passed_over"][0]["contract"]) == (["2027-03-15"], "V2")
    return office


def test_the_letter_has_all_that_the_law_demands_and_goes_out_once(announced):
    assert announced.json(ANNOUNCE)["letters"] == []
    [letter] = letters(announced)
    text = " ".join((letter.lead, *letter.paragraphs, *map(" ".join, letter.table))).replace("\xa0", " ")
    wanted = ("Beschaffungskosten", "nicht in unserer Sphäre", "§ 21 ElWG", "15.03.2027", "vier Wochen", "30.06.2027")
    assert [part for part in (*wanted, "17,4 ct/kWh 21,48 ct/kWh", "€ 97,92 mehr") if part not in text] == []
    assert (instalment(announced, "2027-03-05"), instalment(announced, "2027-04-05")) == ("38.40", "46.56")
    announced.settings("[bills]\nmerge_months = true")
    announced.use(1000, "2026-11-15", "2027-04-30", number=2)
    run = announced.run("bill run --on 2027-05-10")
    assert "not told" not in run.stderr
    assert announced.json("bill list")["bills"][0]["gross"] == "193.92"  # (145 + 5.5333 × 3) × 1.2


def test_an_objection_keeps_prices_and_instalments_and_ends_the_contract(announced):
    assert "ended on 2027-03-01" in announced.refused("price-change object V1 --on 2027-03-02")
    assert "no price change" in announced.refused("price-change object V2 --on 2027-02-20")
    assert (
        announced.json("price-change object V1 --delivered 2027-02-03 --on 2027-03-02 --dry-run")["end"] == "2027-06-30"
    )
    assert announced.json("price-change object V1 --on 2027-02-20")["end"] == "2027-06-30"
    assert "already" in announced.refused("price-change object V1 --on 2027-02-21")
    assert instalment(announced, "2027-04-05") == "38.40"
    assert {"Grundversorgung", "Lieferantenwechsel", "Streitbeilegung"} < dict(letters(announced)[1].notices).keys()
    assert announced.json(ANNOUNCE)["letters"] == []
    [row] = announced.json("report e-control --from 2027-03 --to 2027-03 --on 2027-04-01")["price_changes"]
    assert list(row.values()) == ["fix", "2027-03-15", "14.5000", "17.9000", 1, 1]


def test_announced_prices_are_corrected_only_after_a_withdrawal(announced):
    corrected = OLD + entry("2027-04-01", "16.90")
    assert "price-change withdraw" in announced.load("tariffs", corrected, "--replace", status=1).stderr
    announced.run("price-change withdraw fix --from 2027-03-15 --on 2027-02-03")
    assert instalment(announced, "2027-04-05") == "38.40"
    announced.load("tariffs", corrected, "--replace")
    announced.run("price-change announce fix --from 2027-04-01 --cause Einkauf --on 2027-02-04")
    assert [one.topic for one in letters(announced)] == ["price-change", "price-withdrawn", "price-change"]
    assert instalment(announced, "2027-04-05") == "44.16"


def test_a_run_warns_of_a_price_that_was_never_announced(office):
    office.load("tariffs", OLD + UP)
    office.contract(tariff="fix", start="2027-03-01", billing="monthly")
    office.use(300, "2027-03-01", "2027-03-31")
    office.run("bill run --on 2027-04-05")
    assert "billed at the new prices" in office.json(ANNOUNCE.replace("02-01", "04-06"))["passed_over"][0]["reason"]
    office.settings('[letters.price-change]\ntext = "Es wird teurer."')
    assert "lacks {cause}" in office.refused(ANNOUNCE)
    assert "no new prices from 2027-03-16" in office.refused(ANNOUNCE.replace("03-15", "03-16"))


def test_notices_go_out_before_a_binding_ends_and_yearly_with_the_cheaper_product(office):
    office.load("tariffs", OLD + "[terms]\nminimum_months = 12")
    office.load("tariffs", OLD.replace('"fix"', '"low"').replace("14.50", "12.50"))
    office.load("tariffs", "standard = false\n" + OLD.replace('"fix"', '"staff"').replace("14.50", "5"))
    office.contract(tariff="fix", start="2026-01-01")
    office.contract(2, tariff="low", start="2026-01-01")

    def run(on):
        return [
            (one["contract"], one["topic"], one["cheaper"], one["saving"])
            for one in office.json(f"notices run --on {on}")["notices"]
        ]

    assert run("2026-10-31") == []
    assert run("2026-11-15") == [("V1", "notice-binding", "low", "72.00")]
    assert run("2026-12-15") == []
    assert run("2027-01-01") == [("V2", "notice-yearly", None, None)]
    assert run("2027-11-14") == []
    assert run("2027-11-15") == [("V1", "notice-yearly", "low", "72.00")]


def test_a_binding_of_two_years_has_a_yearly_notice_too(office):
    office.load("tariffs", OLD + "[terms]\nminimum_months = 24")
    office.contract(tariff="fix", start="2026-01-01")
    [notice] = office.json("notices run --on 2027-01-01")["notices"]
    assert (notice["topic"], notice["late"]) == ("notice-yearly", False)
    assert "noch bis 31.12.2027" in letters(office)[0].paragraphs[0].replace("\xa0", " ")
    assert [one["topic"] for one in office.json("notices run --on 2027-11-15")["notices"]] == ["notice-binding"]


def test_a_contract_that_begins_after_the_change_is_named_and_gets_no_letter(office):
    office.load("tariffs", OLD + UP)
    office.contract(tariff="fix", start="2027-04-01", signed="2027-01-10")
    done = office.json(ANNOUNCE)
    assert (done["letters"], "begins on 2027-04-01" in done["passed_over"][0]["reason"]) == ([], True)


def test_a_late_objection_on_a_shared_account_corrects_its_own_bills_only(office):
    office.load("tariffs", OLD + UP)
    one = {"customer": "K1", "name": "Muster", "email": "", "account": "A1", "tariff": "fix", "billing": "monthly"}
    rows = [contract_row(n, **one, start="2026-09-01", billed_until="2027-03-31") for n in (1, 2)]
    office.load("contracts", rows, "--on 2027-02-01")
    office.run(ANNOUNCE)
    for number in (1, 2):
        office.use(100, "2027-04-01", "2027-04-30", number)
    assert [bill["net"] for bill in office.bills("2027-05-02")] == ["20.90", "20.90"]
    assert office.json("price-change object V2 --delivered 2027-04-20 --on 2027-05-03")["rebill"]
    assert [bill["net"] for bill in office.json("bill rebill V2 --on 2027-05-03")["bills"]] == ["-20.90", "17.50"]
    assert office.json("bill rebill V1 --on 2027-05-03")["bills"] == []
    assert office.balance() == "46.08"
