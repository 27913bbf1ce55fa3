"""Roles, the second factor, and managing users in the browser."""

import re
from io import BytesIO
from zipfile import ZipFile

import pyotp
import pytest

from backoffice.access import factors
from backoffice.access.roles import Right
from backoffice.commands.web import ROLES
from tests.web.browser import PASSWORD, Visitor, cells, text

NOW = 1_800_000_000


@pytest.fixture
def phone(clerk, monkeypatch):
    """Anna has set up a second factor. Gives her app's code at a time, and her recovery codes."""
    monkeypatch.setattr(factors, "time", lambda: NOW)
    secret = re.search(r"ein: ([A-Z2-7 ]{39})", text(clerk.get("/buero/zugang/faktor")))[1]
    code = pyotp.TOTP(secret.replace(" ", "")).at
    assert "Passwort stimmt nicht" in text(clerk.send("/buero/zugang/faktor", code=code(NOW), password="guess"))
    assert clerk.send("/buero/zugang/faktor", code="abc", password=PASSWORD).status_code == 422
    return code, [row[0] for row in cells(clerk.send("/buero/zugang/faktor", code=code(NOW), password=PASSWORD))]


def enter(app, code):
    visitor = Visitor(app)
    assert visitor.send("/buero/anmelden", name="anna", password=PASSWORD).request.path == "/buero/anmelden/code"
    assert visitor.get("/buero/").request.path == "/buero/anmelden"
    return visitor.send("/buero/anmelden/code", code=code)


def test_a_code_is_that_of_rfc_6238(monkeypatch):
    monkeypatch.setattr(factors, "time", lambda: 1111111109)
    assert factors._step("GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ", "081 804", 0) == 0x23523EC


def test_each_code_and_each_recovery_code_signs_in_once(app, office, phone):
    code, spare = phone
    tried = [code(NOW), code(NOW + 60), code(NOW + 30), code(NOW + 30), spare[0].upper(), spare[0], "äöü"]
    assert [enter(app, one).status_code for one in tried] == [422, 422, 200, 422, 200, 422, 422]
    assert len(spare) == 8
    assert spare[1].replace("-", "") not in str(office.sql("SELECT * FROM clerks"))


def test_the_right_password_gives_no_new_guesses_at_the_code(app, phone):
    assert [enter(app, "x").status_code for _ in range(6)] == [422] * 5 + [429]


def test_the_factor_survives_a_new_password_and_is_reset_by_command(app, office, phone):
    password = office.json("user password anna")["password"]
    assert Visitor(app).send("/buero/anmelden", name="anna", password=password).request.path == "/buero/anmelden/code"
    office.run("user reset-factor anna")
    assert Visitor(app).send("/buero/anmelden", name="anna", password=password).request.path == "/buero/"


def test_a_read_only_clerk_changes_their_own_password_which_ends_their_other_sessions(app):
    here, there, new = Visitor(app).as_clerk("revision"), Visitor(app).as_clerk("revision"), "ein ganzer  Satz"
    done = here.send("/buero/zugang/passwort", password=PASSWORD, new_password=new, same_password=new)
    assert "Das neue Passwort gilt" in text(done)
    assert there.get("/buero/").request.path == "/buero/anmelden"
    assert there.send("/buero/anmelden", name="revision", password=new).request.path == "/buero/"


def test_the_first_user_has_every_role_and_a_later_one_gets_them_by_command(app, office):
    paul = Visitor(app).as_clerk("paul")
    assert [one["roles"] for one in office.json("user list")["users"]] == [list(Right), [], []]
    assert list(ROLES) == list(Right)
    assert "Lastschriften einziehen" not in text(paul.get("/buero/bank"))
    office.run("user roles paul --role bank")
    assert "Lastschriften einziehen" in text(paul.get("/buero/bank"))
    assert [paul.get(f"/buero/{page}").status_code for page in ("bank/einziehen", "post/senden")] == [200, 403]
    assert "has no roles" in office.refused("user roles paul --role bank --read-only")


def test_another_clerks_preview_needs_the_role_too(app, clerk):
    preview = clerk.send("/buero/bank/einziehen")
    assert Visitor(app).as_clerk("paul").send(preview.request.path, confirmed="1").status_code == 403


def test_the_administrator_manages_users_but_cannot_lock_herself_out(app, clerk):
    page = text(clerk.send("/buero/zugaenge/neu", name="Berta", roles=["books"]))
    berta = Visitor(app)
    berta.send("/buero/anmelden", name="berta", password=re.search(r"(\w{5}-){3}\w{5}", page)[0])
    assert berta.get("/buero/monatsabschluss/neu").status_code == 200
    clerk.send("/buero/zugaenge/berta/entfernen")
    assert berta.get("/buero/").request.path == "/buero/anmelden"
    assert {clerk.send(f"/buero/zugaenge/anna/{page}").status_code for page in ("rollen", "entfernen")} == {422}


def test_the_settings_go_out_and_come_back_changed(clerk):
    toml = ZipFile(BytesIO(clerk.get("/buero/einstellungen.zip").data)).read("supplier.toml")
    clerk.send("/buero/einstellungen", files=(BytesIO(b'colour = "#8a1538"\n' + toml), "supplier.toml"))
    assert "#8a1538" in clerk.get("/marke.css").text
