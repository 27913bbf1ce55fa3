"""The `accrual`, `what-if` and `report` commands."""

import click

COMMANDS: list[click.Command] = []
