"""The `teilbetrag` command: assembles the groups, and turns refusals into messages."""

import gc
import os
import sys
from importlib import import_module
from typing import Any

import click

from backoffice.commands.common import example, said
from backoffice.commands.language import language_option
from billing.errors import Held, Refused
from billing.messages import ENGLISH, Message, listing, msg

# The modules of backoffice.commands, under their headings in --help.
_TOPICS = {
    msg("The ledger"): ("demo", "ledger", "daily", "web"),
    msg("Input"): ("imports", "contracts"),
    msg("Customers"): ("customers", "life"),
    msg("Prices"): ("tariffs", "price_changes", "rates"),
    msg("Billing"): ("instalments", "bills", "documents", "delivery"),
    msg("Money"): ("accounts", "sharing", "bank", "dunning"),
    msg("Figures"): ("reports", "figures"),
}
_COMMANDS: dict[Message, list[click.Command]] = {
    topic: [command for name in names for command in import_module(f"backoffice.commands.{name}").COMMANDS]
    for topic, names in _TOPICS.items()
}


class _Main(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for topic, commands in _COMMANDS.items():
            with formatter.section(said(topic)):
                formatter.write_dl([(f"{command.name:11}", command.get_short_help_str(200)) for command in commands])

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # The language comes first, so that --help speaks it. A --lang of the user's own still wins.
        language = ["--lang", os.environ.get("TEILBETRAG_LANG") or ENGLISH]
        return super().parse_args(ctx, args and [*language, *args])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (Refused, Held) as error:
            message = error.message
        except UnicodeEncodeError as error:
            message = msg(
                "{text} cannot be written as {encoding}. Set the terminal to UTF-8.",
                text=ascii(error.object[:80]),
                encoding=error.encoding,
            )
        except BrokenPipeError:
            raise  # Click ends quietly when the reader of a pipe has gone.
        except OSError as error:
            message = msg("{error}.", error=listing((error.filename, error.strerror or error), ": "))
        finally:
            if database := sys.modules.get("db.database"):
                database.close_all()
        raise click.ClickException(said(message))


@click.group(
    cls=_Main,
    commands=[command for commands in _COMMANDS.values() for command in commands],
    epilog=example("demo"),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.option(
    "--db",
    envvar="TEILBETRAG_DB",
    default="teilbetrag.db",
    metavar="PATH|URL",
    help="A SQLite file or a PostgreSQL URL. Default: $TEILBETRAG_DB, or teilbetrag.db.",
)
@click.option("--user", envvar="TEILBETRAG_USER", help="The name for the audit trail. Default: your login name.")
@language_option
@click.version_option(package_name="teilbetrag", help="Show the version and exit.")
def main(db: str, user: str | None) -> None:
    """Billing and annual settlement for Austrian electricity and gas suppliers.

    Exit status: 0 done; 1 refused, and nothing changed; 2 wrong usage; 3 finished, but held some contracts.
    """
    gc.set_threshold(100_000)  # Imports and runs make many objects and hardly a cycle.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy would start a spinning thread for each core.


if __name__ == "__main__":
    main()
