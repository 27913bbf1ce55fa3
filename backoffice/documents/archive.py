"""A day's documents in one archive."""

from collections.abc import Iterator, Sequence
from datetime import date
from io import BytesIO
from zipfile import ZipFile

from backoffice.documents import rendering
from db.database import Database
from db.documents import documents


def numbers_of_day(database: Database, day: date) -> Sequence[str]:
    with database.reading() as connection:
        return documents.documents_of_day(connection, day)


class _Pipe(BytesIO):
    """A file that cannot tell its position makes `ZipFile` count for itself, and never go back."""

    def tell(self) -> int:
        raise OSError

    def drained(self) -> bytes:
        content = self.getvalue()
        self.seek(0)
        self.truncate()
        return content


def zipped(database: Database, numbers: Sequence[str]) -> Iterator[bytes]:
    """A zip archive of PDFs, a document at a time."""
    pipe = _Pipe()
    with ZipFile(pipe, "w") as archive:
        for number in numbers:
            archive.writestr(f"{number}.pdf", rendering.pdf(database, number))
            yield pipe.drained()
    yield pipe.drained()
