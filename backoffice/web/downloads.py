"""Files for the browser to save."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from io import BytesIO
from pathlib import Path
from shutil import copyfileobj
from tempfile import TemporaryDirectory, TemporaryFile
from zipfile import ZIP_DEFLATED, ZipFile

from flask import Response, send_file, stream_with_context

from backoffice.web import wording
from backoffice.web.outcome import Link, Noted
from billing.euros import Euros
from billing.messages import Message
from billing.period import Period
from formats import csv_out


def _private(response: Response) -> Response:
    response.headers["Cache-Control"] = "no-store"
    return response


def of_bytes(content: bytes, name: str) -> Response:
    return _private(send_file(BytesIO(content), as_attachment=True, download_name=name))


def written(write: Callable[[Path], Path | Sequence[Path]], archive: str = "") -> Response:
    """What a job writes into a folder: one file as it is, or several as an archive of this name."""
    kept = TemporaryFile()  # noqa: SIM115, the response closes it.
    with TemporaryDirectory(prefix="teilbetrag-") as folder:
        made = write(Path(folder))
        if isinstance(made, Path):
            with made.open("rb") as file:
                copyfileobj(file, kept)
        else:
            with ZipFile(kept, "w", ZIP_DEFLATED) as zipped:
                for path in made:
                    zipped.write(path, path.relative_to(folder))
    kept.seek(0)
    return _private(send_file(kept, as_attachment=True, download_name=made.name if isinstance(made, Path) else archive))


def _plain(value: object) -> object:
    if isinstance(value, Noted | list):
        return ", ".join(filter(None, (wording.cell(_plain(part)) for part in value)))
    if isinstance(value, Euros):
        return value.amount
    if isinstance(value, Link):
        return value.text
    return wording.cell(value) if isinstance(value, Message | bool | Period) else value


def table(name: str, headings: str, rows: Iterable[Sequence[object]]) -> Response:
    """A CSV file for an Austrian spreadsheet, row by row. Columns without a heading hold links, and are left out."""
    titles = headings.split("|")

    def pieces() -> Iterator[bytes]:
        file = BytesIO()
        write = csv_out.writer(file, filter(None, titles))
        for row in rows:
            write([_plain(value) for title, value in zip(titles, row, strict=True) if title])
            if file.tell() > 1 << 16:
                yield file.getvalue()
                file.seek(0)
                file.truncate()
        yield file.getvalue()

    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return Response(stream_with_context(pieces()), mimetype="text/csv", headers=headers)
