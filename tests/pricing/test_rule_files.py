"""Setting up, and tariffs and rates as imported data."""

import pytest

from tests.builders import SUPPLIER
from tests.office import Office, stamps

TARIFF = """id = "own"
name = "Own"
commodity = "power"
billing = ["annual", "monthly"]
[[work_price]]
from = 2025-01-01
kind = "fixed"
ct_per_kwh = 10
"""


def entry(first, ct):
    return f'[[work_price]]\nfrom = {first}\nkind = "fixed"\nct_per_kwh = {ct}\n'


@pytest.fixture
def billed(office):
    office.load("tariffs", TARIFF)
    office.contract(tariff="own", billing="monthly")
    office.use(300, last="2025-01-31")
    assert office.bills("2025-02-05")[0]["net"] == "30.00"
    return office


def test_a_fixed_price_quote_needs_no_ledger(tmp_path):
    nowhere = Office(tmp_path, init=False)
    assert nowhere.json("quote auri-one --kwh 5000 --on 2024-09-21")["instalment"] == "65.07"
    assert "no ledger at" in nowhere.refused("account V1")
    assert list(tmp_path.iterdir()) == []


def test_init_refuses_bad_settings_and_a_second_time(tmp_path, office):
    bad = office.file(SUPPLIER.replace("AT70", "AT71") + "[dunning]\nletters = 1\ncolor = 1", "bad.toml")
    message = Office(tmp_path, init=False).refused(f"init --supplier {bad}")
    assert all(part in message for part in ("not a valid IBAN", "dunning.letters", "dunning.color: no such key"))
    assert list(tmp_path.iterdir()) == []
    assert "already holds a ledger" in office.refused(f"init --supplier {office.folder}/supplier.toml")


def test_a_file_that_is_no_database_is_named(tmp_path):
    (tmp_path / "ledger.db").write_text("contract,customer\n" * 20)
    assert "not a database" in Office(tmp_path, init=False).refused("check")


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (TARIFF + "fee_ct = 1,5\n", "line 9"),
        (TARIFF + "fee = 1", "work_price[1].fixed.fee: no such key"),
        (TARIFF + entry("2024-01-01", 9), "must start after"),
        (TARIFF.replace("= 10", "= nan"), "ct_per_kwh"),
        (TARIFF.replace('"fixed"', '"fix"'), "interval-spot"),
    ],
)
def test_a_faulty_tariff_is_refused_by_its_key(office, text, says):
    assert says in office.load("tariffs", text, status=1).stderr


def test_a_price_change_is_a_new_entry_for_unbilled_days(billed):
    message = billed.load("tariffs", TARIFF + entry("2025-01-20", 12), "--replace", status=1).stderr
    assert "would alter 2025-01-20 to 2025-01-31" in message
    assert "from 2025-02-01" in message
    billed.load("tariffs", TARIFF + entry("2025-02-01", 12))
    billed.use(300, "2025-02-01", "2025-02-28")
    assert billed.bills("2025-03-05")[0]["net"] == "36.00"
    assert [one["work_price"] for one in billed.json("prices own --from 2025-01 --to 2025-02")["prices"]] == [
        "10.0000",
        "12.0000",
    ]
    assert billed.json("bill verify") == {"verified": 2, "differences": []}


def test_a_changed_entry_needs_replace_and_the_same_file_changes_nothing(office):
    office.load("tariffs", TARIFF)
    assert "1 unchanged" in office.load("tariffs", office.run("tariff show own").stdout).stdout
    assert "--replace" in office.load("tariffs", TARIFF.replace("= 10", "= 11"), status=1).stderr
    office.load("tariffs", TARIFF.replace("= 10", "= 11"), "--replace")
    assert office.json("quote own --kwh 1000 --on 2025-01-01")["net"] == "110.00"


def test_next_years_rate_is_a_file_and_a_correction_names_the_bills(billed):
    levy = '[[municipal_levy]]\nmunicipality = "Linz"\nfrom = 2025-01-01\nenergy_percent = 5\nsource = "made up"'
    assert "2025-000001" in billed.load("rates", levy).stderr
    assert "1 unchanged" in billed.load("rates", levy).stdout
    assert "--replace" in billed.load("rates", levy.replace("= 5", "= 6"), status=1).stderr
    billed.load("rates", levy.replace("= 5", "= 6"), "--replace")
    assert billed.json("bill rebill V1 --on 2025-02-06")["bills"][1]["net"] == "31.80"
    assert "two rates for" in billed.load("rates", f"{levy}\n{levy}", status=1).stderr


def test_the_factor_is_the_weighted_mean_over_the_plain_one(office):
    # January costs 200 and weighs 3 a day, all other days cost 100 and weigh 1.
    hours = stamps("2025-01-01", "2025-12-31")
    office.load("spot", [{"start": a, "end": b, "eur_per_mwh": 200 if a < "2025-02" else 100} for a, b in hours])
    office.load(
        "profiles",
        [
            {"profile": "G3", "date": when, "weight": 3 if when < "2025-02" else 1}
            for when in {a[:10] for a, _ in hours}
        ],
    )
    found = office.json("tariff factor --year 2025 --profile G3")
    # (93 × 200 + 334 × 100) ÷ 427, and (31 × 200 + 334 × 100) ÷ 365
    assert (found["weighted_mean"], found["plain_mean"], found["factor"]) == ("121.7799", "108.4932", "1.1225")
    assert "no spot price for 2024-01-01" in office.refused("tariff factor --year 2024 --profile H0")


def test_market_data_of_decades_ahead_is_a_slip_of_the_year(office):
    future = {"product": "gas", "trade_date": "2045-01-02", "delivery_month": "2045-02", "eur_per_mwh": 30}
    weather = {"time": "2045-01-02T00:00+00:00", "station": 56, "tl_mittel": 3}
    for kind, row in (("futures", future), ("temperatures", weather)):
        assert "is years after" in office.load(kind, [row], "--on 2026-01-05", status=1).stderr


def test_the_tariffs_of_a_folder_are_counted_one_by_one(office):
    (office.folder / "own").mkdir()
    for name in ("auri-one", "hall-float"):
        office.file(office.run(f"tariff show {name}").stdout, f"own/{name}.toml")
    assert office.json(f"import tariffs {office.folder / 'own'}")["read"] == 2
