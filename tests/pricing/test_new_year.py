"""Rates at the turn of the year, the shipped levies, and members of energy communities."""

import lzma
import re
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

import pytest
from msgspec.structs import replace

from backoffice.pricing import new_year
from billing.contracts.contract import Grid
from billing.errors import Held
from billing.metering.meter import Community, MeterData, Share
from billing.money import eur
from billing.period import Period, by_month
from billing.pricing import needs
from billing.pricing.legal_rates import Co2Price, ElectricityGrid
from billing.pricing.lines import LineKind
from billing.pricing.quotes import price_year
from db.pricing import rulebooks
from tests.builders import bills, contract, day, flat_series, rules, settle_year, used
from tests.office import Office

ROOT, BOOK = Path(__file__).parents[2], rules()


def joint(start, end, area="linz", **more):
    return contract(start=start, end=end, grid=Grid.CALCULATED, grid_area=area, new_customer=False, **more)


def amounts(bill):
    return {line.text: str(line.amount) for line in bill.lines}


def test_a_provisional_rate_serves_an_estimate_and_never_a_bill():
    january = joint("2027-01-01", "2027-01-31")
    with pytest.raises(Held, match="no electricity_grid rate of linz for 2027-01-01"):
        settle_year(january, 300, BOOK)
    estimated = amounts(settle_year(january, 300, BOOK.for_estimates()))
    assert (estimated["Netznutzung"], estimated["Elektrizitätsabgabe"]) == ("17.94", "4.50")
    assert "Messentgelt" not in estimated


def test_all_fourteen_areas_have_a_firm_rate_for_2026_and_none_for_2027():
    areas = BOOK.rates.keys(ElectricityGrid)
    assert len(areas) == 14
    assert all(BOOK.rates.on(ElectricityGrid, day("2026-12-31"), area) for area in areas)
    assert not any(BOOK.rates.on(ElectricityGrid, day("2027-01-01"), area) for area in areas)


def test_the_suppliers_metering_fee_replaces_the_ceiling():
    own = rules(policy="[bills]\nmetering_eur_per_month = 1")
    found = [amounts(settle_year(joint("2026-12-01", "2026-12-31"), 300, book))["Messentgelt"] for book in (BOOK, own)]
    assert found == ["2.40", "1.00"]


@pytest.mark.parametrize(
    ("town", "more", "levy"),
    [
        ("Kufstein", {}, "2.75"),  # 6 % of 41.70 + 4.16
        ("St. Anton am Arlberg", {}, "2.75"),
        ("Mürzzuschlag", {}, "1.38"),
        ("Kufstein", {"tariff": "avia-erdgas-floater"}, None),
        ("Klagenfurt", {}, None),
        ("Klagenfurt", {"grid": Grid.CALCULATED, "grid_area": "klagenfurt"}, "4.91"),
        ("Hallein", {"grid": Grid.CALCULATED, "grid_area": "salzburg"}, "1.14"),
        ("Judenburg", {"start": "2025-04-01", "end": "2025-04-30"}, None),
    ],
)
def test_a_municipal_levy_is_on_what_it_is_levied_on(town, more, levy):
    bill = settle_year(contract(**{"start": "2026-04-01", "end": "2026-04-30", "municipality": town} | more), 300, BOOK)
    assert [amount for text, amount in amounts(bill).items() if "Gebrauchsabgabe" in text] == [levy] * bool(levy)


def member(kind, named=None, grid=Grid.CALCULATED, months=("2026-02-01",)):
    """200 kWh of residual in February 2026, and 0.05 kWh covered in each of its 2,688 quarter-hours."""
    own = replace(joint("2026-02-01", "2026-02-28"), grid=grid)
    own = replace(own, terms=(replace(own.terms[0], community=named),))
    share = Share(kind, {day(month): flat_series(day(month), "0.05") for month in months})
    meter = MeterData(used(("2026-02-01", "2026-02-28", 200)).consumption, shares=[share])
    return bills(own, meter, "2026-03-05", BOOK)[0]


@pytest.mark.parametrize(
    ("kind", "more_grid", "more_levies"),
    [
        (Community.BUILDING, "0", "0"),
        (Community.LOCAL, "3.88", "0"),  # 134.4 kWh × 5.57 ct × 43 % = 3.22; losses 1.63 for 0.97
        (Community.REGIONAL, "6.05", "0"),
        (Community.CITIZENS, "8.15", "0.96"),  # tax 0.33 for 0.20; Förderbeitrag 1.95 for 1.17, and 0.12 for 0.07
    ],
)
def test_a_member_pays_the_residual_and_the_reduced_grid_on_its_share(kind, more_grid, more_levies):
    bill, alone = member(kind), member(None, months=())
    assert (bill.kwh, bill.total(LineKind.ENERGY), bill.covered[0].kwh) == (200, eur("27.80"), Decimal("134.4"))
    found = [bill.total(kind) - alone.total(kind) for kind in (LineKind.GRID, LineKind.LEVY)]
    assert found == [Decimal(more_grid), Decimal(more_levies)]


def test_calculated_grid_charges_need_the_kind_of_community_and_its_share():
    assert member(None, "local").net == member(Community.LOCAL).net
    assert member(None, grid=Grid.SEPARATE).covered[0].kwh == Decimal("134.4")
    with pytest.raises(Held, match="kind of energy community"):
        member(None)
    with pytest.raises(Held, match="share for 2026-02-01 to 2026-02-28"):
        member(None, "local", months=())


def test_a_form_stores_what_is_filled_in_and_leaves_the_rest_open(office):
    office.contract(start="2026-01-01", grid="calculated", grid_area="wien", interruptible="yes")
    forms = {one.kind.table: one for one in new_year.needed(office.database, 2027)}
    grid = forms["electricity_grid"]
    values = {"usage_ct": Decimal("3.1"), "loss_ct": Decimal("0.7"), "source": 'made "up"\\'}
    assert new_year.enter(office.database, 2027, {grid.id: values}, day("2026-12-20")).added == 1
    assert {one.kind.table for one in new_year.needed(office.database, 2027)} == forms.keys() - {"electricity_grid"}


def steps(page, heading):
    section = page.split(f"## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"(?:^|run `)teilbetrag ([^`\n]*)", section, re.MULTILINE)


def test_a_ledger_of_the_first_release_gets_through_the_new_year_by_the_manual(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "new-year.md").read_text(encoding="utf-8")
    (tmp_path / "ledger.db").write_bytes(lzma.decompress((ROOT / "tests/released/1.0.0/ledger.db.xz").read_bytes()))
    monkeypatch.chdir(tmp_path)

    def follow(heading, on):
        for line in steps(page, heading):
            office.run(line if line in ("upgrade", "check") else f"{line} --on {on}", status=(0, 3))

    with Office(tmp_path, init=False) as office:
        follow("In December", "2026-12-15")
        form = Path("rates-2027.toml")
        assert '"?"' in office.refused(f"import rates {form}")
        # The published figures are made up: they are the provisional ones, or else last year's.
        text = re.sub(r'"\?" (#.* ([\d.]+))$', r"\2 \1", form.read_text(encoding="utf-8"), flags=re.MULTILINE)
        form.write_text(text.replace('source = ""', 'source = "made up"'), encoding="utf-8")
        follow("When the rates are published", "2026-12-28")
        assert office.json("rates needed --year 2027")["rates"] == []
        follow("From January", "2027-01-06")

        office.run("contract end V0005 --until 2027-01-31 --on 2027-01-06")
        point = office.json("contract show V0005")["meter_point"]
        periods = (("2026-10-01", "2026-12-31", 700), ("2027-01-01", "2027-01-31", 300))
        office.load("consumption", [{"meter_point": point, "from": a, "to": b, "kwh": kwh} for a, b, kwh in periods])
        [bill] = office.json("bill run V0005 --dry-run --on 2027-02-06")["bills"]
        follow("From January", "2027-02-06")
        assert bill["gross"] in [one["gross"] for one in office.json("bill list")["bills"]]
        lines = {(one["text"], one["from"]): one["amount"] for one in bill["lines"]}
        assert (lines["Netznutzung", "2026-10-01"], lines["Netznutzung", "2027-01-01"]) == ("38.99", "17.94")
        assert [amount for (text, _), amount in lines.items() if text == "Messentgelt"] == ["7.20"]
        assert lines["Elektrizitätsabgabe", "2027-01-01"] == "4.50"
        assert not [one for one in office.json("missing --on 2027-02-06", (0, 3))["missing"] if one["kind"] == "rates"]
        assert office.json("bill verify")["differences"] == []


def test_an_update_keeps_the_suppliers_own_rates(office):
    own = '[[co2_price]]\nfrom = 2026-01-01\nto = 2026-12-31\nct_per_kwh = 1.005\nsource = "made up"\n'
    office.load("rates", own, "--replace")
    with office.database.writing("an earlier release", day("2026-01-01"), shared=True) as change:
        rulebooks.store(change, rulebooks.RATES, "federal", '[[vat]]\nfrom = 2000-01-01\npercent = 20\nsource = "UStG"')
    added = {(one["table"], one["from"]) for one in office.json("rates update")["changes"]}
    assert ("co2_price", "2027-01-01") in added
    with office.database.reading() as connection:
        assert rulebooks.load(connection).rates.on(Co2Price, day("2026-06-01")).ct_per_kwh == Decimal("1.005")
    assert office.json("rates update")["changes"] == []


@pytest.mark.parametrize(
    "own",
    [
        contract(start="2024-10-01", municipality="Wien"),
        joint("2025-06-01", None, "salzburg"),
        contract("avia-erdgas-floater", "2024-10-01", bonus="10-days"),
        contract(grid=Grid.IMPORTED, grid_area="linz"),
    ],
)
def test_a_quote_changes_only_on_the_days_that_instalments_look_at(own):
    months = [month.first for month in by_month(Period(own.start, day("2028-03-31")))]
    years = [price_year(own, Decimal(3000), Decimal(12), month, BOOK).instalment for month in months]
    changed = {month for month, (before, now) in zip(months[1:], pairwise(years), strict=True) if before != now}
    assert changed
    assert changed <= {*BOOK.change_days(own), *needs.estimate_days(own, BOOK)}
