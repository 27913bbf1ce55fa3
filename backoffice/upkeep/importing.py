"""Importing files of whatever kind they were recognised as, for the inbox and for uploads."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from backoffice.imports.recognise import FileKind
from backoffice.upkeep.import_jobs import job_for
from backoffice.workers import IN_PROCESS, Runner
from billing.messages import Message, msg
from db.database import Database


@dataclass
class Taken:
    summary: Message
    warnings: list[Message]
    bills: list[tuple[str, str]] = field(default_factory=list)
    """Number and contract of each issued bill whose inputs have changed."""


def import_kind(
    database: Database,
    kind: FileKind,
    paths: Sequence[Path],
    on: date,
    replace: bool = False,
    decimal: str | None = None,
    runner: Runner = IN_PROCESS,
) -> Taken:
    """Import files of any one kind, all or none."""
    if kind in (FileKind.BANK, FileKind.REJECTS):
        from backoffice.bank.import_statements import import_bank

        read = import_bank(database, paths, on, decimal, runner)
        summary = msg(
            "{matched:,} payments matched, {returned:,} returned, {rejected:,} rejected, {waiting:,} waiting, "
            "{known:,} known already.",
            **vars(read.taken),
        )
        return Taken(summary, read.warnings)
    options = (replace,) if kind in (FileKind.RATES, FileKind.TARIFFS) else (replace, decimal)
    result = job_for(kind)(database, paths, on, *options)
    summary = msg(
        "{added:,} added, {replaced:,} replaced, {unchanged:,} unchanged.",
        added=result.added,
        replaced=result.replaced,
        unchanged=result.read - result.added - result.replaced,
    )
    return Taken(summary, result.warnings, result.bills)
