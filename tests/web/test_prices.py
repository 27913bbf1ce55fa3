"""Tariffs, price changes, legal rates, and slips of the year."""

from io import BytesIO

from lxml import html

from tests.web.browser import cells, text

FIX = 'id = "fix"\nname = "Fix"\ncommodity = "power"\n'
FIX += '[[work_price]]\nfrom = 2020-01-01\nkind = "fixed"\nct_per_kwh = 14.50\n'
FIX += '[[base_fee]]\nfrom = 2020-01-01\neur = 36\nper = "year"'


def test_a_tariff_comes_in_gets_new_prices_which_are_announced_and_objected_to(office, clerk):
    preview = clerk.send("/buero/preise/einspielen", files=(BytesIO(FIX.encode()), "fix.toml"))
    assert "€ 652,20" in text(preview)  # (3,500 × 0.145 + 36) × 1.2
    assert clerk.get("/buero/tarif/fix").status_code == 404
    form = clerk.follow(clerk.follow(clerk.confirm(preview), "Fix"), "Neue Preise").request.path
    office.contract(4, tariff="fix")
    assert "muss danach beginnen" in text(clerk.send(form, first="1.1.2020", work_price="17,9"))
    page = clerk.do(form, first="1.3.2026", work_price="17,9", base_fee="48")
    assert ["01.03.2026", "17,9", "Fixpreis, gültig ab 01.03.2026"] in cells(page)

    announce = clerk.follow(page, "ankündigen").request.path
    preview = clerk.send(announce, entry="2026-03-01", cause="Einkauf", own_sphere="False")
    assert cells(preview)[0][2:] == ["€ 565,20", "€ 702,00"]  # 3,000 kWh, as above.
    clerk.confirm(preview)
    assert "Der Vertrag endet am 30.06.2026" in text(clerk.do("/buero/widerspruch/V4"))


def test_a_lacking_rate_is_listed_and_entered(office, clerk):
    office.contract(4, grid="calculated", grid_area="linz")
    page = clerk.get("/buero/saetze?jahr=2031")
    [before] = [row for row in cells(page) if row[0].startswith("Elektrizitätsabgabe")]
    assert "Bisher" in before[0]
    [path] = clerk.links(page, "electricity_tax")
    required = html.fromstring(clerk.get(path).text).xpath("//main//input[@required]/@name")
    done = clerk.confirm(clerk.submit(path, **dict.fromkeys(required, "1,5")))
    assert cells(done) == [row for row in cells(page) if row != before]


def test_instalments_booked_with_next_years_date_are_taken_back(office, clerk):
    clerk.send("/buero/laeufe/teilbetraege", on="2027-01-20", ahead="2027-01-20", confirmed="1")
    assert office.balance() == "1167.25"  # Thirteen of 46.69 on top of the bill.
    assert "andere Schreiben: " in text(clerk.do("/buero/laeufe/ruecknahme", reason="falsches Jahr"))
    assert office.balance() == "606.97"  # This January's was due.


def test_the_load_profile_factor_of_a_year_at_one_price_is_one(office, clerk):
    form = clerk.follow(clerk.get("/buero/tarif/hall-float"), "Lastprofilfaktor").request.path
    assert clerk.submit(form).status_code == 422  # There are no prices yet.
    office.spot(80, "2025-01-01", "2025-12-31")
    assert "Lastprofilfaktor1" in text(clerk.submit(form))
