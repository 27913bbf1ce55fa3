"""The `send`, `print` and `outbox` commands."""

from datetime import date
from pathlib import Path

import click

from backoffice.commands.common import (
    FOLDER,
    SHOWN,
    counted,
    example,
    finish,
    held_data,
    json_option,
    ledger,
    on_option,
    reason_option,
    report,
    runner,
    table,
)
from billing.messages import listing, msg


@click.command(epilog=example("send"))
@on_option
@json_option
def send(on: date, as_json: bool) -> None:
    """E-mail the documents of customers with electronic correspondence."""
    from backoffice.documents import delivery

    with runner(msg("Sending")) as spread:
        done = delivery.send(ledger(), on, spread)
    report(
        as_json,
        {"mailed": done.mailed, "held": held_data(done.held)},
        msg("Mailed {count}.", count=counted(done.mailed, "document")),
    )
    finish(done.held)


@click.command("print", epilog=example("print --out print", "print --out print --again letters-20261105-1.pdf"))
@click.option("--out", type=FOLDER, required=True, help="The folder for the files.")
@click.option("--again", metavar="FILE", help="Write a lost file again.")
@on_option
@json_option
def print_command(out: Path, again: str | None, on: date, as_json: bool) -> None:
    """Put the other documents into a file for the printer, with registered letters apart."""
    from backoffice.documents import delivery

    files = [delivery.write_print_file(ledger(), again, out)] if again else delivery.print_files(ledger(), out, on)
    report(
        as_json,
        {"files": files},
        *([msg("Wrote {path}.", path=path) for path in files] or [msg("Nothing waits for the printer.")]),
    )


@click.group(epilog=example("outbox list"))
def outbox() -> None:
    """See what has not reached its customer yet, and decide doubtful cases."""


@outbox.command("list", epilog=example("outbox list"))
@json_option
def list_waiting(as_json: bool) -> None:
    """Count what waits, and list the first documents."""
    from backoffice.documents import delivery

    counts, found = delivery.overview(ledger(), SHOWN)
    data = [dict(zip(one._fields[1:], one[1:], strict=True)) for one in found]
    text = table(msg("Number|Contract|State|Attempts|Note"), [one[1:] for one in found])
    report(
        as_json,
        {"counts": counts, "documents": data},
        text,
        listing(f"{count:,} {state}" for state, count in counts.items()),
    )


@outbox.command(epilog=example("outbox show 2026-000001"))
@click.argument("number")
@json_option
def show(number: str, as_json: bool) -> None:
    """Show where a document stands, and each attempt to mail it."""
    from backoffice.documents import delivery

    found, log = delivery.history(ledger(), number)
    data = {
        "number": found.number,
        "state": found.state,
        "log": [dict(zip(("at", "who", "state", "note"), row, strict=True)) for row in log],
    }
    report(as_json, data, listing((found.number, found.state), ": "), table(msg("At|Who|State|Note"), log))


@outbox.command("set", epilog=example("outbox set 2026-000001 to-print --reason 'customer wants a copy'"))
@click.argument("number")
@click.argument("state", type=click.Choice(["to-mail", "to-print", "mailed"]))
@reason_option
@on_option
@json_option
def set_state(number: str, state: str, reason: str, on: date, as_json: bool) -> None:
    """Have a document mailed again or printed, or count it as mailed."""
    from backoffice.documents import delivery
    from db.documents.outbox import State

    delivery.decide(ledger(), number, State(state), on, reason)
    report(as_json, {"number": number, "state": state}, listing((number, state), ": "))


COMMANDS = [send, print_command, outbox]
