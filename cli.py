"""The `teilbetrag` command: assembles the groups, and turns refusals into messages."""

import atexit
import gc
import os
import sys
from collections.abc import MutableMapping
from importlib import import_module
from itertools import chain
from typing import Any

import click

from backoffice.commands.common import example, said
from backoffice.commands.language import in_language, language_option
from billing.errors import Held, Refused
from billing.messages import ENGLISH, listing, msg

# The modules of backoffice.commands, under their headings in --help.
_TOPICS = {
    msg("The ledger"): ("demo", "ledger", "daily", "web"),
    msg("Input"): ("imports", "contracts"),
    msg("Customers"): ("customers", "notes", "masterdata", "collection"),
    msg("Prices"): ("tariffs", "price_changes", "rates"),
    msg("Billing"): ("instalments", "bills", "documents", "delivery"),
    msg("Money"): ("accounts", "sharing", "mandates", "sepa", "bank", "dunning"),
    msg("Figures"): ("books", "figures"),
}
# A clerk waits for these, so they import no module but their own.
_QUICK = {"account": "accounts", "contract": "contracts"}


def _of_modules(*names: str) -> dict[str, click.Command]:
    return {one.name: one for name in names for one in import_module(f"backoffice.commands.{name}").COMMANDS}


class _Main(click.Group):
    @property
    def commands(self) -> MutableMapping[str, click.Command]:
        return _of_modules(*chain(*_TOPICS.values()))

    @commands.setter
    def commands(self, _: MutableMapping[str, click.Command]) -> None:
        """Click begins with an empty set."""

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        found = (_of_modules(_QUICK[cmd_name]) if cmd_name in _QUICK else self.commands).get(cmd_name)
        return found and in_language(found, ctx)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for topic, modules in _TOPICS.items():
            commands = [in_language(one, ctx) for one in _of_modules(*modules).values()]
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
    gc.set_threshold(500_000)  # Imports and runs make many objects and hardly a cycle.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy would start a spinning thread for each core.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # It would search every installed package for one.
    atexit.register(gc.freeze)  # Python would end by searching all that is left for cycles.


if __name__ == "__main__":
    main()
