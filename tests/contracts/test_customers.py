import pytest

from billing.contracts.spelling import folded
from tests.builders import CUSTOMER_IBAN, meter_point
from tests.office import MANDATE, contract_row

NEW_IBAN = "AT611904300234573201"


@pytest.mark.parametrize(
    "spellings",
    ["Spätmelder Spaetmelder SPATMELDER", "Maier Mayr Meyer", "Dvořák Dvorak", "Hauptstraße Hauptstr.", "Weiß Weiss"],
)
def test_spellings_of_one_name_are_alike(spellings):
    assert len(set(map(folded, spellings.split()))) == 1


@pytest.fixture(scope="module")
def town(new_office):
    with new_office() as office:
        first = {"contract": "V1004", "name": "Anna Spätmelder", "street": "Hauptstraße 1", "phone": "+43 664 1234567"}
        rows = [contract_row(1, **first, **MANDATE), contract_row(2, street="Hauptstraße 12", end="2025-03-31")]
        office.load("contracts", [*rows, contract_row(3, start="2026-01-01", tariff="hall-float")])
        office.read(("2024-12-31", 0), meter="1SAG-778899")
        office.run("customer change K1 --name 'Anna Neuhaus'")
        yield office


@pytest.mark.parametrize(
    "text",
    [
        *("spaetmelder", "Neuhaus Anna", "1004", "Hauptstr. 1 Linz", "778899", "1sag 778899", "k1@kunden.example"),
        *("0664/123 45 67", "+436641234567", " ".join(CUSTOMER_IBAN[at : at + 4] for at in range(0, 20, 4))),
    ],
)
def test_the_search_finds_what_a_caller_can_tell(town, text):
    assert [one["contract"] for one in town.json(f"contract find '{text}'")["contracts"]] == ["V1004"]


def test_a_wildcard_finds_nothing(town):
    assert town.json("contract find %")["contracts"] == []


def test_lists_are_filtered_paged_and_saved(town):
    def listed(options):
        page = town.json(f"contract list --on 2025-06-01 {options}")
        return [one["contract"] for one in page["contracts"]], page["after"]

    assert listed("--limit 2") == (["V1004", "V2"], "V2")
    assert listed("--limit 2 --after V2") == (["V3"], None)
    assert [listed(f"--state {state}")[0] for state in ("active", "ended", "coming")] == [["V1004"], ["V2"], ["V3"]]
    assert listed("--tariff auri-one --text hauptstrasse --state ended") == (["V2"], None)
    town.run(f"contract list --tariff hall-float --csv {town.folder}/list.csv")
    assert (town.folder / "list.csv").read_text("utf-8").splitlines()[1].startswith("V3;K3;Muster 3;")


def test_address_and_iban_change_once_for_all_contracts(office):
    second = contract_row(1, contract="V2", meter_point=meter_point(2), **MANDATE)
    office.load("contracts", [contract_row(1, **MANDATE, salutation="Sehr geehrte Frau Muster"), second])
    office.run("instalments run --on 2025-02-05")
    office.run(f"customer change K1 --name Neu --street 'Neuweg 2' --iban {NEW_IBAN} --on 2025-02-06")
    for contract in ("V1", "V2"):
        shown = office.json(f"contract show {contract}")
        assert (shown["street"], shown["site_street"], shown["iban"]) == ("Neuweg 2", "Musterweg 1", NEW_IBAN)
        assert "salutation" not in shown
    office.run(f"debit run --out {office.folder} --on 2025-02-20")
    assert office.sql("SELECT DISTINCT iban FROM bank_orders") == [(NEW_IBAN,)]
    assert office.json("customer show K1")["former_names"] == ["Muster 1"]
    assert "not a valid IBAN" in office.refused("customer change K1 --iban AT00")


def test_notes_follow_ups_and_one_history(office):
    office.contract(1)
    office.run("instalments run --on 2025-01-05")
    office.pay("46.69", "2025-01-06")
    office.run("note add V1 'Ruft zurück' --due 2025-02-01 --on 2025-01-07")
    assert office.json("note list --on 2025-01-31")["notes"] == []
    [due] = office.json("note list --on 2025-02-01")["notes"]
    office.run(f"note done {due['id']} --on 2025-02-01")
    assert office.json("note list --all")["notes"] == []
    history = [one for one in office.json("customer history K1")["history"] if one["kind"] != "change"]
    assert [one["kind"] for one in history] == ["note", "payment", "document"]


def test_old_documents_are_kept_with_the_contract_that_their_name_starts_with(office):
    office.load("contracts", [contract_row(1), contract_row(12)])
    (folder := office.folder / "old").mkdir()
    (folder / "V12_2024.pdf").write_bytes(b"%PDF-1.4 made up")
    for _ in range(2):
        office.run(f"contract attach {folder}")
    [kept] = office.json("customer show K12")["attachments"]
    office.run(f"contract attachment {kept['id']} --out {office.folder}/back.pdf")
    assert (office.folder / "back.pdf").read_bytes() == b"%PDF-1.4 made up"
    (folder / "V123.pdf").write_bytes(b"%PDF-1.4")
    assert "V123.pdf: neither" in office.refused(f"contract attach {folder}")


def test_split_names_a_payer_and_an_address_abroad_are_read(office):
    site = {"Anlage Straße": "Seeweg", "Anlage Hausnummer": "3", "Anlage PLZ": "4020", "Anlage Ort": "Linz"}
    more = {"Vorname": "Anna", "Hausnummer": "12", "Land": "Deutschland", "Kontoinhaber": "Otto Zahler"}
    row = contract_row(1, name="Müller", street="Ring", postcode="80331", city="München", **site, **more)
    for _ in range(2):
        office.load("contracts", [row])
    shown = office.json("contract show V1")
    assert [shown[name] for name in ("name", "street", "country", "site_street", "account_holder")] == [
        "Anna Müller",
        "Ring 12",
        "DE",
        "Seeweg 3",
        "Otto Zahler",
    ]


@pytest.mark.parametrize(
    ("cells", "says"),
    [
        ({"postcode": "Linz", "city": "4020"}, "no postcode"),
        ({"start": "2052-01-01"}, "Is the year right?"),
        (MANDATE | {"mandate_date": "2098-10-01"}, "Is the year right?"),
        ({"annual_kwh": "3.800"}, "thousands"),
        ({"order_reference": "A" * 256}, "characters"),
        ({"country": "DE"}, "postal address abroad"),
        ({"billed_until": "2025-06-30", "dunning_level": 1}, "needs an opening_balance"),
    ],
)
def test_a_damaged_row_is_refused(town, cells, says):
    assert says in town.load("contracts", [contract_row(9, **cells)], "--on 2026-01-01", status=1).stderr


def test_a_number_that_has_lost_its_zeros_is_no_new_customer(office):
    office.contract(1, customer="000123")
    assert "only by leading zeros" in office.load("contracts", [contract_row(2, customer="123")], status=1).stderr


def test_the_changes_file_passes_over_no_change(town):
    assert "accounts join" in town.load("changes", [{"contract": "V2", "Vertragskonto": "K2"}], status=1).stderr
