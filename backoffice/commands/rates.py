"""The `rates` commands."""

import click

COMMANDS: list[click.Command] = []
