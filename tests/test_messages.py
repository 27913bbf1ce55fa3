import ast
import pickle
import subprocess
import sys
from decimal import Decimal

import pytest

from backoffice.web import wording
from billing import messages
from billing.errors import Fault
from billing.messages import german, listing, msg
from tests.builders import SUPPLIER, day, days
from tools import catalogue

GAP = msg(
    "station {station} has no temperatures for {days}. Import them and run again.",
    station="{56}",
    days=days("2025-01-01", "2025-01-31"),
)


def test_every_message_and_help_text_has_its_german_with_the_same_values():
    known = {one.id: one.string for one in catalogue.load(messages.CLERKS) if one.id}
    assert sorted(catalogue.wanted() ^ {english for english, own in known.items() if own}) == [], "run `make messages`"
    assert [english for english, own in known.items() if catalogue.fields(english) != catalogue.fields(own)] == []
    assert [english for english, own in known.items() if english.count("|") != own.count("|")] == []
    for one in catalogue.load(messages.CUSTOMERS):
        assert not one.id or (one.id in known and catalogue.fields(one.string) <= catalogue.fields(one.id))


@pytest.mark.parametrize("name", [messages.CLERKS, messages.CUSTOMERS, "click"])
def test_the_compiled_catalogue_is_that_of_the_source(name):
    assert (catalogue.FOLDER / f"{name}.mo").read_bytes() == catalogue.compiled(catalogue.load(name))


def test_every_template_is_a_literal_and_gets_exactly_its_values():
    calls = [
        (path.name, node)
        for path in catalogue.SOURCE
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "msg"
    ]
    assert len(calls) > 500
    for name, call in calls:
        assert isinstance(call.args[0], ast.Constant), f"{name}:{call.lineno}"
        given = {keyword.arg for keyword in call.keywords}
        assert None in given or given == catalogue.fields(call.args[0].value), f"{name}:{call.lineno}"


def test_a_message_is_its_english_text_and_a_users_braces_stay_text():
    assert GAP == "station {56} has no temperatures for 2025-01-01 to 2025-01-31. Import them and run again."
    assert german(GAP).startswith("Für die Station {56} fehlen die Temperaturen von 01.01.2025 bis 31.01.2025.")


def test_numbers_are_written_the_austrian_way_and_what_an_option_takes_is_not():
    said = msg(
        "{contract} is billed until {until}, which includes {day}. Use --from {first}.",
        contract="1.5",
        until=day("2025-12-31"),
        day=day("2025-12-01"),
        first=day("2026-01-01"),
    )
    assert (
        german(said) == "1.5 ist bis 31.12.2025 abgerechnet, also auch der 01.12.2025. Verwenden Sie --from 2026-01-01."
    )
    assert german(listing([Decimal("3000.000"), Decimal("13.9000")], " ")) == "3000 13,9000"


def test_a_message_survives_storage_and_another_process_and_old_plain_text_stays_readable():
    nested = Fault("a.csv", 3, "kwh", GAP).message
    for again in (messages.from_text(messages.to_text(nested)), pickle.loads(pickle.dumps(nested))):
        assert (again, german(again)) == (nested, german(nested))
    for old in ("no consumption for 2025-01-01 to 2025-01-31.", '["odd"].csv', ""):
        assert german(messages.from_text(old)) == old


def test_a_customer_never_reads_advice_for_clerks():
    assert wording.for_customer(GAP) == wording.UNTOLD


def test_a_stored_hold_names_the_rate_that_lacks_in_either_language(office, monkeypatch):
    office.contract(grid="calculated", grid_area="linz")
    office.use(3000)
    office.bills("2026-01-10", status=3)
    assert "no electricity_flat_fee rate for 2025-01-01 to 2025-12-31" in office.run("bill held").output
    assert (
        "Netzpauschale (electricity_flat_fee): Der Satz fehlt für 01.01.2025"
        in office.run("--lang de bill held").output
    )
    monkeypatch.setenv("TEILBETRAG_LANG", "de")
    assert office.json("bill held")["held"][0]["reason"].startswith("no electricity_flat_fee rate")
    assert office.refused("account V9") == "Fehler: Den Vertrag „V9“ gibt es nicht.\n"
    assert all(word in office.run("--help").output for word in ("Aufruf:", "Der Datenbestand", "Beispiel:"))
    monkeypatch.delenv("TEILBETRAG_LANG")
    assert all(word in office.run("--help").output for word in ("Usage:", "The ledger", "Example:"))


def test_a_stored_derivation_is_worded_when_it_is_shown(office):
    office.contract()
    office.use(3000)
    office.bills("2026-01-10")
    assert "price: fixed price, in force from 2024-09-21" in office.run("bill explain 2026-000001").output
    assert "Preis: Fixpreis, gültig ab 21.09.2024" in office.run("--lang de bill explain 2026-000001").output


def test_the_fault_of_a_logo_is_worded_in_german(office):
    office.file("no picture", "logo.png")
    settings = office.file(SUPPLIER + 'logo = "logo.png"', "supplier.toml")
    said = office.refused(f"--lang de import supplier {settings}")
    assert "Logo „logo.png“: Das Logo ist keine lesbare PNG- oder JPEG-Datei." in said


def test_a_users_own_db_module_is_named_as_the_cause(tmp_path):
    (tmp_path / "db.py").write_text("")
    (tmp_path / "script.py").write_text("import teilbetrag")
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert f'needs its own package "db", but Python finds {tmp_path / "db.py"}' in done.stderr
