"""The `serve` and `user` commands."""

from collections.abc import Sequence
from datetime import date
from importlib.util import find_spec
from typing import TYPE_CHECKING

import click

from backoffice.commands.common import (
    DATE,
    example,
    json_option,
    ledger,
    on_option,
    report,
    said,
    say,
    table,
    today,
    warn,
)
from billing.messages import Message, listing, msg

if TYPE_CHECKING:
    from db.access.users import Clerk

ROLES = ("bank", "sending", "books", "prices", "admin")
ask_option = click.option("--ask", is_flag=True, help="Type the password. Default: a random one, printed once.")
read_only_option = click.option("--read-only", is_flag=True, help="The clerk sees everything, and changes nothing.")
role_option = click.option(
    "--role",
    "roles",
    multiple=True,
    type=click.Choice([*ROLES, "all", "none"]),
    callback=lambda _, __, given: (
        (ROLES if "all" in given else [one for one in given if one in ROLES]) if given else None
    ),
    help="What the clerk may do beyond the daily work. It can be repeated.",
)


def _need_extra() -> None:
    if not all(map(find_spec, ("flask", "flask_wtf", "waitress", "argon2", "pyotp"))):
        raise click.ClickException(said(msg('this needs the extra "web": in the checkout, pip install ".[web]".')))


def _typed(ask: bool) -> str | None:
    return (
        str(click.prompt(said(msg("Password")), hide_input=True, confirmation_prompt=True, err=True)) if ask else None
    )


def _table(clerks: Sequence["Clerk"]) -> Message:
    rows = [
        (
            one.name,
            listing((msg("read-only") if one.read_only else msg("clerk"), *one.roles)),
            "TOTP" * one.second_factor,
        )
        for one in clerks
    ]
    return table(msg("Name|Role|Second factor"), rows)


def _report_password(as_json: bool, name: str, password: str | None) -> None:
    text = (
        msg("User {name}, password {password}", name=name, password=password)
        if password
        else msg("The password of {name} is set.", name=name)
    )
    report(as_json, {"name": name, "password": password}, text)


@click.command(epilog=example("serve --port 8000", "serve --port 8000 --proxy 127.0.0.1"))
@click.option("--port", type=click.IntRange(0, 65535), default=8000, help="Default: 8000.")
@click.option("--host", default="127.0.0.1", metavar="ADDRESS", help="Where to listen. Default: loopback.")
@click.option(
    "--proxy",
    metavar="ADDRESS",
    help="The TLS proxy in front: its address, network or name. Cookies then travel over HTTPS only.",
)
@click.option("--on", type=DATE, help="A fixed business date. Default: the day of each request.")
def serve(port: int, host: str, proxy: str | None, on: date | None) -> None:
    """Start the back office and the customer portal."""
    _need_extra()
    from backoffice.access import own_settings, users
    from backoffice.web.app import create_app
    from backoffice.web.serving import port_of, server

    database = ledger()
    running = server(create_app(database, lambda: on or today(), tls=bool(proxy)), host, port, proxy)
    base = f"http://{f'[{host}]' if ':' in host else host}:{port_of(running)}"
    say(msg("Back office: {base}/buero/\nCustomer portal: {base}/portal/\nCtrl-C stops it.", base=base))
    if not users.listed(database):
        say(msg("There is no clerk yet. Make one with `teilbetrag user add NAME`."), err=True)
    if not ((own := own_settings.load(database)).mail and own.portal_url):
        warn(msg("customers cannot ask for a sign-in link until the settings have portal_url and [mail]."))
    if not proxy and host not in ("127.0.0.1", "::1", "localhost"):
        warn(msg("passwords travel unencrypted. Put a TLS proxy in front, and name it with --proxy."))
    running.run()


@click.group(epilog=example("user add anna"))
def user() -> None:
    """Manage the clerks of the web front."""


@user.command(epilog=example("user add anna", "user add berta --role bank", "user add revision --read-only"))
@click.argument("name")
@read_only_option
@role_option
@ask_option
@on_option
@json_option
def add(name: str, read_only: bool, roles: Sequence[str] | None, ask: bool, on: date, as_json: bool) -> None:
    """Make a clerk's account. Without --role, a ledger's first user has all roles, and later ones have none."""
    _need_extra()
    from backoffice.access import users

    made = users.add(ledger(), name, on, _typed(ask), read_only=read_only, roles=roles)
    _report_password(as_json, name.lower(), None if ask else made)


@user.command("roles", epilog=example("user roles anna --role all", "user roles anna --role bank --role sending"))
@click.argument("name")
@read_only_option
@role_option
@on_option
@json_option
def set_roles(name: str, read_only: bool, roles: Sequence[str] | None, on: date, as_json: bool) -> None:
    """Replace a clerk's roles."""
    _need_extra()
    from backoffice.access import users

    if roles is None and not read_only:
        raise click.UsageError(said(msg("Give --role or --read-only.")))
    clerk = users.set_roles(ledger(), name, roles or (), on, read_only=read_only)
    report(as_json, clerk._asdict(), _table([clerk]))


@user.command("reset-factor", epilog=example("user reset-factor anna"))
@click.argument("name")
@on_option
@json_option
def reset_factor(name: str, on: date, as_json: bool) -> None:
    """Remove the second factor of a clerk who has lost both phone and recovery codes."""
    _need_extra()
    from backoffice.access import factors

    factors.remove(ledger(), name, on)
    report(as_json, {"name": name.lower()}, msg("{name} signs in by password alone.", name=name.lower()))


@user.command(epilog=example("user password anna"))
@click.argument("name")
@ask_option
@on_option
@json_option
def password(name: str, ask: bool, on: date, as_json: bool) -> None:
    """Set a new password, and end the clerk's sessions."""
    _need_extra()
    from backoffice.access import users

    made = users.set_password(ledger(), name, on, _typed(ask))
    _report_password(as_json, name.lower(), None if ask else made)


@user.command(epilog=example("user remove anna"))
@click.argument("name")
@on_option
@json_option
def remove(name: str, on: date, as_json: bool) -> None:
    """Remove an account. The audit trail keeps its name."""
    _need_extra()
    from backoffice.access import users

    users.remove(ledger(), name, on)
    report(as_json, {"name": name.lower()}, msg("Removed {name}.", name=name.lower()))


@user.command("list", epilog=example("user list"))
@json_option
def list_users(as_json: bool) -> None:
    """List the clerks."""
    _need_extra()
    from backoffice.access import users

    found = users.listed(ledger())
    report(as_json, {"users": [one._asdict() for one in found]}, _table(found) or msg("No users yet."))


COMMANDS = [serve, user]
