"""The `teilbetrag` command: assembles the groups, and turns refusals into messages."""

import gc
import os
from importlib import import_module
from typing import Any

import click

from backoffice.commands.common import example
from billing.errors import Held, Refused

# The modules of backoffice.commands, under their headings in --help.
_TOPICS = {
    "The ledger": ("demo", "ledger", "web"),
    "Input": ("imports", "tariffs", "contracts"),
    "Billing": ("instalments", "bills", "documents", "delivery"),
    "Money": ("accounts", "bank", "dunning", "reports"),
}
_COMMANDS: dict[str, list[click.Command]] = {
    topic: [command for name in names for command in import_module(f"backoffice.commands.{name}").COMMANDS]
    for topic, names in _TOPICS.items()
}


class _Main(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for topic, commands in _COMMANDS.items():
            with formatter.section(topic):
                formatter.write_dl([(f"{command.name:11}", command.get_short_help_str(200)) for command in commands])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (Refused, Held) as error:
            raise click.ClickException(str(error)) from error
        except UnicodeEncodeError as error:
            raise click.ClickException(
                f"{error.object[:80]!a} cannot be written as {error.encoding}. Set the terminal to UTF-8."
            ) from error
        except BrokenPipeError:
            raise  # Click ends quietly when the reader of a pipe has gone.
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{place}{error.strerror or error}.") from error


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
@click.version_option(package_name="teilbetrag")
def main(db: str, user: str | None) -> None:
    """Billing and annual settlement for Austrian electricity and gas suppliers.

    Exit status: 0 done; 1 refused, and nothing changed; 2 wrong usage; 3 finished, but held some contracts.
    """
    gc.set_threshold(100_000)  # Imports and runs make many objects and hardly a cycle.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy would start a spinning thread for each core.


if __name__ == "__main__":
    main()
