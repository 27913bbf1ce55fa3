import doctest
import re
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pytest
from moneyed import Money

import teilbetrag
from teilbetrag import Held, Ledger, Market, Refused, quote, settle

DOC = Path(__file__).parents[1] / "docs" / "python-api.md"


def test_the_docs_list_exactly_the_public_names():
    assert sorted(set(re.findall(r"^\| `(\w+)[`(]", DOC.read_text(encoding="utf-8"), re.MULTILINE))) == sorted(
        teilbetrag.__all__
    )


def test_the_examples_in_the_docs_run(new_office, monkeypatch):
    with new_office(on_postgres=False) as office:
        office.contract(contract="V0001", end="2025-01-31")
        office.use(300, last="2025-01-31")
    Path(office.location).rename(office.folder / "teilbetrag.db")
    monkeypatch.chdir(office.folder)
    examples = "\n".join(re.findall(r"```pycon\n(.*?)```", DOC.read_text(encoding="utf-8"), re.DOTALL))
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(examples, {}, DOC.name, None, 0))
    assert result.attempted > 10
    assert result.failed == 0


def test_interval_values_are_settled_without_a_database():
    start = datetime(2026, 5, 31, 22, tzinfo=UTC)
    hours = [(start + timedelta(hours=n), start + timedelta(hours=n + 1)) for n in range(24)]
    day = {
        "first": date(2026, 6, 1),
        "last": date(2026, 6, 1),
        "profile": "H0",
        "intervals": [(*hour, "0.5") for hour in hours],
    }
    bill = settle("hall-spot-cap", **day, market=Market(spot=[(*hour, 80) for hour in hours]))
    assert [str(line.amount) for line in bill.lines] == ["1.20", "0.13"]  # 12 kWh at 10 ct, and a thirtieth of 4.00
    with pytest.raises(Held, match="no spot price"):
        settle("hall-spot-cap", **day)


def test_a_tariff_file_can_be_quoted(tmp_path):
    path = tmp_path / "own.toml"
    path.write_text(
        'id = "own"\nname = "Own"\ncommodity = "power"\n[[work_price]]\nfrom '
        '= 2025-01-01\nkind = "fixed"\nct_per_kwh = 10'
    )
    assert str(quote(path, kwh=1200, on=date(2025, 1, 1)).instalment) == "12.00"


def test_options_offers_and_registers_are_priced():
    folder, year = DOC.parents[1] / "examples" / "tariffs", {"first": date(2025, 9, 1), "last": date(2026, 8, 31)}
    plain, solar = (
        quote(folder / "example-discounts.toml", kwh=1000, on=year["first"], options=names) for names in ((), ["solar"])
    )
    assert solar.net - plain.net == 2
    offered = settle(folder / "example-offers.toml", **year, profile="H0", kwh=1000, signed=date(2025, 7, 31))
    assert offered.lines[0].unit_price == 15
    january = {"first": date(2026, 1, 1), "last": date(2026, 1, 31), "profile": "H0", "kwh": 300}
    assert settle(folder / "example-day-night.toml", **january, night_kwh=100).net == 28 + 10 + 3
    with pytest.raises(Refused, match="a part of kwh"):
        settle(folder / "example-day-night.toml", **january, night_kwh=301)


def test_floats_and_unknown_things_are_refused(tmp_path):
    with pytest.raises(TypeError, match="float"):
        quote("auri-one", kwh=3500.5, on=date(2025, 1, 1))
    with pytest.raises(Refused, match="auri-one"):
        quote("auri-two", kwh=3500, on=date(2025, 1, 1))
    with pytest.raises(Refused, match="no ledger"):
        Ledger(tmp_path / "none.db")


def test_series_of_floats_are_settled_like_rows_and_an_empty_value_is_a_gap():
    hours = pd.date_range("2026-03-29", "2026-03-30", freq="h", tz="Europe/Vienna", inclusive="left")  # 23 of them
    quarters = pd.date_range(hours[0], periods=92, freq="15min")
    day = {"first": date(2026, 3, 29), "last": date(2026, 3, 29), "profile": "H0"}
    market, values = Market(spot=pd.Series(80.0, hours)), pd.Series(0.1, quarters, dtype="float32")
    bill = settle("hall-spot-cap", **day, intervals=values, market=market)
    assert (str(bill.kwh), str(bill.lines[0].amount)) == ("9.200", "0.92")
    with pytest.raises(Held, match="no interval value"):
        settle("hall-spot-cap", **day, intervals=values.mask(quarters.hour == 7), market=market)
    with pytest.raises(Refused, match="time zone"):
        settle("hall-spot-cap", **day, intervals=values.tz_localize(None), market=market)
    with pytest.raises(Refused, match="neither hourly"):
        settle("hall-spot-cap", **day, intervals=values[::2], market=market)


def test_money_is_accepted_in_euros_only_and_offered_beside_the_decimals():
    january = {"first": date(2025, 1, 1), "last": date(2025, 1, 31), "profile": "H0", "kwh": 300}
    bill = settle("auri-one", **january, instalments_paid=Money("46.69", "EUR"))
    assert (bill.balance, bill.money.balance) == (Decimal("8.34"), Money("8.34", "EUR"))
    assert type(bill.balance) is Decimal
    with pytest.raises(Refused, match="not in EUR"):
        settle("auri-one", **january, instalments_paid=Money("46.69", "CHF"))
    with pytest.raises(TypeError, match="quantity"):
        quote("auri-one", kwh=Money("1", "EUR"), on=date(2025, 1, 1))


def test_frames_hold_exact_amounts_and_mark_what_is_reversed(office):
    office.contract(end="2025-01-31")
    office.contract(2)
    office.use(300, last="2025-01-31")
    office.intervals("0.5", "2025-01-01", "2025-01-02", number=2)
    office.bills("2025-02-10")
    office.run("bill reverse 2025-000001 --reason test --on 2025-02-11")
    office.bills("2025-02-12")
    ledger = Ledger(office.location)
    assert ledger.bills()["stands"].tolist() == [False, False, True]
    assert ledger.lines().query("stands")[["amount", "kwh"]].sum().tolist() == [Decimal("45.86"), Decimal(300)]
    assert ledger.open_items()["open"].tolist() == [Decimal("55.03")]
    assert ledger.contracts()["end"].isna().tolist() == [False, True]
    assert ledger.consumption()[["kwh", "method"]].to_numpy().tolist() == [[300, "operator"], [24, "some intervals"]]
    values = ledger.intervals("V2")
    assert (len(values), values.sum(), str(values.index[0])) == (48, Decimal(24), "2025-01-01 00:00:00+01:00")
    assert (ledger.bills(["V2"]).shape, len(ledger.intervals("V1"))) == ((0, 16), 0)
    with pytest.raises(Refused, match="V9"):
        ledger.lines(["V9"])
