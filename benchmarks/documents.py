"""PDFs beside plain platypus, and on two cores beside one."""

from io import BytesIO
from pathlib import Path

from pypdf import PdfReader

from backoffice.documents import rendering
from benchmarks import plain_pdf, portfolio
from benchmarks.measure import agree, best, command, copy_of, ratio
from billing.settlement.bill import Bill
from db.database import Database
from db.documents import documents
from invoices import german, pdf

_BILLS, _COMPARED = 3000, 40


def run(empty: Database, folder: Path) -> None:
    database = copy_of(empty, folder / "pdf.db")
    portfolio.add_contracts(database, _BILLS)
    command(database, "bill", "run", "--on", portfolio.SETTLED)
    with database.reading() as connection:
        loaded = list(rendering.with_letterheads(connection, documents.load(connection, range(1, 6 * _COMPARED + 1))))
    parts = loaded[:_COMPARED]
    for part in loaded[_COMPARED:]:  # Other bills warm the caches. The same ones would find all their text there.
        pdf.render(*part)
    ours, own = best(lambda: [pdf.render(*part) for part in parts], 1)
    theirs, plain = best(lambda: [plain_pdf.render(bill, settings) for bill, settings, _ in parts], 2)
    for (bill, _, _), *files in zip(parts, own, plain, strict=True):
        assert isinstance(bill, Bill)
        texts = ["".join(page.extract_text() for page in PdfReader(BytesIO(file)).pages) for file in files]
        agree("the printed totals", [True, True], [german.number(bill.gross) in text for text in texts])
    ratio(
        "PDFs on one core, speed ÷ plain platypus",
        theirs / ours,
        least=2.5,
        detail=f"{_COMPARED / ours:.0f} against {_COMPARED / theirs:.0f}/s",
    )
    one, two = (
        command(database, "pdf", "--out", folder / f"pdf-{workers}", "--workers", workers).seconds for workers in (1, 2)
    )
    ratio(
        f"pdf, {_BILLS:,} bills, speed on two cores ÷ one",
        one / two,
        least=1.7,
        detail=f"{_BILLS / two:.0f} against {_BILLS / one:.0f}/s",
    )
