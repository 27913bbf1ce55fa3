"""The `mandate` commands."""

from datetime import date

import click

from backoffice.commands.common import (
    DATE,
    encoded,
    example,
    json_list,
    json_option,
    ledger,
    on_option,
    reason_option,
    said,
    say,
    table,
)
from billing.messages import msg

_from_option = click.option("--from", "first", type=DATE, help="The first day of the change. It must not be billed.")
_bic_option = click.option("--bic", help="The bank of an account outside the EEA.")


@click.group(epilog=example("mandate list V0001"))
def mandate() -> None:
    """Enter, change and revoke SEPA mandates."""


def _report_mandates(contract: str | None, as_json: bool) -> None:
    from backoffice.bank import mandates

    found = mandates.listed(ledger(), contract)
    if not as_json:
        say(table(msg("Contract|Reference|IBAN|Signed|From|Until|Last used"), found) or msg("None."))
        return
    with json_list("mandates") as add:
        for one in found:
            keys = "contract", "reference", "iban", "signed", "from", "to", "last_used"
            add(encoded(dict(zip(keys, one, strict=True))).encode())


@mandate.command("add", epilog=example("mandate add V0001 --reference M-1 --iban AT431234500000000002"))
@click.argument("contract")
@click.option("--reference", required=True, help="The mandate's reference.")
@click.option("--iban", required=True, help="The account to debit.")
@click.option("--signed", type=DATE, help="When it was signed. Default: the business date.")
@_bic_option
@_from_option
@on_option
@json_option
def add_mandate(
    contract: str,
    reference: str,
    iban: str,
    bic: str | None,
    signed: date | None,
    first: date | None,
    on: date,
    as_json: bool,
) -> None:
    """Enter a new mandate. It ends any earlier one."""
    from backoffice.bank import mandates

    mandates.add(ledger(), contract, reference, iban, signed or on, on, first, bic)
    _report_mandates(contract, as_json)


@mandate.command("change", epilog=example("mandate change V0001 --iban AT161234500000000003"))
@click.argument("contract")
@click.option("--iban", help="The new account.")
@_bic_option
@_from_option
@on_option
@json_option
def change_mandate(
    contract: str, iban: str | None, bic: str | None, first: date | None, on: date, as_json: bool
) -> None:
    """Debit another account under the same mandate."""
    from backoffice.bank import mandates

    if not (iban or bic):
        raise click.UsageError(said(msg("Give --iban, --bic or both.")))
    mandates.change_account(ledger(), contract, iban, on, first, bic)
    _report_mandates(contract, as_json)


@mandate.command(epilog=example("mandate revoke V0001 --reason 'letter of 3 March'"))
@click.argument("contract")
@_from_option
@reason_option
@on_option
@json_option
def revoke(contract: str, first: date | None, reason: str, on: date, as_json: bool) -> None:
    """End a mandate, for all contracts that use it."""
    from backoffice.bank import mandates

    mandates.revoke(ledger(), contract, on, reason, first)
    _report_mandates(contract, as_json)


@mandate.command("list", epilog=example("mandate list", "mandate list V0001"))
@click.argument("contract", required=False)
@json_option
def list_mandates(contract: str | None, as_json: bool) -> None:
    """List the mandates of one contract, or of all."""
    _report_mandates(contract, as_json)


COMMANDS = [mandate]
