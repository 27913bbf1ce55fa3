import doctest
import re
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest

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


def test_floats_and_unknown_things_are_refused(tmp_path):
    with pytest.raises(TypeError, match="float"):
        quote("auri-one", kwh=3500.5, on=date(2025, 1, 1))
    with pytest.raises(Refused, match="auri-one"):
        quote("auri-two", kwh=3500, on=date(2025, 1, 1))
    with pytest.raises(Refused, match="no ledger"):
        Ledger(tmp_path / "none.db")
