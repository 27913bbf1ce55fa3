"""V1 uses 3,000 kWh at 13.90 ct and pays 46.69 a month: (417 + 49.90) × 1.2 ÷ 12."""

from io import BytesIO

import pytest
from pypdf import PdfReader

from backoffice import workers
from backoffice.documents import rendering
from tests.builders import meter_point
from tests.office import GAS, contract_row

MONTHS = [f"2025-{month:02}-05" for month in range(1, 13)]


@pytest.fixture
def year(office):
    """A first year without the switching bonus, with 13 instalments booked."""
    office.contract(new_customer="no")
    office.run("instalments run --on 2026-01-05")
    return office


def one_month(office, number=1, kwh=300, **cells):
    """January 2025 as the whole supply: 41.70 + 4.16 = 45.86 net, and 55.03 gross."""
    office.contract(number, end="2025-01-31", **cells)
    office.use(kwh, last="2025-01-31", number=number)


def test_a_bill_deducts_what_was_paid_and_cancels_what_was_not(office):
    office.contract(end="2025-03-31")
    office.run("instalments run --on 2025-03-31")
    office.pay("46.69", "2025-01-05")
    office.pay("20.00", "2025-02-05")
    for first, last in (("2025-01-01", "2025-01-31"), ("2025-02-01", "2025-02-28"), ("2025-03-01", "2025-03-31")):
        office.use(300, first, last)
    [bill] = office.bills("2025-04-10")
    # 3 × 41.70 + 12.47 = 137.57 net, and 27.51 VAT
    assert (bill["kind"], bill["gross"], bill["instalments_paid"], bill["balance"]) == (
        "final",
        "165.08",
        "66.69",
        "98.39",
    )
    assert office.open_items() == {"Rechnung 2025-000001": "98.39"}
    assert [office.ledger_account(name) for name in ("vat", "energy", "advances", "instalments_requested")] == [
        -2751,
        -13757,
        0,
        0,
    ]


def test_vat_on_an_instalment_is_due_when_it_is_paid(year):
    assert year.ledger_account("vat") == 0
    year.pay("46.69", "2025-01-05")
    assert (year.ledger_account("vat"), year.ledger_account("advances")) == (-778, -3891)


def test_a_credit_meets_the_next_instalment_and_a_new_plan_starts_after_the_notice(year):
    year.pay("46.69", *MONTHS)
    year.use(2000)
    [bill] = year.bills("2026-01-25")
    assert float(bill["balance"]) == pytest.approx(393.48 - 560.28, abs=0.05)  # (278 + 49.90) × 1.2, rounded by line
    assert "Teilbetrag 01/2026" not in year.open_items()
    shown = year.json("instalments show V1")
    amounts = {one["due"]: one["amount"] for one in shown["instalments"]}
    assert (shown["annual_kwh"], amounts["2026-02-05"], amounts["2026-03-05"]) == ("2000.000", "46.69", "32.79")


def test_instalments_run_on_while_a_settlement_is_late(year):
    year.run("instalments run --on 2026-04-05")
    assert year.json("bill run --on 2026-04-06", status=3)["held"][0]["contract"] == "V1"
    assert year.balance() == "747.04"  # 16 × 46.69


def test_no_instalment_is_booked_for_billed_days_or_twice(office):
    one_month(office)
    office.bills("2025-02-10")
    assert office.json("instalments run --on 2025-03-10")["instalments"] == 0
    office.contract(2)
    assert [office.json("instalments run --on 2025-03-10")["instalments"] for _ in range(2)] == [3, 0]


def test_the_first_instalment_is_on_the_first_due_day_of_supply(office):
    office.contract(start="2025-01-06", instalment="50")
    office.settings("[instalments]\ndue_day = 15")
    office.run("instalments run --on 2025-02-14")
    assert office.open_items() == {"Teilbetrag 01/2025": "50.00"}


def test_instalments_can_be_whole_euros(office):
    office.settings("[instalments]\nwhole_euros = true")
    assert office.json("quote auri-one --kwh 3000 --on 2025-01-01")["instalment"] == "47.00"


def test_a_plan_without_its_price_holds_only_its_own_contract(office):
    office.load("contracts", [contract_row(1, **GAS), contract_row(2)])
    done = office.json("instalments run --on 2025-01-05", status=3)
    assert (done["instalments"], done["held"][0]["contract"]) == (1, "V1")
    assert "gas futures price for delivery in 2025-01" in done["held"][0]["reason"]


def test_the_final_bill_takes_instalments_booked_past_the_end(year):
    year.pay("46.69", *MONTHS[:3])
    year.load("changes", [{"contract": "V1", "end": "2025-01-31"}])
    year.use(300, last="2025-01-31")
    [bill] = year.bills("2026-01-10")
    assert (bill["instalments_paid"], bill["balance"], year.balance()) == ("140.07", "-85.04", "-85.04")


def test_a_dry_run_gives_the_same_bills_and_leaves_no_trace(office):
    one_month(office)
    before = office.json("audit")
    dry = office.json("bill run --on 2025-02-10 --dry-run")["bills"]
    assert office.json("audit") == before
    assert [bill | {"number": None} for bill in office.bills("2025-02-10")] == dry
    assert office.bills("2025-02-10") == []


def test_a_held_contract_stops_no_other_and_is_billed_once_the_cause_is_gone(office, monkeypatch):
    monkeypatch.setattr(workers, "CHUNK", 2)
    for number in (1, 2, 4, 5):
        one_month(office, number)
    office.contract(3, end="2025-01-31")
    assert [bill["number"] for bill in office.bills("2025-02-10", status=3)] == [f"2025-00000{n}" for n in (1, 2, 3, 4)]
    assert "no consumption for 2025-01-01 to 2025-01-31" in office.run("bill held").stdout
    assert "cannot replace" in office.refused("bill release V3 --reason x --on 2025-02-10")
    office.use(300, last="2025-01-31", number=3)
    assert [(bill["contract"], bill["number"]) for bill in office.bills("2026-02-11")] == [("V3", "2026-000001")]
    assert office.json("bill held") == {"held": []}


def test_an_unreadable_contract_stops_no_other(office):
    one_month(office, 1)
    one_month(office, 2)
    office.sql("""UPDATE contracts SET record = '{"id": 5}' WHERE id = 'V1'""")
    office.must_be_sound = False
    done = office.json("bill run --on 2025-02-10", status=3)
    assert ([bill["contract"] for bill in done["bills"]], done["held"][0]["contract"]) == (["V2"], "V1")


def test_a_release_holds_for_the_figures_that_the_clerk_saw(office):
    one_month(office, kwh=3000)
    office.run("bill release V1 --reason 'a new heat pump' --on 2025-02-10")
    office.use(30000, last="2025-01-31", options="--replace")
    assert office.bills("2025-02-10", status=3) == []
    office.use(3000, last="2025-01-31", options="--replace")
    assert office.bills("2025-02-10")[0]["kwh"] == "3000.000"
    assert "a new heat pump" in office.run("audit V1").stdout


def test_an_interim_bill_on_request(year):
    year.run("bill interim V1 --until 2025-06-30")
    year.use(1500, last="2025-06-30")
    year.use(1500, first="2025-07-01")
    assert [(bill["kind"], bill["to"]) for bill in year.bills("2026-01-10")] == [
        ("interim", "2025-06-30"),
        ("annual", "2025-12-31"),
    ]
    assert "from 2026-01-01" in year.refused("bill interim V1 --until 2025-08-31")


def test_a_withdrawn_interim_request_holds_nothing(year):
    year.run("bill interim V1 --until 2025-06-30")
    year.run("bill interim V1 --until 2025-06-30 --withdraw")
    assert year.bills("2025-08-01") == []


def test_a_spot_contract_is_billed_month_by_month(office):
    office.contract(tariff="hall-spot-cap", start="2026-04-16")
    office.spot("80", "2026-04-01", "2026-05-31")
    office.intervals("0.5", "2026-04-16", "2026-05-31")
    found = office.bills("2026-06-01")
    assert [(bill["kwh"], bill["net"]) for bill in found] == [
        ("180.000", "20.00"),
        ("372.000", "41.20"),
    ]  # 10 ct, and the fee
    assert office.json("instalments show V1")["instalments"] == []


def test_a_run_warns_of_a_factor_over_a_year_old(office):
    one_month(office, tariff="hall-float")
    office.spot("100", "2024-12-01", "2024-12-31")
    assert "factor 1.09 of hall-float dates from 2022-03-01" in office.run("bill run --on 2025-02-10").stderr


def test_explain_derives_prices_quantities_and_bonuses(office):
    office.contract(**GAS, bonus="10-days", end="2025-02-28")
    office.futures("40", last="2025-03-31")
    office.temperatures("2", last="2025-03-31")
    office.read(("2024-12-31", "100"), ("2025-02-28", "336"), unit="m3", state_number="0.9500", calorific_value="11.50")
    [bill] = office.bills("2025-03-10")
    text = office.run(f"bill explain {bill['number']}").stdout
    for fact in (
        "(336 on 2025-02-28 - 100 on 2024-12-31) m³ × state number 0.95",
        "2578.300 kWh × 620.000 ÷ 1180.000",  # 31 and 59 days of 18 + 2
        "558.0 degree days",
        "2024-12-02: 40",
        "+ 1.35 = 5.3500 ct",
        "10/365 off the work price, in contract months 1 to 12; as an exact fraction",
        "1.00 without a mandate",
    ):
        assert fact in text


def test_missing_names_every_gap_at_once(office):
    office.load(
        "contracts", [contract_row(1, **GAS, grid="imported"), contract_row(2, **GAS), contract_row(3, profile="HA")]
    )
    office.futures("40", last="2025-11-30")
    found = {(one["kind"], one["affected"]): one["cause"] for one in office.json("missing --on 2026-01-10")["missing"]}
    assert "delivery in 2025-12" in found["prices", 2]
    assert "station 56 has no temperatures for 2025-01-01 to 2025-12-31" in found["weights", 2]
    # V3's year has one price, so it is not shared out and needs no weights of its profile.
    assert set(found) == {("prices", 2), ("weights", 2), ("meter", 3), ("grid", 1)}


def test_missing_warns_of_rates_that_run_out(office):
    office.contract(start="2026-06-01", grid="calculated", grid_area="linz")
    assert office.json("missing --on 2026-09-01")["missing"] == []
    assert "Ahead: no electricity_grid rate of linz for 2027-01-01" in office.run("missing --on 2026-11-01").stdout


def test_a_grid_invoice_passes_through_and_is_corrected_only_with_replace(office):
    one_month(office, grid="imported")
    line = {
        "meter_point": meter_point(),
        "invoice": "N1",
        "from": "2025-01-01",
        "to": "2025-01-31",
        "kind": "grid",
        "text": "Netznutzung",
    }
    line |= {"quantity": 300, "unit": "kWh", "unit_price": "5.28", "amount": "15.84"}
    assert "Prices are in ct" in office.load("grid", [line | {"unit_price": "0.0528"}], status=1).stderr
    office.load("grid", [line, line])
    assert office.bills("2025-02-10")[0]["net"] == "61.70"
    corrected = [line | {"invoice": "N2", "quantity": 100, "amount": "5.28"}]
    assert "--replace" in office.load("grid", corrected, status=1).stderr
    assert "2025-000001" in office.load("grid", corrected, "--replace").stderr
    assert office.json("bill rebill V1 --on 2025-02-11")["bills"][1]["net"] == "51.14"


def test_pdf_writes_each_document_once_and_the_same_bytes_again(office):
    one_month(office, name="<b>Dvořák & Şule</b>")
    office.bills("2025-02-10")
    out = office.folder / "out"
    assert [office.json(f"pdf --out {out}")["written"] for _ in range(2)] == [1, 0]
    [path] = out.rglob("2025-000001.pdf")
    first = path.read_bytes()
    path.unlink()
    office.run("contract change V1 --name Anders --street 'Neue Gasse 2'")
    office.settings('colour = "#aa0000"')
    office.run(f"pdf --out {out}")
    assert path.read_bytes() == first


def test_a_gas_bill_from_kwh_states_the_operators_conversion(office):
    office.contract(**GAS, end="2025-01-31")
    office.futures("40", "2025-01-01", "2025-01-31")
    row = {"meter_point": meter_point(), "from": "2025-01-01", "to": "2025-01-31", "kwh": 1092}
    office.load("consumption", [row | {"state_number": "0.95", "calorific_value": "11.5"}])
    [bill] = office.bills("2025-02-10")
    text = " ".join(
        page.extract_text() for page in PdfReader(BytesIO(rendering.pdf(office.database, bill["number"]))).pages
    )
    assert "Brennwert 11,5 kWh/Nm³ = Umrechnungsfaktor 10,925 kWh" in " ".join(text.split())


def test_a_bill_deducts_instalments_that_were_paid_but_never_booked(office):
    office.contract(new_customer="no", instalment="50")
    office.run("instalments run --on 2025-06-30")
    office.pay("50", *MONTHS)
    office.use(3000)
    [dry] = office.json("bill run --on 2026-01-20 --dry-run")["bills"]
    assert office.balance() == "-300.00"
    [bill] = office.bills("2026-01-20")
    assert (dry["instalments_paid"], bill["instalments_paid"], office.balance()) == ("600.00", "600.00", dry["balance"])


def test_a_dry_run_of_instalments_books_nothing(office):
    office.contract()
    assert (office.json("instalments run --on 2025-02-05 --dry-run")["total"], office.balance()) == ("93.38", "0.00")


@pytest.mark.parametrize(
    ("command", "status", "says"),
    [
        ("instalments run --on 2092-02-05", 2, "years ahead"),
        ("instalments adjust V1 --kwh 3.500", 2, "thousands separator"),
        ("partner --from 2025-01-01 --to 2025-12-31 --out ledger.db", 1, "does not end in .csv"),
    ],
)
def test_a_slip_that_could_not_be_undone_is_refused(office, command, status, says):
    assert says in office.run(command, status).stderr


def test_a_run_warns_of_an_old_label(year):
    year.use(3000)
    assert "auri-one has no label" in year.run("bill run --on 2026-01-20").stderr
