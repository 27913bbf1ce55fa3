"""V1 has used 3,000 kWh in 2025, and has no bill yet."""

from datetime import date
from io import BytesIO
from zipfile import ZipFile

import pytest
from argon2 import PasswordHasher
from lxml import html

from backoffice.access import users
from backoffice.web import background
from backoffice.web.app import create_app
from backoffice.web.figures import TABS
from tests.books.test_reports import DRAFT
from tests.web.browser import PASSWORD, READINGS, Visitor, text

TODAY = date(2026, 1, 20)


@pytest.fixture(scope="module")
def app(new_office):
    with new_office(settings="[accounts]\nunbilled = 1700") as office, pytest.MonkeyPatch.context() as patch:
        patch.setattr(users, "hasher", PasswordHasher(time_cost=1, memory_cost=64, parallelism=1))
        patch.setattr(background, "PATIENCE", 60)
        office.contract(new_customer="no", name="<b>Muster</b>")
        office.read(*READINGS)
        users.add(office.database, "anna", TODAY, PASSWORD)
        users.add(office.database, "revision", TODAY, PASSWORD, read_only=True)
        yield create_app(office.database, lambda: TODAY)


def link(page, words):
    return html.fromstring(page.text).xpath(f"//a[contains(., '{words}')]/@href")[0]


@pytest.mark.parametrize("tab", TABS)
def test_each_page_has_a_chart_and_its_files_for_one_who_may_only_read(app, tab):
    reader = Visitor(app).as_clerk("revision")
    page = reader.get(f"/buero/zahlen/{tab}?arbeitspreis=1,5")
    assert html.fromstring(page.text).xpath("//figure//svg//rect[title]")
    assert not html.fromstring(page.text).xpath("//script | //*[@style] | //main//b | //main//form[@method='post']")
    assert reader.get(link(page, "Excel")).data[:2] == b"PK"
    assert b";" in reader.get(link(page, "CSV")).data


def test_a_clerk_exports_the_accrual(app):
    clerk = Visitor(app).as_clerk()
    page = clerk.send("/buero/zahlen/abgrenzung", bis="2025-12-31")
    assert "466,90" in text(page)
    assert "2025-12-31-accrual-bmd.csv" in ZipFile(BytesIO(clerk.get(link(page, "Dateien für")).data)).namelist()


def test_a_draft_is_uploaded_and_bad_input_is_named(app):
    clerk, path = Visitor(app).as_clerk(), "/buero/zahlen/was-waere-wenn"
    page = clerk.send(path, von="2025-01-01", tarif="auri-one", entwurf=(BytesIO(DRAFT.encode()), "a.toml"))
    assert "466,90 600,00" in text(page)
    assert clerk.send(path, entwurf=(BytesIO(b"id ="), "a.toml")).status_code == 422
    for query in (f"{path}?markt=viel", f"{path}?markt=5&tarif=x", "/buero/zahlen/absatz?von=2026-05&bis=2026-01"):
        assert clerk.get(query).status_code == 422
