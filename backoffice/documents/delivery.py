"""Getting each document to its customer once: by e-mail, or in a file for the printer."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from email.message import EmailMessage
from io import BytesIO
from pathlib import Path
from smtplib import SMTP
from zipfile import ZIP_DEFLATED, ZipFile

from pypdf import PdfReader, PdfWriter
from sqlalchemy import Connection

from backoffice.documents import rendering, smtp
from backoffice.files import whole_file
from backoffice.workers import IN_PROCESS, Runner
from billing.documents.kinds import Cover, Document
from billing.errors import Refused
from billing.messages import NOTHING, Message, listing, msg, of_error
from billing.supplier.settings import Settings
from db.contracts import contracts
from db.database import Database
from db.documents import documents, outbox
from db.documents.documents import Stored
from db.documents.outbox import State, Waiting
from db.pricing import rulebooks
from db.settlement.cases import Hold
from invoices import ebinterface, envelope, mail, pdf
from invoices.content.letterhead import is_registered

ATTEMPTS = 5
PRINT_FILE_DOCUMENTS = 1000
_LOOSE_FILES = 20
"""More e-invoices than this go in one archive."""


@dataclass
class Sent:
    mailed: int = 0
    held: list[Hold] = field(default_factory=list)


def _attachments(document: Document, settings: Settings, logo: bytes | None) -> dict[str, bytes]:
    parts = document.parts if isinstance(document, Cover) else [document]
    cover = document if isinstance(document, Cover) else None
    files = {
        f"{one.number}.xml": ebinterface.render(one, settings, cover) for one in parts if rendering.has_e_invoice(one)
    }
    if len(files) > _LOOSE_FILES:
        with ZipFile(packed := BytesIO(), "w", ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        files = {f"{document.number}.zip": packed.getvalue()}
    return {f"{document.number}.pdf": pdf.render(document, settings, logo)} | files


def _message(database: Database, settings: Settings, waiting: Waiting, on: date) -> EmailMessage:
    with database.reading() as connection:
        contract = contracts.get(connection, waiting.contract)
        [(document, then, logo)] = rendering.with_letterheads(connection, documents.load(connection, [waiting.id]))
    recipient = contract.recipient
    if not (recipient.email and contract.terms_on(max(on, document.issued)).e_billing):
        raise smtp.NotSent(msg("the customer no longer takes electronic mail"), for_good=True)
    try:
        envelope.address(recipient.email)
    except ValueError as error:
        raise smtp.NotSent(of_error(error), for_good=True) from None
    return mail.with_document(settings, then, document, recipient, _attachments(document, then, logo))


def _record(
    database: Database, waiting: Waiting, state: State, note: str, only_if_unchanged: bool = False, counts: bool = True
) -> bool:
    with database.locked() as connection:
        if only_if_unchanged and outbox.of_document(connection, waiting.id) != waiting:
            return False  # Another run has taken it.
        outbox.record(connection, database.user, waiting.id, state, waiting.attempts + counts, note)
    return True


def _deliver(
    database: Database, settings: Settings, server: SMTP, waiting: Waiting, on: date
) -> tuple[State, Message] | None:
    """The attempt is on record before the message leaves, so that a crash can never make it go twice."""
    claimed = False
    try:
        message = _message(database, settings, waiting, on)
        note = msg(
            "to {addr_spec}, as {message}",
            addr_spec=envelope.addresses(message)[1],
            message=message["Message-ID"],
        )
        if not (claimed := _record(database, waiting, State.UNCERTAIN, note, only_if_unchanged=True)):
            return None
        smtp.send(server, message)
        outcome = State.MAILED, note
    except smtp.Rejected as failure:
        _record(database, waiting, State.TO_MAIL, of_error(failure), counts=False)
        raise
    except smtp.NotSent as failure:
        outcome = (
            State.TO_PRINT if failure.for_good or waiting.attempts + 1 >= ATTEMPTS else State.TO_MAIL,
            of_error(failure),
        )
    except OSError as error:
        outcome = State.UNCERTAIN, listing((note, error), ": ")
    return outcome if _record(database, waiting, *outcome, only_if_unchanged=not claimed) else None


def _to_mail(database: Database, after: int) -> Iterator[Waiting]:
    while True:
        with database.reading() as connection:
            page = outbox.in_state(connection, State.TO_MAIL, 200, after)
        if not page:
            return
        yield from page
        after = page[-1].id


_NEXT = {
    State.TO_MAIL: msg("The next run tries again."),
    State.TO_PRINT: msg("It goes into the next print file."),
    State.UNCERTAIN: msg("It may have arrived. Decide with `teilbetrag outbox set`."),
}


def _while_it_works(
    database: Database, settings: Settings, first: Waiting, on: date
) -> Iterator[tuple[Waiting, State | None, Message]]:
    """Each document's outcome. A connection serves until something goes wrong on it."""
    with smtp.connected(settings) as server:
        for count, one in enumerate(_to_mail(database, first.id - 1)):
            try:
                state, note = _deliver(database, settings, server, one, on) or (None, NOTHING)
            except smtp.Rejected as error:
                if count:
                    return  # Many servers take only so many messages on a connection.
                raise smtp.Unavailable(
                    msg(
                        "the mail server refuses {number}: {error}. Check [mail] in the settings, and your account "
                        "there. If this document alone is at fault, use `teilbetrag outbox set {number} to-print`.",
                        number=one.number,
                        error=of_error(error),
                    )
                ) from None
            yield one, state, note
            if state in _NEXT:
                return


def send(database: Database, on: date, runner: Runner = IN_PROCESS) -> Sent:
    with database.locked() as connection:
        outbox.take_in(connection)
        settings, total = rulebooks.load(connection).settings, outbox.counts(connection)[State.TO_MAIL]
    result, done = Sent(), 0
    while waiting := next(_to_mail(database, done), None):
        try:
            for one, state, note in _while_it_works(database, settings, waiting, on):
                done = one.id
                result.mailed += state is State.MAILED
                if state in _NEXT:
                    reason = msg("{number}: {note}. {next}", number=one.number, note=note, next=_NEXT[state])
                    result.held.append(Hold(one.contract, reason, on))
                runner.progress(result.mailed + len(result.held), total)
        except smtp.Unavailable as error:
            if not (result.mailed or result.held):
                raise
            reason = msg("{number} and all after it wait, since {error}", number=waiting.number, error=error)
            result.held.append(Hold(waiting.contract, reason, on))
            break
    return result


def overview(database: Database, limit: int) -> tuple[dict[State, int], list[Waiting]]:
    """How many documents are in each open state, and the first of them, the uncertain ones ahead."""
    with database.locked() as connection:
        outbox.take_in(connection)
        found = [
            one
            for state in (State.UNCERTAIN, State.TO_MAIL, State.TO_PRINT)
            for one in outbox.in_state(connection, state, limit)
        ]
        return outbox.counts(connection), found[:limit]


def _going_out(connection: Connection, number: str) -> Stored:
    """The document, or the cover that it goes out in."""
    found = documents.get(connection, number)
    return documents.get(connection, found.document.cover) if found.document.cover else found


def history(database: Database, number: str) -> tuple[Waiting, list[tuple[str, ...]]]:
    with database.locked() as connection:
        outbox.take_in(connection)
        key = _going_out(connection, number).id
        return outbox.of_document(connection, key), outbox.log(connection, key)


def decide(database: Database, number: str, state: State, on: date, reason: str) -> None:
    """A clerk's word: mail it again, print it, or count it as mailed."""
    with database.writing("outbox set", on, reason=reason, details=f"{number} {state}") as change:
        outbox.take_in(change.connection)
        key, _, document = _going_out(change.connection, number)
        change.contract = document.contract.id
        if state is not State.TO_PRINT and is_registered(document):
            raise Refused(msg("{number} must go by registered letter.", number=number))
        outbox.record(change.connection, database.user, key, state, 0, f"{reason} (change {change.id})")


def _postcode(document: Document) -> str:
    return (document.contract.recipient.address or document.contract.address).postcode


def write_print_file(database: Database, name: str, folder: Path) -> Path:
    """Each document starts on a new sheet, so that the file can be printed on both sides."""
    merged = PdfWriter()
    with database.reading() as connection:
        if not (ids := outbox.in_print_file(connection, name)):
            raise Refused(msg('there is no print file "{name}".', name=name))
        stored = sorted(
            documents.load(connection, ids, to_print=True),
            key=lambda one: (_postcode(one.document), one.document.contract.id),
        )
        parts = list(rendering.with_letterheads(connection, stored))
    for part in parts:
        for page in PdfReader(BytesIO(pdf.render(*part))).pages:
            merged.add_page(page)
        if len(merged.pages) % 2:
            merged.add_blank_page()
    with whole_file(folder / name) as file:
        merged.write(file)
    return folder / name


def print_files_made(database: Database, limit: int = 50) -> list[tuple[str, int]]:
    with database.reading() as connection:
        return outbox.print_files_made(connection, limit)


def print_files(database: Database, folder: Path, on: date) -> list[Path]:
    """Documents are assigned to their files first, so that an interrupted run prints none twice."""
    with database.writing("print", on) as change:
        outbox.take_in(change.connection)
        for prefix, registered in (("letters", False), ("registered", True)):
            while outbox.assign_print_file(change, f"{prefix}-{on:%Y%m%d}", registered, PRINT_FILE_DOCUMENTS):
                pass
        names = outbox.unwritten(change.connection)
    written = []
    for name in names:
        written.append(write_print_file(database, name, folder))
        with database.locked() as connection:
            outbox.mark_written(connection, name)
    return written
