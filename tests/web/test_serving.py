"""Addresses, proxies, large uploads, and the supplier's look."""

import pytest
from PIL import Image

from backoffice.imports.result import Imported
from backoffice.receivables import import_payments
from backoffice.web import app as front
from backoffice.web import branding, serving
from backoffice.web.addresses import AnyName
from billing.errors import Refused
from tests.builders import meter_point
from tests.web.browser import Visitor, text


@pytest.mark.parametrize("name", ["../x", "/7", "a//b", "a/", ".", "a/./b", "~~41", "a\nb"])
def test_a_number_that_a_browser_would_tidy_up_travels_whole(name):
    converter = AnyName(None)
    assert converter.to_url(name)[2:].isalnum()
    assert converter.to_python(converter.to_url(name)) == name


def test_the_page_of_any_contract_number_opens(office, clerk):
    for number, name in enumerate(["../x", "/7", "2025/17", "a?b#c%2F"], 4):
        office.contract(number, contract=name)
        page = clerk.get(f"/buero/suche?q={meter_point(number)}")
        assert f"Vertrag {name} " in text(page)
        assert f"Vertrag {name} " in text(clerk.follow(page, "Mahnsperre setzen"))
    assert clerk.get("/buero/vertrag/2025/17").status_code == 200


@pytest.mark.parametrize(
    ("proxy", "peer", "believed"),
    [
        ("localhost", "127.0.0.1", True),
        ("localhost", "192.0.2.1", False),
        ("127.0.0.1", "::ffff:127.0.0.1", True),
        ("[0:0:0:0:0:0:0:1]", "::1", True),
        ("192.0.2.0/24", "192.0.2.9", True),
        ("192.0.2.0/24", "::1", False),
    ],
)
def test_the_proxy_is_known_however_it_is_named(proxy, peer, believed):
    assert serving.proxy_test(proxy)(peer) is believed


def test_only_the_proxy_is_believed_about_a_visitor():
    app = serving._behind(lambda environ, _: environ["REMOTE_ADDR"], "localhost")
    seen = [
        app({"REMOTE_ADDR": peer, "HTTP_X_FORWARDED_FOR": "192.0.2.7"}, None) for peer in ("127.0.0.1", "192.0.2.1")
    ]
    assert seen == ["192.0.2.7", "192.0.2.1"]


def test_a_proxy_that_is_no_name_is_refused():
    with pytest.raises(Refused, match="no address, network or known host name"):
        serving.proxy_test("a..b")


def test_a_thousand_files_reach_their_import_and_beyond_the_limit_it_is_named(clerk, monkeypatch):
    def upload():
        part = "--edge\r\nContent-Disposition: form-data; name={}\r\n\r\n{}\r\n".format
        body = "".join(part(*pair) for pair in (clerk.tokens() | {"kind": "payments"}).items())
        body += "".join(part(f'"files"; filename="{number}.csv"', "x") for number in range(1000)) + "--edge--\r\n"
        return text(clerk.post("/buero/import", body, content_type="multipart/form-data; boundary=edge"))

    monkeypatch.setattr(import_payments, "import_payments", lambda _, paths, *__: Imported(len(set(paths))))
    assert "1.000 unverändert" in upload()
    monkeypatch.setattr(front, "UPLOAD_FILES", 500)
    assert "höchstens 500 Dateien" in upload()


def test_a_light_colour_is_darkened_until_white_text_can_be_read_on_it():
    yellow, petrol = branding.shades("#ffdd00"), branding.shades("#14586b")
    assert (yellow["accent"], petrol["brand"]) == ("#ffdd00", "#14586b")
    assert max(bytes.fromhex(yellow["brand"][1:])) < 0x80


def test_the_portal_wears_the_suppliers_logo_and_colour(app, office):
    visitor = Visitor(app)
    assert visitor.get("/logo").status_code == 404
    Image.new("RGB", (200, 80), "red").save(office.folder / "logo.png")
    office.settings('logo = "logo.png"\ncolour = "#8a1538"')
    assert '<img src="/logo"' in visitor.get("/portal/").text
    assert visitor.get("/logo").data == (office.folder / "logo.png").read_bytes()
    assert "--brand: #8a1538" in visitor.get("/marke.css").text
