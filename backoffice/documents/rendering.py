"""Turning issued documents into files. They are rendered from the ledger, so a lost file costs nothing."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TypeGuard

from sqlalchemy import Connection

from backoffice.files import whole_file
from backoffice.workers import IN_PROCESS, Runner
from billing.documents.kinds import Cover, Document
from billing.messages import Message
from billing.settlement.bill import Bill
from billing.supplier.settings import Settings
from db.database import Database
from db.documents import documents
from db.documents.documents import Listed, Stored
from db.pricing import rulebooks

_CHUNK = 100
Written = tuple[int, list[Message]]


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


def has_e_invoice(issued: Document) -> TypeGuard[Bill]:
    return isinstance(issued, Bill) and not issued.contract.household


def _write_chunk(database: Database, folder: Path, e_invoices: bool, ids: Sequence[int]) -> Written:
    with database.reading() as connection:
        paths = _missing(connection, folder, "xml" if e_invoices else "pdf", ids)
        stored = documents.load(connection, paths, to_print=True)
        if e_invoices:
            stored = [one for one in stored if has_e_invoice(one.document)]
        numbers = {one.document.cover for one in stored if e_invoices and one.document.cover}
        covers = {key: own for key in numbers if isinstance(own := documents.get(connection, key).document, Cover)}
        parts = list(with_letterheads(connection, stored))
    warnings: list[Message] = []
    for one, (issued, settings, logo) in zip(stored, parts, strict=True):
        if e_invoices and isinstance(issued, Bill):
            from invoices import ebinterface

            content = ebinterface.render(issued, settings, covers.get(issued.cover))
            warnings += ebinterface.doubts(issued)
        else:
            from invoices.pdf import render

            content = render(issued, settings, logo)
        with whole_file(paths[one.id]) as file:
            file.write(content)
    return len(stored), warnings


def write_files(
    database: Database,
    folder: Path,
    *,
    e_invoices: bool = False,
    after: int = 0,
    runner: Runner = IN_PROCESS,
    warn: Callable[[Message], None] = lambda _: None,
) -> int:
    """Write the PDFs that the folder lacks, or the e-invoices of business customers. Returns how many.

    With `after`, it looks only at the documents with a higher id.
    """
    with database.reading() as connection:
        total = documents.count(connection)
    folder.mkdir(parents=True, exist_ok=True)
    chunks = (range(first, min(first + _CHUNK, total + 1)) for first in range(after + 1, total + 1, _CHUNK))
    job, written = partial(_write_chunk, database, folder.absolute(), e_invoices), 0
    for count, warnings in runner.map(database, job, chunks, total - after, worth=100):
        written += count
        for warning in warnings:
            warn(warning)
    return written
