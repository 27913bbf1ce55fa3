"""The files behind the paths that a user names: each may be a file, a folder or a zip archive."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path, PurePosixPath
from shutil import copyfileobj
from tempfile import TemporaryDirectory
from typing import NamedTuple
from zipfile import ZipFile

from billing.errors import Fault, Refused
from billing.messages import Message, msg
from formats import limits
from formats.findings import printable
from formats.tables.workbooks import ZIP, ZIP_ERRORS, holds_workbook, signature

_NO_MEMORY = msg("there is not enough memory to read it. Split it.")
_DAMAGED = msg("the archive is damaged or has a password.")


class Source(NamedTuple):
    path: Path
    name: str
    """What messages call it, such as messages.zip/first.xml."""


def files(paths: Iterable[Path], problems: list[Message | Fault]) -> Iterator[Source]:
    """A file from an archive lasts until the next is asked for. What cannot be opened is added to `problems`."""
    for path in paths:
        try:
            found = False
            for source in _Walk().files(Source(path, str(path))):
                found = True
                yield source
                if len(problems) >= limits.FAULTS:
                    return
            if not found:
                raise limits.refusal(path, msg("it holds no files."))
        except Refused as refused:
            problems += refused.problems
        except MemoryError:
            problems += limits.refusal(path, _NO_MEMORY).problems


def each_file(paths: Iterable[Path], read: Callable[[Source], None]) -> list[Message | Fault]:
    """Calls `read` for each file, and returns the problems of all that were refused."""
    problems: list[Message | Fault] = []
    for source in files(paths, problems):
        try:
            read(source)
        except Refused as refused:
            problems += refused.problems
        except MemoryError:
            problems += limits.refusal(source.name, _NO_MEMORY).problems
    return problems


def _is_litter(parts: Iterable[str]) -> bool:
    """What operating systems and Excel leave in folders."""
    return any(
        (part.startswith((".", "~$")) and part != "..") or part.lower() in ("__macosx", "thumbs.db", "desktop.ini")
        for part in parts
    )


class _Walk:
    def __init__(self) -> None:
        self._bytes_left, self._files_left = limits.ARCHIVE_UNPACKED_BYTES, limits.ARCHIVE_FILES

    def files(self, source: Source, folders: int = 0, archives: int = 0) -> Iterator[Source]:
        path, name = source
        if path.is_dir():
            if folders >= limits.FOLDER_DEPTH:
                raise limits.refusal(
                    name, msg("folders are nested more than {folder_depth} deep.", folder_depth=limits.FOLDER_DEPTH)
                )
            for inner in sorted(path.iterdir()):
                if not _is_litter([inner.name]):
                    yield from self.files(Source(inner, str(inner)), folders + 1)
            return
        limits.check_size(path, limits.TABLE_BYTES, name)
        if signature(path) != ZIP:
            yield source
            return
        try:
            archive = ZipFile(path)
        except ZIP_ERRORS:
            raise limits.refusal(name, _DAMAGED) from None
        with archive:
            if holds_workbook(archive):
                yield source
            else:
                yield from self._members(archive, name, archives + 1)

    def _members(self, archive: ZipFile, name: str, depth: int) -> Iterator[Source]:
        if depth > limits.ARCHIVE_DEPTH:
            raise limits.refusal(
                name, msg("archives are nested more than {archive_depth} deep.", archive_depth=limits.ARCHIVE_DEPTH)
            )
        self._bytes_left -= limits.check_archive(archive, self._bytes_left, name)
        self._files_left -= len(archive.infolist())
        if self._files_left < 0:
            raise limits.refusal(
                name,
                msg(
                    "the archives hold more than {archive_files:,} files. Split them.",
                    archive_files=limits.ARCHIVE_FILES,
                ),
            )
        with TemporaryDirectory() as folder:
            unpacked = Path(folder, "member")  # The names in an archive never reach the file system.
            for member in sorted(archive.infolist(), key=lambda one: one.filename):
                if member.filename.endswith("/") or _is_litter(PurePosixPath(member.filename).parts):
                    continue
                inner = f"{name}/{printable(member.filename)}"
                with unpacked.open("wb") as target:
                    try:
                        with archive.open(member) as packed:
                            copyfileobj(packed, target)
                    except ZIP_ERRORS:
                        raise limits.refusal(inner, _DAMAGED) from None
                yield from self.files(Source(unpacked, inner), archives=depth)
