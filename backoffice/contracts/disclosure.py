"""All that the ledger holds about a customer, in one archive (GDPR article 15)."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection

from backoffice.documents import rendering
from billing.contracts.contract import NOBODY, Contract
from billing.contracts.states import Event
from billing.documents.letter import Letter, worded
from billing.market.series import Mark, Series
from billing.period import month_of
from db.contracts import contracts, events, notes, personal
from db.database import Database
from db.documents import documents
from db.metering import meters
from db.pricing import rulebooks
from formats import csv_out
from invoices import german

File = tuple[str, bytes]


def _safe(name: str) -> str:
    return re.sub(r"[^\w.-]+", "_", name).strip(".")[-120:]


def _values(contract: Contract, kind: str, series: Series) -> Iterator[tuple[object, ...]]:
    """The rest of a month in which supply began or ended is another customer's."""
    if days := contract.supply.overlap(month_of(series.month)):
        slots = series.slots(days)
        for slot in range(slots.start, slots.stop):
            if (mark := Mark.MEASURED if series.marks is None else Mark(series.marks[slot])) is not Mark.MISSING:
                kwh = Decimal(int(series.values[slot])).scaleb(-6).normalize() + 0
                yield kind, series.instant(slot).isoformat(timespec="minutes"), kwh, mark.name.lower()


def _interval_files(connection: Connection, own: Sequence[Contract]) -> Iterator[File]:
    for contract, meter in zip(own, meters.load(connection, [(one, one.start) for one in own]), strict=True):
        kinds = [("Zähler", meter.intervals), *(("Energiegemeinschaft", share.covered) for share in meter.shares)]
        if rows := [
            row for kind, months in kinds for one in sorted(months) for row in _values(contract, kind, months[one])
        ]:
            write = csv_out.writer(file := BytesIO(), ("Art", "Beginn der Viertelstunde", "kWh", "Status"))
            for row in rows:
                write(row)
            yield f"Messwerte/{_safe(contract.id)}.csv", file.getvalue()


def _particulars(own: Sequence[Contract]) -> Iterator[tuple[str, str]]:
    who = own[0].customer
    yield "Ihre Stammdaten", ""
    named = {"Name": who.name, "Namenszusatz": who.name2, "E-Mail": who.email, "Telefon": who.phone, "UID": who.vat_id}
    yield from ((label, value) for label, value in named.items() if value)
    yield from dict.fromkeys(("Anschrift", german.address(one.address)) for one in own)
    yield from dict.fromkeys(("IBAN", one.iban) for one in own if one.iban)
    yield from ((f"Vertrag {one.id}, ab {german.day(one.start)}", german.address(one.site)) for one in own)


def _letter(connection: Connection, own: Sequence[Contract], on: date) -> Letter:
    """It is addressed to the customer, whoever gets the bills."""
    known = events.of_contracts(connection, [one.id for one in own]).values()
    agency = ", ".join(dict.fromkeys(one[Event.HAND_OVER].details for one in known if Event.HAND_OVER in one))
    latest = replace(max(own, key=lambda one: one.start), account=None)
    letter = worded("life-disclosure", latest, on, rulebooks.load(connection).settings, agency=agency)
    return replace(letter, number="Auskunft", table=tuple(_particulars(own)), of_account=True)


def _files(connection: Connection, own: Sequence[Contract], on: date) -> Iterator[File]:
    from invoices.pdf import render

    ids = [one.id for one in own]
    head = rulebooks.letterhead(connection, rulebooks.load(connection).settings_id)
    yield "Auskunft.pdf", render(_letter(connection, own, on), *head)
    data = {"customer": own[0].customer, "contracts": [replace(one, customer=NOBODY) for one in own]}
    yield "daten.json", msgspec.json.format(msgspec.json.encode(data | personal.all_rows(connection, own)))
    yield from _interval_files(connection, own)
    issued = documents.load(connection, [one.id for one in documents.listed(connection, ids)], to_print=True)
    for parts in rendering.with_letterheads(connection, issued):
        yield f"Dokumente/{parts[0].number}.pdf", render(*parts)
    for one in notes.attached(connection, ids):
        if found := notes.attachment(connection, one.id):
            yield f"Beilagen/{one.id}-{_safe(one.name).removesuffix('.pdf')}.pdf", found[1]


def export(database: Database, customer_id: str, on: date) -> File:
    with database.reading() as connection, ZipFile(file := BytesIO(), "w", ZIP_DEFLATED) as archive:
        own = contracts.of_customer(connection, customer_id)
        for name, content in _files(connection, own, on):
            archive.writestr(name, content)
    with database.writing("customer export", on, contract=own[0].id) as change:
        change.id  # noqa: B018 - using the number is what puts it into the audit trail.
    return f"auskunft-{_safe(customer_id)}-{on}.zip", file.getvalue()
