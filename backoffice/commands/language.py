"""The language of the command line: its results, its help texts, and click's own words."""

import gettext
import os
from collections.abc import Iterator
from importlib.resources import files
from inspect import cleandoc
from typing import Any

import click

from billing.messages import ENGLISH, GERMAN, msg, translated, worded

_english: dict[Any, str] = {}
"""The help texts as they were written, once they have been replaced."""


def chosen_language() -> str:
    context = click.get_current_context(silent=True)
    return str(context.meta.get("language", ENGLISH)) if context else ENGLISH


def with_help(command: click.Command, deep: bool = True) -> Iterator[tuple[click.Command | click.Option, str]]:
    """This command and its options, and if `deep` all below it, each with its English help text."""
    for one in (command, *command.params):
        if isinstance(one, click.Command | click.Option) and one.help:
            yield one, _english.get(one) or cleandoc(one.help)
    for inner in command.commands.values() if deep and isinstance(command, click.Group) else ():
        yield from with_help(inner)


def in_language(command: click.Command, context: click.Context, deep: bool = True) -> click.Command:
    """The command, with its help texts in the language of --lang."""
    language = context.meta.get("language", ENGLISH)
    if language == GERMAN or _english:
        for one, text in list(with_help(command, deep)):
            _english[one], one.help = text, translated(text) if language == GERMAN else text
            if isinstance(one, click.Command) and one.epilog:
                one.epilog = "\b\n" + worded(msg("Example:"), language) + one.epilog[one.epilog.index(":") + 1 :]
    return command


def _choose(context: click.Context, _option: click.Parameter, language: str) -> None:
    context.meta["language"] = language
    in_language(context.command, context, deep=False)
    if _english:
        # Click asks gettext's global domain, which reads the language from the environment.
        os.environ["LANGUAGE"] = language
        gettext.bindtextdomain(gettext.textdomain("click"), str(files("billing") / "locale"))
        if option := context.command.get_help_option(context):  # It was made before the language was known.
            option.help = gettext.gettext("Show this message and exit.")


language_option = click.option(
    "--lang",
    type=click.Choice([ENGLISH, GERMAN]),
    default=ENGLISH,
    is_eager=True,
    expose_value=False,
    callback=_choose,
    help="The language of messages. JSON is always English. Default: $TEILBETRAG_LANG, or en.",
)
