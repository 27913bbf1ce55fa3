"""Commands for the ledger as a whole."""

from datetime import date
from pathlib import Path

import click

from backoffice.commands.common import (
    FILE,
    example,
    json_option,
    ledger,
    location,
    named,
    on_option,
    report,
    say,
    table,
    warn,
)
from billing.errors import Refused
from billing.messages import msg


@click.command(epilog=example("init --supplier supplier.toml"))
@click.option("--supplier", type=FILE, required=True, help="The supplier's settings.")
@on_option
def init(supplier: Path, on: date) -> None:
    """Create a ledger, with the shipped tariffs and rates."""
    from backoffice.supplier.setup import create_ledger

    for warning in create_ledger(location(), supplier, on):
        warn(warning)
    say(msg("Created {ledger}. Next: teilbetrag import contracts FILE", ledger=location()))


@click.command(epilog=example("check"))
@click.option("--accept", metavar="REASON", help="Take rows that were altered by SQL as right from now on.")
@on_option
@json_option
def check(accept: str | None, on: date, as_json: bool) -> None:
    """Verify the ledger's invariants. Exits with 1 if one is broken."""
    from backoffice.upkeep import health

    for altered in health.accept(ledger(), on, accept) if accept else ():
        warn(msg("accepted: {finding}", finding=altered))
    found = health.check(ledger())
    report(as_json, {"findings": found}, None if found else msg("The ledger is sound."))
    if found:
        raise Refused(msg("the ledger is damaged:"), *found)


@click.command(epilog=example("audit", "audit V0001"))
@click.argument("contract", required=False)
@click.option("--limit", type=click.IntRange(1), default=50, show_default=True, help="How many of the latest changes.")
@json_option
def audit(contract: str | None, limit: int, as_json: bool) -> None:
    """Show who changed what, when and why."""
    from backoffice.upkeep import health

    events = health.history(ledger(), contract, limit)
    rows = [(one.at, one.who, one.day, one.action, one.contract, one.details, one.reason) for one in events]
    text = table(msg("At|Who|On|Action|Contract|Details|Reason"), rows)
    report(as_json, {"changes": list(map(named, events))}, text)


@click.command(epilog=example("backup ledger-2026-12-31.db"))
@click.argument("target", type=FILE)
def backup(target: Path) -> None:
    """Copy a SQLite ledger consistently, even while it is in use."""
    from db.upkeep import lifecycle

    lifecycle.backup(ledger(), target)
    say(msg("Wrote {target}. To restore it, use it as the ledger: --db {target}", target=target))


@click.command(epilog=example("upgrade"))
@click.option("--backed-up", is_flag=True, help="For PostgreSQL: confirms that you have taken a backup.")
def upgrade(backed_up: bool) -> None:
    """Bring an older ledger to this release's format, after a backup."""
    from db.upkeep import lifecycle

    say(lifecycle.upgrade(location(), backed_up))
    from backoffice.pricing import shipped_rates

    if shipped_rates.is_outdated(ledger()):
        say(msg("This release has newer legal rates. Next: teilbetrag rates update"))


@click.command(epilog=example("--db teilbetrag.db move postgresql://billing@localhost/ledger"))
@click.argument("url")
def move(url: str) -> None:
    """Copy a SQLite ledger into an empty PostgreSQL database, and verify the copy."""
    from db.database import Database
    from db.upkeep.moving import move

    target = Database(url)
    rows = move(ledger(), target)
    say(msg("Copied and verified {rows:,} rows. From now on, use --db {target}", rows=rows, target=target))


COMMANDS = [init, check, audit, backup, upgrade, move]
