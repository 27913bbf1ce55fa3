"""How much a file may hold. Each limit lies well above real use, and is listed in docs/input-files.md."""

from pathlib import Path
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from billing.errors import Fault, Refused
from billing.messages import Message, msg

MB = 1 << 20
TABLE_BYTES = 16_384 * MB
"""Text tables are streamed. The other kinds are read whole, and so may hold less."""
WORKBOOK_BYTES = 64 * MB
WORKBOOK_UNPACKED_BYTES = 512 * MB
WORKBOOK_CELLS = 20_000_000
WORKBOOK_MEMORY = 1536 * MB
XML_BYTES = 128 * MB
XML_NODES = 2_500_000
"""Elements and attributes, of a document that is read whole."""
JSON_BYTES = 64 * MB
JSON_VALUES = 4_000_000
ARCHIVE_UNPACKED_BYTES = 16_384 * MB
ARCHIVE_RATIO = 500
ARCHIVE_FILES = 200_000
ARCHIVE_DEPTH = 2
FOLDER_DEPTH = 8
LINE_CHARACTERS = 65_536
ROW_LINES = 200
COLUMNS = 1000
TEXT_CHARACTERS = 500
TITLE_ROWS = 50
FAULTS = 1000


def refusal(file: object, cause: Message, line: int | None = None) -> Refused:
    """The refusal of a file as a whole."""
    return Refused(Fault(str(file), line, None, cause))


def check_size(path: Path, limit: int, name: str) -> None:
    """Refuse what is no readable file, or is larger than the limit."""
    try:
        if not path.is_file():
            raise refusal(name, msg("this is not a file.") if path.exists() else msg("there is no such file."))
        size = path.stat().st_size
        path.open("rb").close()
    except OSError as error:
        raise refusal(name, msg("the file cannot be read: {strerror}.", strerror=error.strerror)) from None
    if size > limit:
        raise refusal(
            name, msg("the file has {size:,} bytes, and the limit is {limit:,}. Split it.", size=size, limit=limit)
        )


def check_archive(archive: ZipFile, limit: int, name: str) -> int:
    """Returns the unpacked size that the archive declares. zipfile never unpacks more than that."""
    members = archive.infolist()
    unpacked, packed = sum(one.file_size for one in members), sum(one.compress_size for one in members)
    if len(members) > ARCHIVE_FILES:
        raise refusal(
            name,
            msg(
                "it holds {count:,} files, and the limit is {archive_files:,}. Split it.",
                count=len(members),
                archive_files=ARCHIVE_FILES,
            ),
        )
    if any(one.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for one in members):  # Those unpack without a bound.
        raise refusal(name, msg("the archive is packed by an unusual method. Unpack it, or pack it as a plain zip."))
    if unpacked > (allowed := min(limit, max(16 * MB, packed * ARCHIVE_RATIO))):
        raise refusal(
            name,
            msg(
                "it unpacks to {unpacked:,} bytes, and the limit is {allowed:,}. Split it.",
                unpacked=unpacked,
                allowed=allowed,
            ),
        )
    return unpacked
