import pytest

from tests.builders import meter_point
from tests.office import GAS, MANDATE, contract_row


@pytest.mark.parametrize(
    ("cells", "says"),
    [
        ({"tariff": "auri-two"}, 'column "tariff": no tariff "auri-two". Did you mean "auri-one"?'),
        ({"annual_kwh": 100001}, "100001 kWh a year is more than the 100000"),
        ({"tariff": "hall-spot-cap", "start": "2025-06-01", "annual_kwh": 100000}, "less than 100000"),
        ({"tariff": "avia-classic-floater"}, "for business customers"),
        ({"tariff": "hall-spot-cap", "start": "2025-06-01", "smart_meter": "no"}, "need a smart meter"),
        ({"tariff": "hall-spot-cap", "start": "2026-04-01", "billing": "annual"}, "monthly by law from 2026-04-01"),
        (GAS | {"postcode": "1190"}, "1190 lies in Wien"),
        (GAS | {"billing": "monthly"}, "offers annual billing"),
        (GAS | {"profile": "H0"}, 'no gas profile "H0"'),
        (GAS | {"bonus": "20-days"}, 'Did you mean "10-days"'),
        ({"start": "2024-09-20"}, "before 2024-09-21"),
        ({"end": "2024-12-31"}, "before the start"),
        ({"annual_kwh": "-5"}, "-5 is not between"),
        ({"instalment": "10.0050"}, "more than 2 decimals"),
        ({"iban": "AT001234500000000002"}, "not a valid IBAN"),
        ({"mandate": "M1"}, 'column "iban": is needed'),
        (MANDATE | {"mandate": "Mü_1//"}, "not a SEPA reference"),
        ({"email": "a@b.example, c@d.example"}, "not an e-mail address"),
        ({"grid": "calculated", "grid_area": "lins"}, 'Did you mean "linz"'),
        ({"opening_balance": "10"}, 'column "billed_until"'),
    ],
)
def test_a_contract_outside_its_conditions_is_refused(shared_office, cells, says):
    assert says in shared_office.load("contracts", [contract_row(**cells)], status=1).stderr


@pytest.fixture(scope="module")
def shared_office(new_office):
    with new_office() as office:
        yield office


def test_a_faulty_file_is_refused_whole_with_every_fault_located(office):
    rows = [
        contract_row(1),
        contract_row(2, start="2025-02-30"),
        contract_row(3, tariff="x"),
        contract_row(4, meter_point=meter_point(1)),
    ]
    message = office.load("contracts", rows, status=1).stderr
    assert all(
        f'.csv:{line}, column "{column}"' in message
        for line, column in ((3, "start"), (4, "tariff"), (5, "meter_point"))
    )
    assert 'no contract "V1"' in office.refused("account V1")


def test_a_meter_point_passes_from_one_contract_to_the_next(office):
    office.contract(1, end="2025-06-30")
    assert (
        "can start on 2025-07-01"
        in office.load("contracts", [contract_row(2, meter_point=meter_point(1), start="2025-06-30")], status=1).stderr
    )
    office.contract(2, meter_point=meter_point(1), start="2025-07-01")
    office.read(("2024-12-31", 0), ("2025-07-01", 1500), ("2026-06-30", 4400))
    assert [bill["kwh"] for bill in office.bills("2026-07-05")] == ["1500.000", "2900.000"]


def test_a_customer_has_several_meter_points_but_one_bonus_package(office):
    own = {"customer": "K1", "name": "Muster 1", "email": ""}
    office.load(
        "contracts",
        [contract_row(1, **GAS, bonus="10-days"), contract_row(2, **own), contract_row(3, **own, profile="ULC")],
    )
    assert (
        "gets only one"
        in office.load("contracts", [contract_row(4, **own | GAS, bonus="wash-and-fuel")], status=1).stderr
    )
    assert 'has "Muster 1"' in office.load("contracts", [contract_row(4, customer="K1")], status=1).stderr
    office.run("contract change V1 --street 'Neue Gasse 2'")
    moved = office.json("contract show V3")
    assert (moved["street"], moved["site_street"], moved["email"]) == (
        "Neue Gasse 2",
        "Musterweg 1",
        "k1@kunden.example",
    )
    assert [one["contract"] for one in office.json("contract find muster")["contracts"]] == ["V1", "V2", "V3"]


def test_the_same_file_again_changes_nothing_even_after_a_change(office):
    office.contract(**MANDATE)
    office.run("contract change V1 --city Wels --from 2025-03-01 --e-billing")
    before = office.json("audit")
    office.contract(**MANDATE)
    assert office.json("audit") == before


def test_a_contradiction_needs_replace_and_keeps_later_terms(office):
    office.contract()
    office.run("contract change V1 --from 2025-03-01 --e-billing")
    assert (
        'has "3000", not "3500". To correct it, use --replace'
        in office.load("contracts", [contract_row(annual_kwh=3500)], status=1).stderr
    )
    office.load("contracts", [contract_row(annual_kwh=3500)], "--replace")
    shown = office.json("contract show V1")
    assert (shown["annual_kwh"], [terms["e_billing"] for terms in shown["terms"]]) == ("3500", [False, True])
    assert (
        "stands twice"
        in office.load("contracts", [contract_row(2), contract_row(2, city="Wels")], "--replace", status=1).stderr
    )


def test_a_correction_of_billed_terms_names_the_bill(office):
    office.contract(end="2025-01-31")
    office.use(300, last="2025-01-31")
    office.bills("2025-02-10")
    assert (
        "reverse the last bill"
        in office.load("contracts", [contract_row(end="2025-02-28")], "--replace", status=1).stderr
    )
    assert (
        "contract correct" in office.load("contracts", [contract_row(start="2025-01-02")], "--replace", status=1).stderr
    )
    assert "2025-000001" in office.load("contracts", [contract_row(municipality="Wien")], "--replace").stderr
    assert office.json("bill rebill V1 --on 2025-02-11")["bills"][1]["net"] == "48.61"  # 45.86 + 6 %


def test_a_contract_starts_from_the_command_line(office):
    cells = " ".join(f"'{name}={value}'" for name, value in contract_row().items())
    assert office.refused(f"contract start {cells} profile=X9").startswith('Error: profile: no power profile "X9"')
    office.run(f"contract start {cells}")
    assert office.json("contract show V1 --on 2025-02-01")["guaranteed_until"] == "2025-12-31"


@pytest.mark.parametrize(
    ("notice", "end"), [("2025-03-01", "2025-12-31"), ("2025-12-17", "2025-12-31"), ("2025-12-18", "2026-01-01")]
)
def test_the_earliest_end_keeps_to_minimum_term_and_notice(office, notice, end):
    office.contract()
    assert office.json(f"contract end V1 --on {notice}")["end"] == end


def test_an_early_end_needs_a_cause_an_override_or_an_import(office):
    office.load("contracts", [contract_row(number) for number in (1, 2, 3)])
    assert "2025-12-31 at the earliest" in office.refused("contract end V1 --until 2025-06-30 --on 2025-05-01")
    office.run("contract end V1 --until 2025-06-30 --on 2025-05-01 --end-reason for-cause")
    office.run("contract end V2 --until 2025-06-30 --on 2025-05-01 --override --reason moved")
    office.load("changes", [{"contract": "V3", "end": "2025-06-30"}])
    assert [office.json(f"contract show V{number}")["end"] for number in (1, 2, 3)] == ["2025-06-30"] * 3


def test_the_supplier_gives_eight_weeks_notice(office):
    office.contract(tariff="hall-spot-cap", start="2025-06-01")
    assert office.json("contract end V1 --by-supplier --on 2025-07-01")["end"] == "2025-08-26"


def test_a_tariff_change_waits_for_the_minimum_term_and_brings_a_new_plan(office):
    office.contract()
    office.spot("100", "2025-11-01", "2025-12-31")
    office.run("instalments run --on 2025-12-10")
    assert "Change from 2026-01-01" in office.refused(
        "contract change V1 --tariff hall-float --from 2025-12-31 --on 2025-12-10"
    )
    assert "another kind of meter point" in office.refused(
        "contract change V1 --tariff avia-erdgas-floater --from 2026-01-01"
    )
    office.run("contract change V1 --tariff hall-float --from 2026-01-01 --on 2025-12-10")
    assert office.json("instalments show V1")["instalments"][12] | {"vat": 0} == {
        "due": "2026-01-05",
        "amount": "37.65",
        "vat": 0,
        "booked": False,
        "paid": "0.00",  # 3,000 × 12.55 ct × 1.2 ÷ 12
    }


def test_changes_are_imported_once_and_never_for_billed_days(office):
    office.contract()
    rows = [{"contract": "V1", "from": "2025-04-01", "billing": "monthly"}]
    assert "is needed" in office.load("changes", [rows[0] | {"from": ""}], status=1).stderr
    assert ["1 added" in office.load("changes", rows).stdout for _ in range(2)] == [True, False]
    assert office.json("instalments run --on 2025-06-30")["instalments"] == 3
    office.use(800, last="2025-03-31")
    assert office.bills("2025-04-10")[0]["kind"] == "interim"
    assert "from 2025-04-01" in office.refused("contract change V1 --from 2025-03-01 --e-billing")


def test_a_running_contract_is_taken_over_with_its_balance_and_instalments(office):
    taken = {
        "billed_until": "2025-12-31",
        "opening_balance": "25.00",
        "instalments_paid": "120.00",
        "instalments_until": "2026-02-28",
    }
    for _ in range(2):
        office.contract(**taken, instalment="60", end="2026-03-31")
    assert (office.balance(), office.ledger_account("vat")) == ("25.00", 0)
    assert office.json("instalments run --on 2026-03-31")["instalments"] == 1
    for first, last in (("2026-01-01", "2026-01-31"), ("2026-02-01", "2026-02-28"), ("2026-03-01", "2026-03-31")):
        office.use(300, first, last)
    [bill] = office.bills("2026-04-10")
    assert (bill["from"], bill["gross"], bill["instalments_paid"], office.balance()) == (
        "2026-01-01",
        "165.08",
        "120.00",
        "70.08",
    )
    assert office.ledger_account("vat") == -751  # 27.51, less the 20.00 that the old system declared


def test_a_typed_reading_continues_the_present_meter(office):
    office.contract()
    assert "no reading before" in office.refused("reading add V1 500 --on 2025-03-01")
    office.read(("2024-12-31", 1000))
    assert "below the reading of 2024-12-31" in office.refused("reading add V1 500 --on 2025-03-01")
    assert "in the future" in office.refused("reading add V1 1500 --on 2025-03-01 --date 2025-03-02")
    office.run("reading add V1 9999 --on 2025-03-01")
    office.read(("2025-12-31", 4000))
    assert "falls from 9999" in office.run("bill run --on 2026-01-10", status=3).stderr
    office.run("reading withdraw V1 --date 2025-03-01 --reason typo")
    assert office.bills("2026-01-10")[0]["kwh"] == "3000.000"


def test_a_city_that_hides_a_levying_municipality_earns_a_warning(office):
    assert "that of Wien" in office.load("contracts", [contract_row(postcode="1190", city="Wien-Döbling")]).stderr


def test_a_postcode_that_a_spreadsheet_has_formatted_is_the_same_postcode(office):
    forms = ("4020", "4020.0", "4.020", "4 020", "A-4020")
    assert (
        "1 added, 0 replaced, 4 unchanged"
        in office.load("contracts", [contract_row(postcode=form) for form in forms]).stdout
    )


def test_a_contract_that_was_never_billed_is_taken_over_with_its_instalments(office):
    office.contract(billed_until="2024-12-31", instalments_until="2025-03-31", instalments_paid="150")
    office.use(3000)
    [bill] = office.bills("2026-01-10")
    # The switching bonus needs no kWh of the old system: 14 % of (417 + 49.90).
    assert (bill["from"], bill["lines"][-1]["amount"], bill["instalments_paid"]) == ("2025-01-01", "-65.37", "150.00")


def test_instalments_of_the_old_system_go_to_the_bills_of_their_months(office):
    office.contract(
        billed_until="2025-01-31", instalments_until="2026-02-28", instalments_paid="650", new_customer="no"
    )
    office.use(2750, "2025-02-01")
    assert office.bills("2026-03-01")[0]["instalments_paid"] == "550.00"  # 11 of 13


def test_a_takeover_is_checked_for_its_year_and_can_be_corrected_until_something_is_booked(office):
    rows = [contract_row(billed_until="2026-09-30")]
    assert "over two months after 2026-01-01" in office.load("contracts", rows, "--on 2026-01-01", status=1).stderr
    office.contract(billed_until="2025-06-30")
    office.load("contracts", [contract_row(billed_until="2025-09-30", opening_balance="25")], "--replace")
    assert office.balance() == "25.00"
    rows = [contract_row(billed_until="2025-09-30", opening_balance="52")]
    assert "`book charge`" in office.load("contracts", rows, "--replace", status=1).stderr


def test_correcting_one_cell_keeps_what_a_clerk_has_changed_since(office):
    empty = dict.fromkeys((*MANDATE, "end"), "")
    rows = [contract_row(number, customer="K1", name="Muster", email="", **empty) for number in (1, 2)]
    office.load("contracts", rows)
    office.run(f"mandate add V1 --reference M9 --iban {MANDATE['iban']} --on 2025-02-01")
    office.run("contract change V1 --street 'Neu 9' --name Beispiel")
    office.run("contract end V1 --until 2026-06-30 --on 2026-01-01")
    assert "2 unchanged" in office.load("contracts", rows).stdout
    for kwh in (3100, 3200):
        done = office.load("contracts", [rows[0] | {"annual_kwh": kwh}, rows[1]], "--replace")
        assert "V1 keeps its later end, iban, mandate, mandate_date, name, street" in done.stderr
        shown = office.json("contract show V1")
        kept = [shown[name] for name in ("annual_kwh", "name", "street", "site_street", "mandate", "end")]
        assert kept == [str(kwh), "Beispiel", "Neu 9", "Musterweg 1", "M9", "2026-06-30"]


@pytest.mark.parametrize("imported", [True, False])
def test_instalments_due_after_the_end_lapse(office, imported):
    office.contract(instalment="100")
    for day in ("2025-01-05", "2025-04-05"):
        office.run(f"instalments run --on {day}")
    office.pay("230", "2025-02-05")
    if imported:
        office.contract(instalment="100", end="2025-02-20")
    else:
        office.run("contract end V1 --until 2025-02-20 --end-reason for-cause --on 2025-04-06")
    assert (office.balance(), office.json("dunning run --on 2025-04-15")["reminders"]) == ("0.00", [])
    office.use(400, last="2025-02-20")
    assert office.bills("2025-04-20")[0]["instalments_paid"] == "230.00"


def test_what_was_paid_for_a_month_after_the_end_meets_an_earlier_one(office):
    office.contract(instalment="100")
    office.run("instalments run --on 2025-04-05")
    first = {"id": "first", "date": "2025-04-05", "contract": "V1"}
    office.load("payments", [first | {"amount": "200"}])
    office.pay("200", "2025-04-05")
    office.load("payments", [first | {"amount": "0"}], "--replace --on 2025-04-05")  # Only March and April stay paid.
    office.run("contract end V1 --until 2025-02-20 --end-reason for-cause --on 2025-04-06")
    assert (office.balance(), office.reminders("2025-05-15")) == ("0.00", [])


def test_a_notice_can_be_withdrawn_unless_another_contract_follows(office):
    office.contract(end="2025-06-30")
    office.contract(2, end="2025-06-30")
    office.contract(3, meter_point=meter_point(2), start="2025-07-01")
    office.run("contract end V1 --withdraw")
    assert "end" not in office.json("contract show V1")
    assert "under contract V3" in office.refused("contract end V2 --withdraw")


def test_a_name_is_found_without_its_accents(office):
    office.contract(name="Jiří Dvořák")
    assert [one["contract"] for one in office.json("contract find dvorak")["contracts"]] == ["V1"]


def test_two_customers_do_not_share_a_mandate_reference(office):
    assert "SEPA forbids: M1" in office.load("contracts", [contract_row(n, **MANDATE) for n in (1, 2)]).stderr
    office.contract(3)
    assert "is a mandate of V1" in office.refused(f"mandate add V3 --reference M1 --iban {MANDATE['iban']}")
