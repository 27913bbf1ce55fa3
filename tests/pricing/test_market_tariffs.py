"""The mechanisms of the Austrian market's tariffs can be written. Each case prices 3,000 kWh in June 2026, by hand."""

import re
from decimal import Decimal
from pathlib import Path

import pytest

from backoffice.pricing.tariffs import explained
from billing.pricing import warnings
from billing.pricing.raising import raised
from billing.pricing.tariff import Tariff
from billing.toml import parse
from tests.builders import day, example, rules, sources
from tests.office import Office, contract_row

MONTHS = [f"{year}-{month:02}" for year in (2025, 2026) for month in range(1, 13)]
MARKET = sources(
    series={"reference": dict.fromkeys(MONTHS, 8), "oespi": dict.fromkeys(MONTHS, 110), "vpi": {"2026": 126}}
)
MARKET.futures_prices.update(
    {("power_peak", key[1]): dict.fromkeys(days, Decimal(120)) for key, days in list(MARKET.futures_prices.items())}
)
BOOK = rules(MARKET)


def work(kind, keys):
    return f'[[work_price]]\nfrom = 2026-01-01\nkind = "{kind}"\n' + keys.replace("; ", "\n") + "\n"


def fixed(ct):
    return work("fixed", f"ct_per_kwh = {ct}")


def formula(text):
    return work("formula", f'formula = "{text}"')


def fee(eur, more=""):
    return f"[[base_fee]]\nfrom = 2026-01-01\neur = {eur}\n{more}\n"


def yearly(eur):
    return fee(eur, 'per = "year"')


def less(*each):
    return "".join('[[adjustment]]\nname = "Rabatt"\n' + keys.replace("; ", "\n") + "\n" for keys in each)


def zone(keys, name="Zone"):
    return f'[[work_price.zones]]\nname = "{name}"\n' + keys.replace("; ", "\n") + "\n"


def tariff(text):
    return parse(Tariff, f'id = "own"\nname = "Own"\ncommodity = "power"\n{text}', "own.toml")


FEED_IN, GROSS = "feed_in = true\n", "includes_vat_percent = 20"
BASE_AND_PEAK = "round(0.95 * round(futures(power, to_day=22), 2) + 0.05 * round(futures(power_peak, to_day=22), 2), 2)"
CHAIN = 'indexation = { index = "0.8 * futures(power) + 0.2 * futures(power_peak)", on = "monthly" }'
OFFER = "[[offer]]\nfrom = 2026-06-01\n"
OFFER += '[[offer.phase]]\nuntil_month = 12\nwork_price = { kind = "fixed", ct_per_kwh = 14.92 }\n'
CASES = {
    "fixed": (fixed("9.80") + yearly(20), "314.00"),
    "guaranteed to a date": (
        fixed("7.99") + fee("5.04", GROSS) + "[terms]\nprice_guarantee_until = 2027-03-30",
        "290.10",
    ),
    "online discounts": (
        fixed("12.4167")
        + yearly("46.20")
        + less('eur_per_year = -9.96; when = "e-billing"', 'eur_per_year = -5.04; when = "mandate"'),
        "403.70",
    ),
    "by month of signing": (fixed(20) + yearly(72) + OFFER, "519.60"),
    "bonus to a date": (
        fixed("17.85") + yearly("62.40") + less("ct_per_kwh = -2.95; until = 2027-12-31; signed_until = 2026-12-31"),
        "509.40",
    ),
    "hourly with a mark-up": (
        work("interval-spot", 'markup_percent = 3; markup_on = "absolute"; fee_ct = 1.50') + fee("4.79"),
        "411.48",
    ),
    "quarter-hourly": (work("interval-spot", "minutes = 15; fee_ct = 1.49") + fee(2), "368.70"),
    "daily": (work("interval-spot", "minutes = 1440; fee_ct = 1.20; without_intervals_ct = 15"), "336.00"),
    "hourly with an option": (
        work("interval-spot", "markup_percent = 7; fee_ct = 1.42") + less('ct_per_kwh = -0.2; option = "mix"'),
        "363.60",
    ),
    "spot mean": (work("spot-mean", "factor = 1.10; fee_ct = 1.43"), "372.90"),
    "hourly feed-in": (FEED_IN + work("interval-spot", "markup_percent = -20"), "-240.00"),
    "base and peak": (formula(f"{BASE_AND_PEAK} / 10") + fee("5.33"), "366.96"),
    "first ten trading days": (formula("futures(power, first=10) / 10 * 1.02"), "306.00"),
    "chained with a cap": (work("indexed", f"ct_per_kwh = 5.28; cap_ct = 6.50; {CHAIN}") + fee("2.50"), "188.40"),
    "weighted by H0": (formula("spot(H0) / 10 + 3.00"), "390.00"),
    "a least deduction": (FEED_IN + formula("reference - max(0.15 * reference, 1.4 * vpi / 120)"), "-195.90"),
    "an index": (FEED_IN + formula("7.0 * oespi / 100"), "-231.00"),
    "first-year discount": (fixed("12.38") + yearly(54) + less("ct_per_kwh = -2.48; until_month = 12"), "351.00"),
    "for a binding, with free days": (
        fixed("13.0595") + less("ct_per_kwh = -3.0695; until_month = 12", 'free_days = 2; when = "mandate"'),
        "297.55",
    ),
    "by time of day": (
        formula("futures(power) / 10")
        + zone('hours = ["07:00-09:00", "17:00-23:00"]; formula = "price * 1.4"; share_percent = 50'),
        "360.00",
    ),
    "day and night": (fixed("6.347") + zone('register = "night"; ct_per_kwh = 4.407; share_percent = 50'), "161.32"),
    "a band and free days": (
        fixed("16.90")
        + zone("up_to_kwh = 1500; ct_per_kwh = 10")
        + yearly(30)
        + less('free_days = 3; when = "mandate"'),
        "430.18",
    ),
    "feed-in with a fee": (
        FEED_IN
        + work("interval-spot", 'markup_percent = -19; markup_on = "absolute"')
        + fee("4.79")
        + less('eur_per_month = -4.79; option = "paid"'),
        "-185.52",
    ),
}


@pytest.mark.parametrize(("text", "net"), CASES.values(), ids=CASES)
def test_a_model_year(text, net):
    found = explained(tariff(text), BOOK, day("2026-06-01"), Decimal(3000))
    assert (found.year.net, found.warnings) == (Decimal(net), [])


@pytest.mark.parametrize(("text", "net"), CASES.values(), ids=CASES)
def test_a_what_if_raises_every_kind_of_price(text, net):
    higher = raised(tariff(text), day("2026-03-01"), ct=Decimal(1), eur_per_month=Decimal(1), market=BOOK.market)
    more = explained(higher, BOOK, day("2026-06-01"), Decimal(3000)).year.net - Decimal(net)
    # An offer keeps its price, and free days and a zone's factor pass on a share of the raise.
    expected = 12 + (0 if higher.offer else -30 if higher.feed_in else 36 if "price * 1.4" in text else 30)
    assert abs(more - expected) <= (Decimal("0.25") if "free_days" in text else 0)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("".join(fixed(ct).replace("-01-01", f"-0{ct}-01") for ct in (1, 2, 3)), "never runs out"),
        (fixed(1) + fixed(2).replace("2026", "2027") + "[terms]\nprice_guarantee_months = 12", "[[offer]]"),
        (work("futures", f'product = "power"; fixing_days = {list(range(1, 23))}'), "from_day=1, to_day=22"),
    ],
)
def test_a_file_that_probably_means_something_else_is_accepted_with_a_warning(text, warning):
    [found] = warnings.of_tariff(tariff(text))
    assert warning in found


def test_every_part_in_the_manual_is_valid():
    page = (Path(__file__).parents[2] / "docs" / "tariffs.md").read_text(encoding="utf-8")
    parts = [part for part in re.findall(r"```toml\n(.*?)```", page, re.DOTALL) if part.startswith("[[")]
    assert len(parts) == 6
    assert all(tariff(fixed(10) + part).id for part in parts)


def test_a_file_is_checked_without_a_ledger(tmp_path):
    nowhere = Office(tmp_path, init=False)
    said = nowhere.run(f"tariff check {nowhere.file(example('half-price'), 'own.toml')} --on 2025-06-01").stdout
    assert all(part in said for part in ("-50 % of the work price, in contract months 1 to 12", "411.84", "769.68"))
    assert (
        "list_price has no value"
        in nowhere.run(f"tariff check {nowhere.file(example('price-list'), 'own.toml')}").stdout
    )


def test_a_retired_tariff_keeps_its_contracts_and_takes_no_new_ones(office):
    office.contract()
    retired = office.json("tariff retire auri-one --unused-shipped --on 2025-06-01")["tariffs"]
    assert (len(retired), office.json("tariff list")["tariffs"]) == (6, [])
    assert "is retired" in office.load("contracts", [contract_row(2, start="2025-07-01")], status=1).stderr
    office.use(3000)
    assert len(office.bills("2026-01-10")) == 1
    office.run("tariff restore auri-one")
    office.contract(2, start="2025-07-01")


def test_an_offer_cannot_be_slipped_under_a_signed_contract(office):
    office.load("tariffs", text := example("offers"))
    office.contract(tariff="example-offers", start="2025-10-01", signed="2025-09-10")
    later = (
        '[[offer]]\nfrom = {}\n[[offer.phase]]\nuntil_month = 12\nwork_price = {{ kind = "fixed", ct_per_kwh = 22 }}\n'
    )
    assert "what contract V1 signed for" in office.load("tariffs", text + later.format("2025-09-01"), status=1).stderr
    office.load("tariffs", text + later.format("2025-09-11"))
