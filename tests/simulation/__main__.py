"""python -m tests.simulation: run seeds, or replay one account's life."""

import gc
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from tests.simulation.world import World


def story(customer):
    """Up to the broken rule, if there is one."""
    lines = (f"{day}  {text}" for day, text in (customer.broken or customer).story)
    return "\n".join([f"Account {customer.number}, who pays: {customer.habit}", *lines])


def _run(folder, seed, accounts, years, acts, account):
    """Each broken rule is told as soon as it is found. Returns the world, and how many there were."""
    world, count = World(folder, seed, [account] if account else range(1, accounts + 1), years, acts_a_year=acts), 0
    for rule in world.run():
        count += 1
        which = f"--account {rule.customer.number}" if rule.customer else f"--accounts {accounts}"
        if rule.customer:
            (folder / f"account-{rule.customer.number}.txt").write_text(f"{story(rule.customer)}\n{rule}\n")
        if account:
            click.echo(f"{story(world.customers[account])}\n{rule}")
            raise SystemExit(1)
        click.echo(f"--seed {seed} --years {years:g} --acts {acts} {which}  {rule.line}")
    if account:
        click.echo(story(world.customers[account]))
    click.echo(f"Seed {seed}: {f'{count} broken. The options of a line replay it' if count else 'clean'}.")
    return world, count


@click.command()
@click.option("--seed", default=1, show_default=True, help="The first seed.")
@click.option("--seeds", default=1, show_default=True, type=click.IntRange(1), help="How many, a ledger each.")
@click.option("--accounts", default=250, show_default=True, type=click.IntRange(1, 99_999), help="In each ledger.")
@click.option(
    "--years", default=3.0, show_default=True, type=click.FloatRange(0.5, 3), help="Of each account's supply."
)
@click.option("--acts", default=2, show_default=True, type=click.IntRange(1), help="Of clerks, per account and year.")
@click.option("--account", type=click.IntRange(1, 99_999), help="Replay this one alone, and print its story.")
@click.option("--keep", type=click.Path(file_okay=False, path_type=Path), help="A new folder to leave the ledgers in.")
def main(seed, seeds, accounts, years, acts, account, keep):
    """Simulate a supplier's business, and check the rules of accounts and requests after every day."""
    if keep and keep.exists():
        raise click.UsageError(f"{keep} exists already.")
    gc.set_threshold(200_000)
    began, seen, failures = time.process_time(), Counter(), 0
    for one in range(seed, seed + seeds):
        with TemporaryDirectory() as scratch:
            (folder := (keep or Path(scratch)) / f"seed-{one}").mkdir(parents=True)
            world, count = _run(folder, one, accounts, years, acts, account)
        seen, failures = seen + world.seen, failures + count
    if failures:
        raise SystemExit(1)
    if not account:
        click.echo("\n".join(f"{count:>9,}  {name}" for name, count in sorted(seen.items())))
        spent = time.process_time() - began
        click.echo(f"{seeds * accounts:,} account lives of {years:g} years ran clean, in {spent:.0f} s of one core.")


if __name__ == "__main__":
    main()
