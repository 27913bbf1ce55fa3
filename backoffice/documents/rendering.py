"""Turning issued documents into files. They are rendered from the ledger, so a lost file costs nothing."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from sqlalchemy import Connection

from backoffice.files import whole_file
from backoffice.workers import IN_PROCESS, Runner
from billing.documents.kinds import Document
from billing.settlement.bill import Bill
from billing.supplier.settings import Settings
from db.database import Database
from db.documents import documents
from db.documents.documents import Listed, Stored
from db.pricing import rulebooks

_CHUNK = 100


def with_letterheads(
    connection: Connection, stored: Sequence[Stored]
) -> Iterator[tuple[Document, Settings, bytes | None]]:
    heads = {key: rulebooks.letterhead(connection, key) for key in {one.settings_id for one in stored}}
    return ((one.document, *heads[one.settings_id]) for one in stored)


def document(database: Database, number: str) -> Document:
    with database.reading() as connection:
        return documents.get(connection, number).document


def of_contract(database: Database, contract_id: str) -> list[Listed]:
    with database.reading() as connection:
        return documents.listed(connection, [contract_id])


def pdf(database: Database, number: str) -> bytes:
    from invoices.pdf import render

    with database.reading() as connection:
        [parts] = with_letterheads(connection, [documents.get(connection, number)])
    return render(*parts)


def path_of(folder: Path, listed: Listed, suffix: str = "pdf") -> Path:
    """A folder for each kind and each thousand numbers."""
    return folder / f"{listed.kind}s" / f"{listed.number[:-3]}xxx" / f"{listed.number}.{suffix}"


def _missing(connection: Connection, folder: Path, suffix: str, ids: Sequence[int]) -> dict[int, Path]:
    paths = {one.id: path_of(folder, one, suffix) for one in documents.listed_from(connection, ids[0], len(ids))}
    return {key: path for key, path in paths.items() if not path.is_file() or not path.stat().st_size}


def _write_chunk(database: Database, folder: Path, e_invoices: bool, ids: Sequence[int]) -> int:
    with database.reading() as connection:
        paths = _missing(connection, folder, "xml" if e_invoices else "pdf", ids)
        stored = documents.load(connection, paths)
        if e_invoices:
            stored = [one for one in stored if isinstance(one.document, Bill) and not one.document.contract.household]
        parts = list(with_letterheads(connection, stored))
    for one, (issued, settings, logo) in zip(stored, parts, strict=True):
        if e_invoices and isinstance(issued, Bill):
            from invoices.ebinterface import render as render_xml

            content = render_xml(issued, settings)
        else:
            from invoices.pdf import render

            content = render(issued, settings, logo)
        with whole_file(paths[one.id]) as file:
            file.write(content)
    return len(stored)


def write_files(database: Database, folder: Path, *, e_invoices: bool = False, runner: Runner = IN_PROCESS) -> int:
    """Write the PDFs that the folder lacks, or the e-invoices of business customers. Returns how many."""
    with database.reading() as connection:
        total = documents.count(connection)
    folder.mkdir(parents=True, exist_ok=True)
    chunks = (range(first, min(first + _CHUNK, total + 1)) for first in range(1, total + 1, _CHUNK))
    return sum(
        runner.map(database, partial(_write_chunk, database, folder.absolute(), e_invoices), chunks, total, worth=150)
    )
