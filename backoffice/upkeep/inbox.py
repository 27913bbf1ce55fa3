"""The inbox folder: each file is recognised, imported, and moved to done/ or, with its cause, to refused/.

A file is moved only after its import. If the round dies in between, importing it again changes nothing.
"""

import shutil
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path
from zipfile import is_zipfile

from backoffice.files import whole_file
from backoffice.imports.recognise import FileKind, recognise
from backoffice.imports.result import file_names
from backoffice.upkeep.importing import import_kind
from backoffice.upkeep.report import Level, Line
from backoffice.workers import IN_PROCESS, Runner
from billing.errors import Fault, Refused
from billing.messages import Message, listing, msg, verbatim, worded
from db.database import Database, DatabaseFailure

DONE, REFUSED, UNKNOWN, CAUSE = "done", "refused", "unknown", ".cause.txt"
MONEY = (FileKind.PAYMENTS, FileKind.REJECTS, FileKind.BANK)
_UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".crdownload")


def _files(folder: Path, leave: Sequence[str] = ()) -> Iterator[Path]:
    """All but hidden files, and those that are still being written."""
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        name = path.name.lower()
        if name.startswith((".", "~$")) or name.endswith(_UNFINISHED) or name in (*leave, "thumbs.db", "desktop.ini"):
            continue
        if path.is_dir() and not path.is_symlink():
            yield from _files(path)
        elif path.is_file():
            yield path


def set_aside(folder: Path, *kinds: str) -> list[Path]:
    """The refused files, of these kinds or of all, that no clerk has taken away yet."""
    found = (path for kind in kinds or ("",) for path in _files(folder / REFUSED / kind))
    return [path for path in found if not path.name.endswith(CAUSE)]


def _free(folder: Path, path: Path) -> Path:
    """A bank calls each day's file alike."""
    folder.mkdir(parents=True, exist_ok=True)
    stem, suffix = path.stem.encode(errors="replace")[:180].decode(errors="ignore"), path.suffix[:10]
    names = (folder / f"{stem}{f'-{number}' * (number > 1)}{suffix}" for number in count(1))
    return next(name for name in names if not name.exists())


def _release(path: Path, folder: Path) -> None:
    shutil.move(path, _free(folder, path))
    path.with_name(path.name + CAUSE).unlink(missing_ok=True)


def put_back(folder: Path, path: Path) -> None:
    """Let the next round try a file again that was set aside."""
    _release(path, folder)


def dismiss(folder: Path, path: Path, on: date) -> None:
    """File a refused file away without importing it."""
    _release(path, folder / DONE / str(on))


@dataclass
class Inbox:
    database: Database
    folder: Path
    on: date
    language: str
    runner: Runner = IN_PROCESS

    def read(self) -> Iterator[Line]:
        self.folder.mkdir(parents=True, exist_ok=True)
        waiting: dict[FileKind, list[Path]] = defaultdict(list)
        seen: set[Path] = set()
        # Unpacking an archive brings new files, so the folder is read twice.
        for may_unpack in (True, False):
            for path in [one for one in _files(self.folder, (DONE, REFUSED)) if one not in seen]:
                seen.add(path)
                try:
                    waiting[recognise(path)].append(path)
                except Exception as error:
                    if not (may_unpack and self._unpacked(path)):
                        yield self._refuse(path, UNKNOWN, error)
        for kind in FileKind:
            yield from self._import(kind, waiting[kind])
        for path in {parent for one in seen for parent in one.parents if parent.suffix == ".unpacked"}:
            if not any(path.iterdir()):
                path.rmdir()

    def _unpacked(self, path: Path) -> bool:
        """The files of an archive that holds several kinds are each taken by themselves."""
        from formats.sources import files

        problems: list[Message | Fault] = []
        folder, number = path.with_name(f"{path.name[:60]}.unpacked"), 0
        work = path.with_name(f".{folder.name}")
        shutil.rmtree(work, ignore_errors=True)
        for number, source in enumerate(files([path], problems) if is_zipfile(path) else (), 1):
            name = "".join(one if one.isalnum() or one in ".-" else "_" for one in source.name.rpartition("/")[2])
            work.mkdir(exist_ok=True)
            shutil.copyfile(source.path, work / f"{number:05}-{name[-60:]}")
        if problems or number < 2:
            shutil.rmtree(work, ignore_errors=True)
            return False
        shutil.rmtree(folder, ignore_errors=True)  # From a round that died before it had moved the archive.
        work.rename(folder)
        self._done([path])
        return True

    def _import(self, kind: FileKind, paths: list[Path]) -> Iterator[Line]:
        """A refused file is tried again as long as others get through, since it may depend on one of them."""
        refused: dict[Path, Exception] = {}
        while paths:
            refused = {}
            yield from self._sift(kind, paths, refused)
            paths = list(refused) if len(refused) < len(paths) else []
        yield from (self._refuse(path, kind, error) for path, error in refused.items())

    def _sift(self, kind: FileKind, paths: Sequence[Path], refused: dict[Path, Exception]) -> Iterator[Line]:
        """All at once where that works, and else in halves, so that one bad file among thousands costs little."""
        try:
            taken = import_kind(self.database, kind, paths, self.on, runner=self.runner)
        except DatabaseFailure:
            raise
        except Exception as error:
            if len(paths) == 1:
                refused[paths[0]] = error
            else:
                yield from self._sift(kind, paths[: len(paths) // 2], refused)
                yield from self._sift(kind, paths[len(paths) // 2 :], refused)
            return
        text = msg("{files} ({kind}): {summary}", files=file_names(paths), kind=kind, summary=taken.summary)
        yield Line("inbox", Level.DONE, text)
        yield from (Line("inbox", Level.ATTENTION, warning) for warning in taken.warnings)
        for number, contract in taken.bills:
            text = msg(
                "the data of bill {number} has changed. Correct it with `teilbetrag bill rebill`.", number=number
            )
            yield Line("inbox", Level.ATTENTION, text, contract)
        self._done(paths)

    def _done(self, paths: Sequence[Path]) -> None:
        for path in paths:
            shutil.move(path, _free(self.folder / DONE / str(self.on), path))

    def _refuse(self, path: Path, kind: str, error: Exception) -> Line:
        causes = error.messages if isinstance(error, Refused) else [msg("unexpected {error}.", error=repr(error))]
        target = _free(self.folder / REFUSED / kind, path)
        with whole_file(target.with_name(target.name + CAUSE)) as file:
            file.write(f"{worded(listing(causes, chr(10)), self.language)}\n".encode(errors="replace"))
        shutil.move(path, target)
        more = msg(" and {count} more", count=len(causes) - 1) * (len(causes) > 1)
        text = msg("set aside as {path}: {cause}", path=verbatim(target), cause=causes[0] + more)
        return Line("inbox", Level.ATTENTION, text)
