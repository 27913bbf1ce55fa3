"""The `demo` command."""

import shlex
import shutil
import sys
from contextlib import chdir
from datetime import date
from importlib.util import find_spec
from itertools import count
from pathlib import Path

import click

from backoffice.commands.common import FOLDER, HELD, example, said, say
from billing.messages import Message, msg


def _run(line: str) -> None:
    click.secho(f"$ teilbetrag {line}", bold=True)
    try:
        root = click.get_current_context().find_root()
        root.command.main(
            ["--db", "teilbetrag.db", "--lang", root.meta["language"], *shlex.split(line)],
            "teilbetrag",
            standalone_mode=False,
        )
    except SystemExit as end:
        if end.code != HELD:
            raise


def _web_access() -> list[Message]:
    from backoffice.access import sessions, users
    from db.database import Database

    database, base = Database("teilbetrag.db"), "http://127.0.0.1:8000"
    password = users.add(database, "demo", date(2026, 11, 2))
    link = sessions.link(database, "kunde11@kunden.example", base, seconds=24 * 3600)
    return [
        msg(
            "\nWhile `serve` runs, sign in at {base}/buero/ as demo, with the password {password}",
            base=base,
            password=password,
        ),
        msg("A customer's link, good once and for a day: {link}", link=link),
    ]


@click.command(epilog=example("demo", "demo --out my-demo"))
@click.option("--out", type=FOLDER, help="A new folder. Default: demo, or demo-2 and so on if that exists.")
def demo(out: Path | None) -> None:
    """Bill a year for a made-up supplier. Its files double as templates."""
    from backoffice.demo import story
    from billing.errors import Refused
    from db.database import Database

    names = (Path("demo" if number == 1 else f"demo-{number}") for number in count(1))
    folder = out or next(name for name in names if not name.exists())
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise Refused(msg("{folder} is not empty. Name a new folder.", folder=folder))
    with chdir(folder):
        database = Database("teilbetrag.db")
        for heading, lines in story.steps(database, Path()):
            click.secho(f"\n{said(heading)}", fg="cyan", bold=True)
            for line in lines:
                _run(line)
        web = _web_access() if find_spec("flask") and find_spec("argon2") else []
        number = story.second_bill(database).document
        bill = min(Path("documents").rglob(f"{number}.pdf"))
    click.secho(said(msg("\nDone. All customers, prices and temperatures here are made up.")), fg="cyan", bold=True)
    say(
        msg(
            "Open {bill}.\nFor a ledger of your own, copy the folder {start}, and put in your data.\n\nThen try:",
            bill=folder / bill,
            start=folder / "start",
        )
    )
    if not shutil.which("teilbetrag"):
        click.echo(f"  export PATH={shlex.quote(str(Path(sys.executable).parent))}:$PATH")
    click.echo(f"  cd {shlex.quote(str(folder))}")
    for line in (
        f"bill explain {number}",
        "account V0011",
        "account V0006",
        "bill release V0009 --reason 'a new heat pump' --on 2026-11-02",
        "bill run V0009 --on 2026-11-02",
        "suspense list",
        *["serve --port 8000 --on 2026-11-02"] * bool(web),
    ):
        click.echo(f"  teilbetrag {line}")
    say(*web or [msg('For the browser front, install the extra "web".')])


COMMANDS = [demo]
