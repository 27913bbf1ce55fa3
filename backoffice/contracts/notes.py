"""Notes on a customer, and follow-ups (Wiedervorlagen), which are notes with a due day."""

from datetime import date

from backoffice.contracts.outcome import Outcome, job
from billing.errors import Refused
from billing.messages import msg
from db.contracts import notes
from db.contracts.notes import Note as Note
from db.database import Database

MOST_CHARACTERS = 4000


def add(
    database: Database,
    customer_id: str,
    text: str,
    on: date,
    *,
    contract_id: str | None = None,
    due: date | None = None,
    dry_run: bool = False,
) -> Outcome:
    lines = [" ".join(line.split()) for line in text.strip().splitlines()]
    if not (0 < len(text := "\n".join(lines)) <= MOST_CHARACTERS and all(map(str.isprintable, lines))):
        raise Refused(msg("a note has 1 to {most:,} characters, and no control character.", most=MOST_CHARACTERS))
    with job(database, "note add", on, dry_run) as work:
        own = [one.id for one in work.of_customer(customer_id)]
        if contract_id and contract_id not in own:
            raise Refused(msg("{contract} is no contract of {customer}.", contract=contract_id, customer=customer_id))
        work.change.contract = contract_id or own[0]
        notes.add(work.change, customer_id, contract_id or None, text, due)
        work.tell(
            msg("A follow-up is due on {due}: {text}", due=due, text=text) if due else msg("Noted: {text}", text=text)
        )
    return work.outcome


def done(database: Database, note_id: int, on: date, *, dry_run: bool = False) -> Outcome:
    with job(database, "note done", on, dry_run, details=str(note_id)) as work:
        if not ((note := notes.get(work.connection, note_id)) and note.due):
            raise Refused(msg("no follow-up {number}.", number=str(note_id)))
        work.change.contract = note.contract or work.of_customer(note.customer)[0].id
        if not note.done:
            notes.mark_done(work.change, note_id)
        work.tell(msg("Done: {text}", text=note.text))
    return work.outcome


def get(database: Database, note_id: int) -> Note | None:
    with database.reading() as connection:
        return notes.get(connection, note_id)


def follow_ups(database: Database, until: date | None = None, limit: int | None = 50, offset: int = 0) -> list[Note]:
    """The open ones, the longest due first."""
    with database.reading() as connection:
        return notes.follow_ups(connection, until, limit, offset)


def count_due(database: Database, on: date) -> int:
    with database.reading() as connection:
        return notes.count_due(connection, on)
