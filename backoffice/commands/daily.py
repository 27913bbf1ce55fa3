"""The `daily` command."""

import click

COMMANDS: list[click.Command] = []
