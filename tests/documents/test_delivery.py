"""Against a real SMTP server on loopback."""

import ssl
import subprocess
from email import message_from_bytes, policy
from threading import Thread

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from pypdf import PdfReader

from backoffice.documents import delivery, rendering, smtp
from tests.builders import day
from tests.postgres import free_port


class Mailbox:
    def __init__(self):
        self.messages, self.refusals, self.hang_up, self.after_data = [], {}, False, []

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.messages.append((envelope.rcpt_tos, message_from_bytes(envelope.content, policy=policy.default)))
        if self.hang_up:
            server.transport.abort()
        return self.after_data.pop(0) if self.after_data else "250 OK"


@pytest.fixture
def mailbox(office):
    controller = Controller(Mailbox(), hostname="127.0.0.1", port=free_port())
    controller.start()
    office.settings(f'[mail]\nhost = "127.0.0.1"\nport = {controller.port}\nsecurity = "none"')
    yield controller.handler
    controller.stop()


def billed(office, *cells):
    for number, own in enumerate(cells, 1):
        office.contract(number, end="2025-01-31", **{"e_billing": "yes"} | own)
        office.use(300, last="2025-01-31", number=number)
    office.bills("2025-02-10")


def state(office, number="2025-000001"):
    return office.json(f"outbox show {number}")["state"]


def test_each_document_is_mailed_once_and_a_name_stays_a_name(office, mailbox):
    name = 'Dvořák, "Bcc" <x@kunden.example>'
    billed(office, {"name": name}, {"customer_type": "business"}, {"e_billing": "no"})
    assert [office.json("send")["mailed"] for _ in range(2)] == [2, 0]
    (to, first), (_, second) = mailbox.messages
    assert (to, first["To"].addresses[0].display_name, first["Subject"]) == (
        ["k1@kunden.example"],
        name,
        "Endabrechnung Strom 2025-000001",
    )
    assert [part.get_content() for part in first.iter_attachments()] == [rendering.pdf(office.database, "2025-000001")]
    assert [part.get_filename() for part in second.iter_attachments()] == ["2025-000002.pdf", "2025-000002.xml"]
    assert office.json("outbox list")["counts"] == {"to-mail": 0, "uncertain": 0, "to-print": 1}


def test_a_passing_refusal_is_retried_and_a_lasting_one_goes_to_print(office, mailbox):
    billed(office, {}, {}, {})
    mailbox.refusals = {"k1@kunden.example": "451 try later", "k2@kunden.example": "550 no such user"}
    done = office.json("send", status=3)
    assert (done["mailed"], [hold["contract"] for hold in done["held"]]) == (1, ["V1", "V2"])
    mailbox.refusals = {}
    assert office.json("send")["mailed"] == 1
    assert [one["state"] for one in office.json("outbox show 2025-000001")["log"]] == [
        "uncertain",
        "to-mail",
        "uncertain",
        "mailed",
    ]
    assert state(office, "2025-000002") == "to-print"


def test_after_five_attempts_a_document_goes_to_print(office, mailbox):
    billed(office, {})
    mailbox.refusals = {"k1@kunden.example": "452 mailbox full"}
    assert [office.run("send", status=3) and state(office) for _ in range(5)] == ["to-mail"] * 4 + ["to-print"]


@pytest.mark.parametrize(
    "answer",
    [
        "554 5.7.1 Relay access denied",
        "454 4.7.1 Relay access denied",
        "550 relaying not permitted",
        "530 Authentication required",
        "553 5.1.0 <service@beispiel-energie.example>: Sender address rejected",
    ],
)
def test_a_refusal_by_our_own_server_stops_the_run_and_costs_no_attempt(office, mailbox, answer):
    billed(office, {}, {})
    mailbox.refusals = dict.fromkeys(("k1@kunden.example", "k2@kunden.example"), answer)
    assert answer in office.refused("send")
    assert [(one["state"], one["attempts"]) for one in office.json("outbox list")["documents"]] == [("to-mail", 0)] * 2


def test_a_used_up_quota_leaves_the_rest_waiting_and_a_message_too_large_goes_to_print(office, mailbox):
    billed(office, {}, {}, {})
    mailbox.after_data = ["552 5.3.4 Message too big", "250 OK", *["550 5.4.5 Daily quota exceeded"] * 2]
    assert office.json("send", status=3)["mailed"] == 1
    assert [state(office, f"2025-00000{number}") for number in (1, 2, 3)] == ["to-print", "mailed", "to-mail"]


def test_a_server_that_takes_one_message_a_connection_gets_them_all(office, mailbox):
    billed(office, {}, {})
    mailbox.after_data = ["250 OK", "421 4.7.0 Too many messages", "250 OK"]
    assert office.json("send")["mailed"] == 2


def test_a_message_without_an_answer_waits_for_a_clerk(office, mailbox):
    billed(office, {})
    mailbox.hang_up = True
    assert "may have arrived" in office.run("send", status=3).stderr
    mailbox.hang_up = False
    assert (office.json("send")["mailed"], len(mailbox.messages), state(office)) == (0, 1, "uncertain")
    office.run("outbox set 2025-000001 to-mail --reason 'never arrived'")
    assert office.json("send")["mailed"] == 1


def test_a_crash_after_sending_repeats_nothing(office, mailbox, monkeypatch):
    billed(office, {})
    real = smtp.send

    def send_and_crash(*arguments):
        real(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(smtp, "send", send_and_crash)
        office.run("send", status=1)
    assert (office.json("send")["mailed"], len(mailbox.messages), state(office)) == (0, 1, "uncertain")


def test_two_runs_at_once_double_nothing(office, mailbox):
    billed(office, *[{}] * 6)
    runs = [Thread(target=delivery.send, args=(office.database, day("2025-02-11"))) for _ in range(2)]
    for step in (Thread.start, Thread.join):
        for run in runs:
            step(run)
    assert sorted(to for [to], _ in mailbox.messages) == [f"k{number}@kunden.example" for number in range(1, 7)]


def test_a_server_that_is_down_or_offers_no_tls_gets_nothing(office, mailbox):
    billed(office, {})
    office.run(
        f"import supplier {office.file((office.folder / 'supplier.toml').read_text().replace('none', 'starttls'))}"
    )
    assert "does not let us in" in office.refused("send")
    office.settings(f'[mail]\nhost = "127.0.0.1"\nport = {free_port()}')
    assert "cannot be reached" in office.refused("send")
    assert (mailbox.messages, state(office)) == ([], "to-mail")


def test_paper_goes_into_one_file_and_registered_letters_into_another(office):
    office.settings("[dunning]\nletters = 2")
    billed(office, {}, {"e_billing": "no"})
    for on in ("2025-03-03", "2025-03-21"):
        office.run(f"dunning run --on {on}")
    command = f"print --out {office.folder}/print --on 2025-03-21"
    letters, registered = office.json(command)["files"]
    texts = {path: [page.extract_text() for page in PdfReader(path).pages] for path in (letters, registered)}
    firsts = {
        path: [index for index, text in enumerate(pages) if "Seite 1 von" in text] for path, pages in texts.items()
    }
    assert [len(found) for found in firsts.values()] == [2, 2]  # V2's bill and first reminder; both last reminders
    assert all(index % 2 == 0 for found in firsts.values() for index in found)
    assert office.json(command)["files"] == []
    assert delivery.print_files_made(office.database) == [
        ("registered-20250321-2.pdf", 2),
        ("letters-20250321-1.pdf", 2),
    ]
    assert office.json(f"{command} --again registered-20250321-2.pdf")["files"] == [registered]
    assert "registered letter" in office.refused("outbox set M2025-000003 to-mail --reason x")


def test_a_server_with_tls_and_a_password_is_used_once_its_certificate_is_trusted(office, monkeypatch):
    certificate, key = office.folder / "server.pem", office.folder / "server.key"
    made_up = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*made_up.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate, key)

    def check(server, session, envelope, mechanism, login):
        return AuthResult(success=(login.login, login.password) == (b"billing", "geheim§".encode()), handled=False)

    options = {"tls_context": context, "require_starttls": True, "auth_required": True, "authenticator": check}
    server = Controller(Mailbox(), hostname="127.0.0.1", port=free_port(), **options)
    server.start()
    try:
        office.settings(f'[mail]\nhost = "127.0.0.1"\nport = {server.port}\nuser = "billing"')
        billed(office, {})
        monkeypatch.setenv(smtp.PASSWORD, "geheim§")
        assert "certificate verify failed" in office.refused("send")
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert office.json("send")["mailed"] == len(server.handler.messages) == 1
    finally:
        server.stop()


def test_an_account_gets_one_mail_with_one_pdf_and_each_e_invoice(office, mailbox):
    shared = {"account": "A1", "customer": "K1", "name": "Beispiel KG", "email": "k1@kunden.example"}
    billed(office, *[shared | {"customer_type": "business"}] * 2)
    assert office.json("send")["mailed"] == 1
    [(_, message)] = mailbox.messages
    files = [part.get_filename() for part in message.iter_attachments()]
    assert files == ["K2025-000001.pdf", "2025-000001.xml", "2025-000002.xml"]
    assert office.json("outbox show 2025-000002")["number"] == "K2025-000001"
    assert office.json(f"print --out {office.folder}/print")["files"] == []
    assert office.json(f"pdf --out {office.folder}/pdf")["written"] == 3


def test_an_account_goes_on_paper_if_one_of_its_contracts_does(office):
    shared = {"account": "A1", "customer": "K1", "name": "Muster", "email": "k1@kunden.example"}
    billed(office, shared, shared | {"e_billing": "no"})
    assert office.json("outbox list")["counts"] == {"to-mail": 0, "uncertain": 0, "to-print": 1}
