from email import message_from_bytes, policy

import pytest

from billing.contracts.contract import Party
from invoices import envelope, mail
from tests.builders import settings
from tests.invoices.samples import SETTINGS, for_customer, sample

ENCODED = "=?utf-8?q?Muster=0D=0AX-Test:_1?="


def received(document, own=SETTINGS, address="k1@kunden.example"):
    recipient = Party(document.contract.customer.name, email=address)
    sent = mail.with_document(own, own, document, recipient, {"1.pdf": b"%PDF"})
    return message_from_bytes(sent.as_bytes(), policy=policy.default)


def body(message, kind="plain"):
    return message.get_body((kind,)).get_content().replace("\xa0", " ")


def test_a_mail_says_how_much_by_when_and_where_the_portal_is():
    message = received(sample("monthly"), settings('portal_url = "https://portal.example"'))
    for kind in ("plain", "html"):
        assert all(part in body(message, kind) for part in ("€ 49,04", "17. Juli 2025", "RF022026000042"))
    assert '<a href="https://portal.example"' in body(message, "html")
    assert "Kundenportal" not in body(received(sample("monthly")))


def test_a_supplier_words_its_mails_itself():
    own = settings('[letters.document-mail]\ntitle = "Post zu {contract}"\ntext = "Danke!"')
    message = received(sample("plan"), own)
    assert (message["Subject"], "Danke!" in body(message)) == ("Post zu V1", True)


@pytest.mark.parametrize(
    "name",
    [
        ENCODED,
        "A\r\nX-Test: 1",
        "A\u2028X-Test: 1\x85",
        "Muster, Beispiel, Probe und Partner, " * 5,
        'Ä, "B" <c@d>\\' * 9,
    ],
)
def test_no_name_or_subject_adds_a_header_or_an_address(name):
    own = SETTINGS.model_copy(update={"name": name})
    raw = mail.message(own, name, "k1@kunden.example", name, "text").as_bytes()
    message = message_from_bytes(raw, policy=policy.default)
    assert "X-Test" not in message
    assert [one.addr_spec for one in message["To"].addresses] == ["k1@kunden.example"]
    assert [one.addr_spec for one in message["From"].addresses] == [SETTINGS.email]


def test_a_name_is_never_markup():
    assert "&lt;b&gt;A &amp; B" in body(received(for_customer(sample("plan"), name="<b>A & B")), "html")


def test_a_domain_keeps_its_sharp_s():
    assert envelope.address("kunde@straße.example") == "kunde@xn--strae-oqa.example"


@pytest.mark.parametrize("address", ["jörg@kunden.example", "=?utf-8?q?a=0Ab?=@kunden.example", "a@ä_ö.example"])
def test_an_address_that_cannot_be_carried_is_refused(address):
    with pytest.raises(ValueError, match="cannot carry"):
        envelope.address(address)
