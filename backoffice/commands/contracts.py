"""Commands for one contract: start, show, change, end, and its readings."""

from datetime import date
from decimal import Decimal
from typing import Any

import click

from backoffice.commands.common import (
    DATE,
    NUMBER,
    example,
    json_option,
    ledger,
    on_option,
    reason_option,
    replace_option,
    report,
    said,
    table,
)
from backoffice.commands.imports import report_import
from billing.messages import Message, listing, msg, verbatim

_override_option = click.option(
    "--override", is_flag=True, help="Set minimum term, notice period or billed days aside."
)
_why_option = click.option("--reason", default="", help="Why. It goes into the audit trail, and --override needs it.")


@click.group(epilog=example("contract show V0001"))
def contract() -> None:
    """Start, find, change and end contracts."""


@contract.command(
    epilog=example(
        "contract start contract=V0100 customer=K0100 'name=Muster Kunde' 'street=Musterweg 1' postcode=4020 city=Linz "
        "customer_type=household meter_point=AT9999990402000000000000000000100 profile=H0 tariff=auri-one "
        "start=2026-01-01 annual_kwh=3500"
    )
)
@click.argument("cells", nargs=-1, required=True, metavar="COLUMN=VALUE...")
@on_option
@json_option
def start(cells: tuple[str, ...], on: date, as_json: bool) -> None:
    """Start a contract, from the columns of the contracts file."""
    from backoffice.contracts.import_contracts import start_contract

    if odd := [cell for cell in cells if "=" not in cell]:
        raise click.UsageError(said(msg('"{odd}" is not COLUMN=VALUE.', odd=odd[0])))
    report_import(as_json, start_contract(ledger(), dict(cell.split("=", 1) for cell in cells), on), "contract")


@contract.command(epilog=example("contract find Dvořák"))
@click.argument("words", nargs=-1, required=True)
@json_option
def find(words: tuple[str, ...], as_json: bool) -> None:
    """Search by name, contract, customer, meter point or bill number."""
    from backoffice.contracts.overview import search

    rows = [
        (one.id, one.customer.name, one.meter_point, one.start, one.end) for one in search(ledger(), " ".join(words))
    ]
    data = [dict(zip(("contract", "name", "meter_point", "start", "end"), row, strict=True)) for row in rows]
    report(
        as_json,
        {"contracts": data},
        table(msg("Contract|Name|Meter point|Start|End"), rows) or msg("None found."),
    )


def _show(contract_id: str, on: date, as_json: bool) -> None:
    from backoffice.contracts.columns import to_values
    from backoffice.contracts.overview import summary

    found = summary(ledger(), contract_id, on)
    terms = [
        {"from": one.first, **{name: getattr(one, name) for name in one.__struct_fields__[1:]}}
        for one in found.contract.terms
    ]
    state = {
        "billed_until": found.billed_until,
        "next_bill_until": found.next_bill.period.last if found.next_bill else None,
        "guaranteed_until": found.product.guaranteed_until,
        "earliest_end": found.product.earliest_end,
        "held": found.hold.reason if found.hold else None,
        "balance": found.balance,
    }
    values = {name: value for name, value in to_values(found.contract).items() if name not in terms[0]} | state

    def plain(value: object) -> Message:
        value = " ".join(value) if isinstance(value, tuple) else value
        return (
            (msg("yes") if value else msg("no"))
            if isinstance(value, bool)
            else verbatim("" if value is None else value)
        )

    text = listing((verbatim(f"{name:18}") + plain(value) for name, value in values.items() if value is not None), "\n")
    report(
        as_json,
        values | {"terms": terms},
        text + verbatim("\n"),
        table(verbatim("|".join(terms[0])), [list(map(plain, one.values())) for one in terms]),
    )


@contract.command(epilog=example("contract show V0001"))
@click.argument("contract_id", metavar="CONTRACT")
@on_option
@json_option
def show(contract_id: str, on: date, as_json: bool) -> None:
    """Show a contract, with its terms and its earliest end."""
    _show(contract_id, on, as_json)


@contract.command(
    epilog=example(
        "contract change V0001 --street 'Musterweg 9' --postcode 4040 --city Linz",
        "contract change V0003 --from 2026-03-01 --billing monthly",
    )
)
@click.argument("contract_id", metavar="CONTRACT")
@click.option("--from", "first", type=DATE, help="From when tariff and options change. Default: the business date.")
@click.option("--tariff", help="Another tariff.")
@click.option("--billing", type=click.Choice(["annual", "monthly"]), help="The billing mode.")
@click.option("--e-billing/--no-e-billing", default=None, help="Electronic correspondence.")
@click.option("--social-tariff/--no-social-tariff", default=None, help="The social tariff.")
@click.option("--persons", type=click.IntRange(1, 50), help="The size of the household, for the social tariff.")
@click.option("--name", help="The customer's name.")
@click.option("--street", help="The postal address. The place of supply stays.")
@click.option("--postcode", help="The postal address.")
@click.option("--city", help="The postal address.")
@click.option("--email", help="The customer's e-mail address.")
@click.option("--vat-id", help="The customer's VAT ID.")
@click.option("--iban", help="The account for refunds. For direct debits, see `mandate`.")
@click.option("--weather-station", help="The station whose temperatures apply.")
@_override_option
@_why_option
@on_option
@json_option
def change(contract_id: str, override: bool, reason: str, on: date, as_json: bool, **given: Any) -> None:
    """Change the address, the options, the tariff or the billing mode."""
    from backoffice.contracts.changes import amend
    from backoffice.contracts.import_changes import amendment

    amend(ledger(), contract_id, amendment(given), on, reason, override=override)
    _show(contract_id, on, as_json)


@contract.command(epilog=example("contract end V0001", "contract end V0005 --until 2026-03-31 --end-reason for-cause"))
@click.argument("contract_id", metavar="CONTRACT")
@click.option("--until", type=DATE, help="The last day of supply. Default: the earliest that the notice allows.")
@click.option(
    "--end-reason",
    type=click.Choice(["ordinary", "for-cause", "default", "theft"]),
    default="ordinary",
    help="Only an ordinary end keeps to minimum term and notice period.",
)
@click.option("--by-supplier", is_flag=True, help="The supplier gives notice, with its own notice period.")
@click.option("--withdraw", is_flag=True, help="Take the notice back.")
@_override_option
@_why_option
@on_option
@json_option
def end(
    contract_id: str, until: date | None, end_reason: str, reason: str, on: date, as_json: bool, **flags: bool
) -> None:
    """Give notice on the business date. The next run after the end issues the final bill."""
    from backoffice.contracts import changes
    from billing.contracts.contract import EndReason

    if flags.pop("withdraw"):
        changes.withdraw_end(ledger(), contract_id, on, reason)
        report(as_json, {"contract": contract_id, "end": None}, msg("{contract} goes on.", contract=contract_id))
        return
    ended = changes.end(ledger(), contract_id, on, until, EndReason(end_reason), reason, **flags)
    report(
        as_json,
        {"contract": ended.id, "end": ended.end},
        msg("{contract} ends on {end}.", contract=ended.id, end=ended.end),
    )


@click.group(epilog=example("reading add V0001 8500"))
def reading() -> None:
    """Enter or withdraw a single meter reading."""


@reading.command(epilog=example("reading add V0001 8500 --date 2026-01-31"))
@click.argument("contract_id", metavar="CONTRACT")
@click.argument("value", type=NUMBER)
@click.option("--date", "day", type=DATE, help="The day of the reading. Default: the business date.")
@click.option(
    "--method",
    type=click.Choice(["customer", "operator", "remote", "calculated"]),
    default="customer",
    show_default=True,
    help="Who read the meter.",
)
@replace_option
@on_option
@json_option
def add(
    contract_id: str, value: Decimal, day: date | None, method: str, replace: bool, on: date, as_json: bool
) -> None:
    """Enter a reading of the contract's present meter."""
    from backoffice.metering import readings
    from billing.metering.meter import Method

    report_import(
        as_json, readings.add(ledger(), contract_id, day or on, value, on, Method(method), replace), "reading"
    )


@reading.command(epilog=example("reading withdraw V0001 --date 2026-01-31 --reason 'wrong meter'"))
@click.argument("contract_id", metavar="CONTRACT")
@click.option("--date", "day", type=DATE, required=True, help="The day of the reading.")
@reason_option
@on_option
@json_option
def withdraw(contract_id: str, day: date, reason: str, on: date, as_json: bool) -> None:
    """Take a wrong reading out of use. It stays on record."""
    from backoffice.metering import readings

    report_import(as_json, readings.withdraw(ledger(), contract_id, day, on, reason), "reading")


COMMANDS = [contract, reading]
