"""PDFs that are kept with a contract, such as the old system's bills."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from backoffice.contracts import typed
from backoffice.contracts.outcome import Job, Outcome, job
from billing.errors import Refused
from billing.messages import Message, msg
from db.contracts import contracts, notes
from db.contracts.notes import Attachment as Attachment
from db.database import Database

MOST_BYTES = 20 * 2**20


def _attach(work: Job, contract_id: str, name: str, body: bytes) -> None:
    name = typed.line(name.replace("\\", "/").rpartition("/")[2], "name")
    if b"%PDF-" not in body[:1024] or len(body) > MOST_BYTES:
        raise Refused(msg("{name} is no PDF, or larger than {most} MB.", name=name, most=MOST_BYTES // 2**20))
    if notes.attach(work.change, work.contract(contract_id).id, name, body):
        work.outcome.events.append(msg("{name} is kept with {contract}.", name=name, contract=contract_id))
    else:
        work.outcome.events.append(msg("{contract} has {name} already.", name=name, contract=contract_id))


def attach(database: Database, contract_id: str, name: str, body: bytes, on: date, *, dry_run: bool = False) -> Outcome:
    with job(database, "contract attach", on, dry_run, contract=contract_id) as work:
        _attach(work, contract_id, name, body)
    return work.outcome


def _numbers(path: Path) -> Iterator[str]:
    """The contracts that a file may be meant for: by the start of its name, the longest first, or by its folder."""
    stem = path.stem.encode(errors="replace").decode()
    yield from (stem[:at] for at in range(len(stem), 0, -1) if not stem[at : at + 1].isalnum())
    yield path.parent.name.encode(errors="replace").decode()


def attach_files(
    database: Database, paths: Sequence[Path], on: date, contract_id: str | None = None, *, dry_run: bool = False
) -> Outcome:
    """Files, or the PDFs below folders. Without a contract, each is named like V1004_2025.pdf, or lies in V1004/."""
    faults: list[Message] = []
    with job(database, "contract attach", on, dry_run, contract=contract_id) as work:
        for given in paths:
            below = (one for one in given.rglob("*") if one.suffix.lower() == ".pdf" and one.name[0] != ".")
            for path in sorted(below) if given.is_dir() else [given]:
                numbers = [contract_id] if contract_id else list(_numbers(path))
                known = contracts.existing(work.connection, numbers)
                try:
                    if not (number := contract_id or next((one for one in numbers if one in known), None)):
                        raise Refused(msg("{path}: neither its name nor its folder names a contract.", path=path))
                    with path.open("rb") as file:
                        _attach(work, number, path.name, file.read(MOST_BYTES + 1))
                except OSError as error:
                    faults.append(msg("{place}: {cause}", place=path, cause=error.strerror))
                except Refused as refused:
                    faults += refused.messages
        if faults or not work.outcome.events:
            raise Refused(*faults[:100] or [msg("no PDF was found.")])
    return work.outcome


def get(database: Database, number: int) -> tuple[Attachment, bytes]:
    with database.reading() as connection:
        if found := notes.attachment(connection, number):
            return found
    raise Refused(msg("no attachment {number}.", number=str(number)))


def remove(database: Database, number: int, on: date, reason: str, *, dry_run: bool = False) -> Outcome:
    """For a file that is someone else's."""
    found, _ = get(database, number)
    with job(database, "contract detach", on, dry_run, contract=found.contract, reason=reason) as work:
        if work.change.id:
            notes.detach(work.connection, number)
        work.tell(msg("{name} is removed from {contract}.", name=found.name, contract=found.contract))
    return work.outcome
