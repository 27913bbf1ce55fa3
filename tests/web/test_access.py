"""Who gets what. The routes are taken from the app, so that a new one is walked too."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest
from aiosmtpd.controller import Controller

from backoffice.access import sessions
from backoffice.upkeep import health
from backoffice.web import app as front
from backoffice.web.app import create_app
from db.access import users as store
from tests.documents.test_delivery import Mailbox
from tests.postgres import free_port
from tests.web.browser import PASSWORD, Visitor, text

PUBLIC = {
    *("static", "branding.colours", "branding.logo"),
    *("sign_in.home", "sign_in.clerk", "sign_in.code", "sign_in.customer", "sign_in.link", "sign_in.leave"),
}
# With these, every form would act.
FILLED = {
    "kwh": "4000",
    "value": "4100",
    "day": "2026-01-20",
    "method": "customer",
    "reason": "Test",
    "months": "3",
    "target": "V1",
    "account": "bank_charges",
    "run": "instalments",
    "confirmed": "1",
}


def walk(app, visitor, number, methods=("GET", "POST")):
    """Each method of each route that is not public, aimed at contract V<number> and its bill."""
    values = {
        "contract_id": f"V{number}",
        "number": f"2026-{number:06}",
        "customer_id": f"K{number}",
        "key": 1,
        "movement": 1,
        "to": "vertrag",
        "task_id": "1",
        "kind": "lastschriften",
        "name": "paul",
        "month": "2025-12",
        "tariff": "auri-one",
        "year": 2026,
        "rate": "none",
    }
    tokens, count = visitor.tokens(), 0
    for rule in app.url_map.iter_rules():
        assert rule.methods <= {"GET", "POST", "HEAD", "OPTIONS"}
        if rule.endpoint not in PUBLIC:
            parts = {name: (values | (rule.defaults or {}))[name] for name in rule.arguments}
            path = app.url_map.bind("localhost").build(rule.endpoint, parts)
            for method in sorted(rule.methods & set(methods)):
                count += 1
                yield rule, method, visitor.client.open(path, method=method, data=tokens | FILLED)
    assert count > 100 * len(methods)


def test_a_visitor_gets_nothing(app, office, unmatched):
    before = health.history(office.database)
    for rule, _, response in walk(app, Visitor(app), 1):
        assert response.status_code == 303, rule
        assert response.location.endswith("/anmelden"), rule
    assert health.history(office.database) == before


def test_a_customer_gets_nothing_of_another_or_of_the_back_office(app, office, customer, unmatched):
    before = health.history(office.database)
    for rule, _, response in walk(app, customer, 2):
        if rule.endpoint == "portal.start":
            assert response.location == "/portal/vertrag/V1"
        elif rule.endpoint.startswith("portal."):
            assert response.status_code == 404, rule
        else:
            assert response.location == "/buero/anmelden", rule
        assert "Muster 2" not in response.text
    assert health.history(office.database) == before


def test_a_read_only_clerk_reads_and_changes_nothing(app, office, unmatched):
    before, reader = health.history(office.database), Visitor(app).as_clerk("revision")
    for rule, method, response in walk(app, reader, 1):
        if method == "POST" and not rule.rule.startswith("/buero/zugang/"):
            assert response.status_code == (403 if rule.endpoint.startswith("office.") else 303), rule
        assert response.status_code < 500, rule
    assert health.history(office.database) == before
    page = text(reader.get("/buero/vertrag/V1"))
    assert "Muster 1" in page
    assert "Teilbetrag anpassen" not in page


def test_a_clerk_without_a_role_is_kept_from_just_these_pages(app, unmatched):
    answers = walk(app, Visitor(app).as_clerk("paul"), 1, ["GET"])
    assert {rule.endpoint.removeprefix("office.") for rule, _, answer in answers if answer.status_code == 403} == {
        *("bank.debit", "bank.refund", "bank.file", "bank.cancel", "bank.reject", "auszahlen", "neu-einziehen"),
        *("post.send", "post.printing", "post.file", "post.decide"),
        *("books.close", "books.take_back", "books.files"),
        *(
            "prices.new_prices",
            "prices.upload",
            "prices.tidy",
            "prices.announce",
            "prices.withdraw",
            "prices.retire",
            "prices.offer",
            "prices.factor",
        ),
        *("prices.rates.enter", "prices.rates.update", "prices.rates.upload", "runs.take_back"),
        *("daily.run", "daily.file", "daily.decide", "runs.erase", "customers.loeschen"),
        *("staff.index", "staff.add", "staff.rollen", "staff.zuruecksetzen", "staff.entfernen"),
        *("staff.settings", "staff.settings_file"),
    }


def test_no_page_fails_for_a_clerk_with_every_role_whatever_is_sent(app, clerk, unmatched):
    for rule, _, response in walk(app, clerk, 1):
        assert response.status_code in (200, 302, 303, 404, 422), rule


def test_no_form_is_taken_without_its_csrf_token(app, clerk):
    clerk.tokens = lambda: {"once": "1"}
    assert {response.status_code for _, _, response in walk(app, clerk, 1, ["POST"])} == {400}


def test_a_form_sent_many_times_at_once_acts_once(app, office, clerk, unmatched):
    data, cookie = clerk.tokens() | {"target": "V1", "amount": "10"}, clerk.client.get_cookie("teilbetrag").value

    def send(_):
        client = app.test_client()
        client.set_cookie("teilbetrag", cookie)
        return client.post("/buero/zahlung/1/vertrag", data=data).status_code

    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(send, range(6))) == {303}
    assert [event.action for event in health.history(office.database)].count("suspense assign") == 1


@pytest.mark.parametrize("name", ["anna", "nobody"])
def test_guessing_is_stopped_alike_for_known_and_unknown_names_even_after_a_restart(app, office, name):
    visitor = Visitor(app)
    for _ in range(5):
        assert "Name oder Passwort stimmt nicht" in text(visitor.send("/buero/anmelden", name=name, password="guess"))
    restarted = Visitor(create_app(office.database, lambda: date(2026, 1, 20)))
    assert restarted.send("/buero/anmelden", name=name, password=PASSWORD).status_code == 429


def test_one_address_cannot_try_many_names(app):
    visitor = Visitor(app)
    statuses = [visitor.send("/buero/anmelden", name=f"n{n}", password="guess").status_code for n in range(31)]
    assert statuses == [422] * 30 + [429]


def test_a_link_survives_a_mail_scanner_and_signs_in_once(app, office):
    link = sessions.link(office.database, "K1@kunden.example", "")
    scanner = Visitor(app)
    scanner.get(link)
    assert scanner.get("/portal/").request.path == "/portal/anmelden"
    assert Visitor(app).send(link).request.path == "/portal/vertrag/V1"
    assert "abgelaufen oder wurde schon verwendet" in text(Visitor(app).send(link))


def test_a_link_is_mailed_to_a_known_address_only_and_the_page_does_not_tell(app, office, request):
    server = Controller(Mailbox(), hostname="127.0.0.1", port=free_port())
    server.start()
    request.addfinalizer(server.stop)
    office.settings(
        f'portal_url = "https://portal.example"\n[mail]\nhost = "127.0.0.1"\nport = {server.port}\nsecurity = "none"'
    )
    visitor = Visitor(app)
    known, unknown = (visitor.send("/portal/anmelden", email=f"{name}@kunden.example") for name in ("K1", "nobody"))
    assert text(known) == text(unknown)
    for thread in threading.enumerate():
        if thread.name == "sign-in link":
            thread.join(20)
    [(to, message)] = server.handler.messages
    [path] = re.findall(r"https://portal\.example(/\S+)", message.get_content())
    assert to == ["k1@kunden.example"]
    assert Visitor(app).send(path).request.path == "/portal/vertrag/V1"
    again = [visitor.send("/portal/anmelden", email="nobody@kunden.example").status_code for _ in range(5)]
    assert again == [200] * 4 + [429]


def test_links_and_sessions_expire(app, office, clerk, customer, monkeypatch):
    link, now = sessions.link(office.database, "k2@kunden.example", ""), store.time()
    monkeypatch.setattr(store, "time", lambda: now + 16 * 60)
    assert "abgelaufen" in text(Visitor(app).send(link))
    monkeypatch.setattr(store, "time", lambda: now + 11 * 3600)
    assert clerk.get("/buero/").request.path == "/buero/anmelden"
    assert customer.get("/portal/").request.path == "/portal/anmelden"


def test_a_copied_cookie_is_worthless_after_signing_out(clerk):
    cookie = clerk.client.get_cookie("teilbetrag").value
    clerk.send("/abmelden")
    clerk.client.set_cookie("teilbetrag", cookie)
    assert clerk.get("/buero/").request.path == "/buero/anmelden"


@pytest.mark.parametrize("command", ["remove", "password"])
def test_removing_a_clerk_or_a_new_password_ends_the_session(office, clerk, command):
    office.run(f"user {command} anna")
    assert clerk.get("/buero/").request.path == "/buero/anmelden"
    assert health.history(office.database)[0].action == f"user {command}"


def test_a_new_clerk_signs_in_with_the_printed_password_which_is_not_stored(app, office):
    before = len(health.history(office.database))
    password = office.json("user add Berta")["password"]
    assert Visitor(app).send("/buero/anmelden", name="berta", password=password).request.path == "/buero/"
    assert office.sql("SELECT password_hash FROM clerks WHERE name = 'berta'")[0][0].startswith("$argon2id$")
    assert len(health.history(office.database)) == before + 1
    assert "already" in office.refused("user add berta")
    assert [one["name"] for one in office.json("user list")["users"]] == ["anna", "berta", "paul", "revision"]


def test_behind_tls_cookies_and_headers_are_strict(office):
    client = create_app(office.database, lambda: date(2026, 1, 20), tls=True).test_client()
    headers = client.get("/buero/anmelden").headers
    assert headers["Set-Cookie"].startswith("__Host-")
    assert all(flag in headers["Set-Cookie"] for flag in ("Secure", "HttpOnly", "SameSite=Lax"))
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert (headers["Cache-Control"], headers["Strict-Transport-Security"]) == ("no-store", "max-age=31536000")


def test_only_a_clerks_upload_may_be_large_and_it_too_is_limited(app, clerk, monkeypatch):
    assert Visitor(app).send("/buero/import", filler="x" * 100_000).status_code == 413
    assert clerk.send("/buero/import", filler="x" * 100_000).status_code == 422
    monkeypatch.setattr(front, "UPLOAD_BYTES", 90_000)
    assert clerk.send("/buero/import", filler="x" * 100_000).status_code == 413
