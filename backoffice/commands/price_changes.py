"""The `price-change` and `notices` commands."""

import click

COMMANDS: list[click.Command] = []
