"""K1 is signed in on 2026-01-20. V1 is billed for 2025, and the 560.28 of that bill are open."""

from decimal import Decimal

import pytest

from tests.bank.statements import OTHER_IBAN
from tests.builders import CUSTOMER_IBAN, meter_point
from tests.office import MANDATE
from tests.web.browser import text

NEW_HOME = {"street": "Neugasse 9", "postcode": "4040", "city": "Linz"}
SAME = {"customer": "K1", "name": "Muster 1", "email": "k1@kunden.example"}
ON = "--on 2026-01-20"


def shown(office, name, contract="V1"):
    return office.json(f"contract show {contract} {ON}").get(name)


def follow_ups(office):
    return [one["text"] for one in office.json(f"note list {ON}")["notes"]]


def test_all_accounts_are_shown_with_what_their_documents_ask(office, customer):
    office.contract(4, **SAME, account="A")
    office.contract(5, **SAME, account="A")
    page = text(customer.get("/portal/"))
    assert [page.count(words) for words in ("Vertrag V", "zahlen Sie gemeinsam", "Zu überweisen€ 560,28")] == [3, 1, 1]
    assert "16,6800" in text(customer.get("/portal/vertrag/V4")), "13.90 ct and 20 % VAT"


def test_an_address_changes_for_all_contracts_or_for_one_account(office, customer):
    office.contract(4, **SAME)
    assert "vier Ziffern" in text(customer.send("/portal/anschrift/V1", **NEW_HOME | {"postcode": "80331"}))
    assert "Telefonnummer" in text(customer.send("/portal/anschrift/V1", **NEW_HOME, phone="keines"))
    customer.do("/portal/anschrift/V1", **NEW_HOME, phone="0732 000000")
    customer.do("/portal/anschrift/V4", street="Platz 1", postcode="80331", city="München", country="DE", reach="hier")
    assert [shown(office, "street", one) for one in ("V1", "V4")] == ["Neugasse 9", "Platz 1"]
    assert [shown(office, name, "V4") for name in ("country", "site_street")] == ["DE", "Musterweg 1"]


def test_a_new_iban_amends_the_mandate(office, customer):
    office.contract(4, **SAME, **MANDATE)
    assert "Bitte bestätigen" in text(customer.send("/portal/bankverbindung/V4", iban=OTHER_IBAN))
    assert "EWR" in text(customer.send("/portal/bankverbindung/V4", iban="CH9300762011623852957", allowed="1"))
    assert "buchen künftig von" in text(customer.do("/portal/bankverbindung/V4", iban=OTHER_IBAN, allowed="1"))
    mandates = office.json("mandate list V4")["mandates"]
    assert [(one["reference"], one["iban"]) for one in mandates] == [("M1", CUSTOMER_IBAN), ("M1", OTHER_IBAN)]
    assert shown(office, "iban") == OTHER_IBAN


def test_a_move_ends_the_contract_and_leaves_the_rest_to_a_clerk(office, customer):
    ahead = customer.send("/portal/umzug/V1", last="31.1.2026", value="4200", **NEW_HOME)
    assert "liegt noch vor Ihnen" in text(ahead)
    preview = customer.send("/portal/umzug/V1", last="15.1.2026", value="4150", along="1", tenant="Folger", **NEW_HOME)
    assert shown(office, "end") is None
    assert "Bestätigung Ihres Auszugs" in text(customer.confirm(preview))
    assert (shown(office, "end"), shown(office, "street")) == ("2026-01-15", "Neugasse 9")
    assert "mitziehen. Nachmieter: Folger" in follow_ups(office)[0]
    assert "customer's own reading" in shown(office, "held")


def test_a_move_covers_all_contracts_of_the_home_unless_the_customer_says_otherwise(office, customer):
    office.contract(4, **SAME)
    office.contract(5, **SAME, site_street="Gartenweg 3", site_postcode="4020", site_city="Linz")
    assert "V4 endet" not in text(customer.send("/portal/umzug/V1", last="31.1.2026", reach="hier", **NEW_HOME))
    assert "same home: V4." in office.run(f"contract move V1 --until 2026-01-31 --dry-run {ON}").stdout
    customer.do("/portal/umzug/V1", last="31.1.2026", **NEW_HOME)
    assert [shown(office, "end", one) for one in ("V1", "V4", "V5")] == ["2026-01-31", "2026-01-31", None]


@pytest.mark.parametrize("last", ["30.11.2025", "5.1.2026"], ids=["billed", "over two weeks ago"])
def test_a_late_move_changes_no_bill_by_itself(office, customer, last):
    assert "prüfen wir" in text(customer.do("/portal/umzug/V1", last=last, value="3750", **NEW_HOME))
    assert (shown(office, "end"), shown(office, "billed_until")) == (None, "2025-12-31")
    assert "noch nicht eingetragen. Bitte prüfen. Zählerstand 3.750" in follow_ups(office)[0]


def test_notice_keeps_to_its_period_and_is_given_once(office, customer):
    assert "frühestens zum 03.02.2026" in text(customer.send("/portal/kuendigung/V1", until="2.2.2026"))
    assert "Stimmt das Jahr" in text(customer.send("/portal/kuendigung/V1", until="3.2.2062"))
    assert "Bestätigung Ihrer Kündigung" in text(customer.do("/portal/kuendigung/V1"))
    assert (shown(office, "end"), len(follow_ups(office))) == ("2026-02-03", 1)
    assert "endet schon am 03.02.2026" in text(customer.send("/portal/kuendigung/V1", until="31.3.2026"))
    assert "außerhalb Ihrer Belieferung" in text(customer.send("/portal/umzug/V1", last="31.3.2026", **NEW_HOME))


def test_asking_for_a_payment_plan_stops_a_households_reminders(office, customer):
    def reminded():
        return [one["contract"] for one in office.json("dunning run --dry-run --on 2026-02-10")["reminders"]]

    assert "V1" in reminded()
    assert "€ 560,28 in 4 Monatsraten" in text(customer.do("/portal/raten/V1", months="4"))
    assert "V1" not in reminded()
    assert "schon vor" in text(customer.send("/portal/raten/V1", months="6"))
    office.contract(4, **SAME)
    assert "nichts offen" in text(customer.send("/portal/raten/V4", months="6"))


def test_an_estate_changes_nothing_in_the_portal(office, customer):
    office.run(f"customer death K1 --date 2026-01-15 {ON}")
    assert "IBAN ändern" not in text(customer.get("/portal/"))
    assert "nur unser Kundenservice" in text(customer.send("/portal/bankverbindung/V1", iban=OTHER_IBAN, allowed="1"))


def test_a_reading_request_is_answered_for_day_and_night(office, customer):
    office.contract(4, **SAME)
    row = {"meter_point": meter_point(4), "meter": "Z4", "date": "2024-12-31", "reading": 100}
    office.load("readings", [row | {"register": "day"}, row | {"register": "night"}])
    assert "fehlt uns der Zählerstand" not in text(customer.get("/portal/"))
    office.run(f"reading request V4 {ON}")
    form = customer.follow(customer.get("/portal/"), "Zählerstand eingeben")
    assert "Nacht" in text(form)
    customer.send(form.request.path, value="2100", night="1100", day="20.1.2026")
    assert "fehlt uns der Zählerstand" not in text(customer.get("/portal/"))
    office.run(f"bill release V4 --reason geprüft {ON}")
    [bill] = office.json(f"bill run {ON}", 3)["bills"]
    assert (bill["to"], Decimal(bill["kwh"])) == ("2026-01-20", 3000)


def test_a_price_change_can_be_objected_to(office, customer):
    old = 'id = "fix"\nname = "Fix"\ncommodity = "power"\n'
    price = '[[work_price]]\nfrom = {}\nkind = "fixed"\nct_per_kwh = {}\n'
    office.run(f"import tariffs {office.file(old := old + price.format('2020-01-01', 14), 'fix.toml')}")
    office.contract(4, **SAME, tariff="fix")
    office.run(f"import tariffs {office.file(old + price.format('2026-03-15', 18), 'fix.toml')} {ON}")
    office.run("price-change announce fix --from 2026-03-15 --cause Einkauf --outside-cause --on 2026-01-15")
    start = customer.get("/portal/")
    assert "ändern sich am 15.03.2026. Sie können bis 12.02.2026 widersprechen" in text(start)
    customer.do(customer.follow(start, "Widersprechen").request.path)
    assert shown(office, "end", "V4") == "2026-06-30"
    assert "widersprechen" not in text(customer.get("/portal/"))
    assert "keine Preisänderung" in text(customer.send("/portal/widerspruch/V1"))
