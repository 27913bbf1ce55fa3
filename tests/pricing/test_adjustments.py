"""Discounts, options, offers and phases, and fees beside feed-in."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from billing.contracts.contract import Billing, FeedInVat, Terms
from billing.errors import Refused
from billing.money import eur
from billing.pricing import conditions
from billing.pricing.lines import LineKind
from billing.pricing.product import product
from billing.pricing.quotes import planned_work_price, price_year, quote
from tests.builders import bills, contract, day, days, example, meter_point, rules, settle_year, used

FIX = 'id = "own"\nname = "Own"\ncommodity = "power"\nbilling = ["annual", "monthly"]\n'
FIX += '[[work_price]]\nfrom = 2019-01-01\nkind = "fixed"\nct_per_kwh = 10\n'
BOOK = rules(tariffs=map(example, ("discounts", "half-price", "offers")), policy="[bills]\nmerge_months = true")


def adjusted(*keys, head=FIX, **more):
    return rules(tariffs=[head + '[[adjustment]]\nname = "Rabatt"\n' + "\n".join(keys)], **more)


def amounts(bill):
    return {line.text: (line.kind, str(line.amount)) for line in bill.lines}


def test_half_the_work_price_costs_the_published_amount():
    assert quote("example-half-price", Decimal(3500), day("2025-06-01"), BOOK).gross == eur("411.84")
    assert settle_year(contract("example-half-price"), 3500, BOOK).gross == eur("411.84")


def test_each_adjustment_has_a_line_of_its_own():
    own = contract("example-discounts", online=True)
    bill = settle_year(replace(own, terms=(replace(own.terms[0], options=("solar",)),)), 3600, BOOK)
    assert amounts(bill) == {
        "Arbeitspreis": ("energy", "432.00"),
        "Grundpreis": ("base_fee", "54.00"),
        "Rabatt im ersten Jahr": ("bonus", "-90.00"),
        "Sonnenstrom": ("energy", "7.20"),
        "Online-Rabatt": ("bonus", "-12.00"),
        "Willkommensbonus": ("bonus", "-36.50"),
    }
    assert sum(line.quantity for line in bill.lines if line.is_work) == bill.kwh == 3600


def test_a_one_time_bonus_is_earned_by_days_and_adds_up_over_monthly_bills():
    left = settle_year(contract("example-discounts", end="2025-04-10"), 1000, BOOK)
    assert amounts(left)["Willkommensbonus"] == ("bonus", "-10.00")
    book = adjusted("once_eur = -100", "until_month = 12")
    monthly = bills(
        contract("own", "2025-01-20", billing="monthly"), used(("2025-01-20", "2026-03-31", 3500)), "2026-04-02", book
    )
    assert sum(bill.total(LineKind.BONUS) for bill in monthly) == -100


def test_a_discount_holds_on_the_days_of_its_conditions():
    own = contract("own", end="2025-01-31")
    own = replace(own, terms=(*own.terms, Terms(day("2025-01-11"), "own", Billing.ANNUAL, e_billing=True)))
    meter = used(("2025-01-01", "2025-01-10", 100), ("2025-01-11", "2025-01-31", 150))
    for keys, expected in (
        (("ct_per_kwh = -2", 'when = "e-billing"'), "-3.00"),
        (("percent = 10", 'unless = "e-billing"'), "1.00"),
        (("eur_per_year = -37.20", "until = 2025-01-10"), "-1.00"),
        (("free_days = 73", "from = 2025-01-11"), "-3.00"),
    ):
        assert amounts(bills(own, meter, "2025-02-02", adjusted(*keys))[0])["Rabatt"][1] == expected
    for keys in ("signed_until = 2024-12-31", "from_month = 2", 'option = "solar"', 'when = ["e-billing", "mandate"]'):
        assert "Rabatt" not in amounts(bills(own, meter, "2025-02-02", adjusted("percent = -5", keys))[0])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("percent = -5\nct_per_kwh = -1", "exactly one"),
        ("once_eur = -5", "over a term"),
        ("percent = -5\nfrom_month = 13\nuntil_month = 12", "never hold"),
        ('percent = -5\nwhen = "rain"', "must be one of"),
    ],
)
def test_a_senseless_adjustment_is_refused(keys, cause):
    with pytest.raises(Refused, match=cause):
        adjusted(keys)


def test_an_unknown_option_is_refused():
    own = contract("example-discounts")
    own = replace(own, terms=(replace(own.terms[0], options=("sloar",)),))
    assert 'Did you mean "solar"' in dict(conditions.faults(own, BOOK))["options"]


def test_the_end_of_a_discount_is_announced_in_gross_euros_and_raises_the_instalment():
    own = contract("example-half-price", kwh=3500)
    [change] = product(own, day("2025-06-01"), BOOK).changes
    assert (change.first, change.before, change.after) == (day("2026-01-01"), eur("411.84"), eur("769.68"))
    assert change.first in BOOK.change_days(own)
    assert price_year(own, Decimal(3500), Decimal("17.04"), day("2026-01-05"), BOOK).instalment == eur("64.14")


@pytest.mark.parametrize(
    ("signed", "ct"), [("2025-05-31", "16"), ("2025-07-31", "15"), ("2025-08-01", "18.5"), (None, "18.5")]
)
def test_the_signing_date_picks_the_offer_and_the_next_phase_follows(signed, ct):
    own = contract("example-offers", "2025-09-15", signed=signed and day(signed))
    prices = [BOOK.work_price(own, day(when)).ct_per_kwh for when in ("2026-09-14", "2026-09-15")]
    assert prices == [Decimal(ct), 16]
    planned = [planned_work_price(own, Decimal(ct), own.start, day(due), BOOK) for due in ("2026-09-05", "2026-10-05")]
    assert planned == prices


def test_a_phase_can_end_on_a_date_and_set_the_base_fee():
    offer = "[[offer]]\nfrom = 2025-01-01\n[[offer.phase]]\nuntil = 2025-03-31\nbase_fee = { eur = 1 }\n"
    offer += "[[offer.phase]]\nuntil_month = 6\nbase_fee = { eur = 2 }\n[[base_fee]]\nfrom = 2019-01-01\neur = 5\n"
    bill = settle_year(contract("own"), 3000, rules(tariffs=[FIX + offer]))
    assert bill.total(LineKind.BASE_FEE) == 3 * 1 + 3 * 2 + 6 * 5


def test_a_guarantee_can_end_on_a_date():
    text = FIX + '[[work_price]]\nfrom = 2026-06-01\nkind = "fixed"\nct_per_kwh = 12\n'
    book, own = rules(tariffs=[text + "[terms]\nprice_guarantee_until = 2027-03-30"]), contract("own", "2026-03-01")
    assert [book.work_price(own, day(when)).ct_per_kwh for when in ("2027-03-30", "2027-03-31")] == [10, 12]


def test_the_social_tariff_starts_from_the_discounted_price():
    upper = '[[social_upper_reference]]\nfrom = 2026-04-01\nct_per_kwh = 12\nsource = "made up"'
    own = contract("own", "2026-04-01", end="2026-04-30")
    own = replace(own, terms=(replace(own.terms[0], social_tariff=True),))
    assert settle_year(own, 200, adjusted("ct_per_kwh = -2", rates=upper)).net == eur("12.00")


def test_feed_in_can_cost_money_and_only_its_fee_carries_vat():
    head = FIX.replace("billing", "feed_in = true\nbilling") + "[[base_fee]]\nfrom = 2019-01-01\neur = 4.79\n"
    own = contract("own", end="2025-01-31", billing="monthly", feed_in=FeedInVat.SMALL_BUSINESS)
    bill = settle_year(own, 200, adjusted("ct_per_kwh = 1", head=head))
    assert (bill.net, bill.vat, bill.gross) == (eur("-17.21"), eur("0.96"), eur("-16.25"))
    assert settle_year(own, 200, rules(tariffs=[head.replace("= 10", "= -0.5")])).net == eur("5.79")
    with pytest.raises(Refused, match="only a feed-in tariff"):
        rules(tariffs=[FIX.replace("= 10", "= -0.5")])


def test_months_at_one_price_are_one_line_until_a_levy_changes():
    book = rules(policy="[bills]\nmerge_months = true")
    [line] = [line for line in settle_year(contract(), 3050, book).lines if line.is_work]
    assert (line.amount, len(line.pieces()), sum(one.kwh for one in line.pieces())) == (eur("423.95"), 12, 3050)
    vienna = settle_year(contract(start="2025-07-01", municipality="Wien"), 3050, book)
    periods = [line.period for line in vienna.lines if line.is_work]
    assert periods == [days("2025-07-01", "2026-02-28"), days("2026-03-01", "2026-06-30")]


def test_the_discount_for_power_and_gas_holds_while_both_are_supplied(office):
    office.load("tariffs", FIX + '[[adjustment]]\nname = "Kombi"\neur_per_month = -2\nwhen = "power-and-gas"\n')
    office.settings("[bills]\nmerge_months = true")
    office.contract(tariff="own")
    gas = {"tariff": "avia-erdgas-floater", "profile": "PK", "customer": "K1", "name": "Muster 1"}
    office.contract(2, **gas, email="k1@kunden.example", start="2025-10-01", meter_point=meter_point(2))
    office.use(3000)
    assert office.bills("2026-01-10")[0]["net"] == "294.00"
    office.run("contract end V2 --until 2025-11-30 --override --reason test --on 2026-01-11")
    assert office.json("bill verify")["differences"] == []
    assert office.json("bill rebill V1 --on 2026-01-12")["bills"][-1]["net"] == "296.00"
