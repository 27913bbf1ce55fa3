"""Commands for one contract: start, show, change, end, and its readings."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from backoffice.commands import life, unread
from backoffice.commands.casework import limit_option, offset_option, save
from backoffice.commands.common import (
    DATE,
    FILE,
    NUMBER,
    dry_run_option,
    example,
    json_option,
    ledger,
    on_option,
    reason_option,
    replace_option,
    report,
    table,
)
from backoffice.commands.imports import report_import
from backoffice.commands.life import override_reason_option
from billing.contracts.states import State
from billing.messages import Message, listing, msg, verbatim

_override_option = click.option(
    "--override", is_flag=True, help="Set minimum term, notice period or billed days aside."
)


@click.group(commands=life.OF_CONTRACT, epilog=example("contract show V0001"))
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

    report_import(as_json, start_contract(ledger(), life.cells_of(cells), on), "contract")


@contract.command(epilog=example("contract find Dvořák"))
@click.argument("words", nargs=-1, required=True)
@limit_option
@offset_option
@json_option
def find(words: tuple[str, ...], limit: int, offset: int, as_json: bool) -> None:
    """Search by name, address, e-mail, phone, IBAN, or any number or part of one."""
    from backoffice.contracts.finding import search

    found = search(ledger(), " ".join(words), limit, offset)
    rows = [(one.id, one.customer.name, one.meter_point, one.start, one.end, one.site) for one in found]
    data = [dict(zip(("contract", "name", "meter_point", "start", "end", "site"), row, strict=True)) for row in rows]
    text = table(msg("Contract|Name|Meter point|Start|End|Place"), rows) or msg("None found.")
    report(as_json, {"contracts": data}, text)


@contract.command(
    "list", epilog=example("contract list --state active --tariff auri-one", "contract list --csv all.csv")
)
@click.option("--state", type=click.Choice([one.value for one in State]), help="Only contracts in this state.")
@click.option("--tariff", help="Only those that are on this tariff on the business date.")
@click.option("--text", default="", help="Only those that `contract find` finds by this.")
@click.option("--after", default="", metavar="CONTRACT", help="Begin after this contract.")
@limit_option
@click.option("--csv", "path", type=FILE, help="Write all of them to this file.")
@on_option
@json_option
def list_contracts(
    state: str | None, after: str, limit: int, path: Path | None, on: date, as_json: bool, **wanted: Any
) -> None:
    """List contracts a page at a time, or write them to a file."""
    from backoffice.contracts import finding

    wanted["state"] = state and State(state)
    if path:
        path = save((path.name, finding.as_csv(ledger(), on, **wanted)), path.parent)
        return report(as_json, {"file": path}, msg("Saved as {path}.", path=path))
    page = finding.page(ledger(), on, after=after, limit=limit, **wanted)
    rows = [(one.id, one.customer.name, one.terms_on(on).tariff, one.start, one.end, own) for one, own in page.rows]
    data = [dict(zip(("contract", "name", "tariff", "start", "end", "states"), row, strict=True)) for row in rows]
    return report(
        as_json,
        {"contracts": data, "after": page.after},
        table(msg("Contract|Name|Tariff|Start|End|State"), [(*row[:-1], " ".join(row[-1])) for row in rows])
        or msg("None found."),
        msg("The next page: --after {contract}", contract=page.after) if page.after else None,
    )


def _show(contract_id: str, on: date, as_json: bool) -> None:
    from backoffice.contracts.summary import summary
    from backoffice.contracts.values import to_values

    found = summary(ledger(), contract_id, on)
    terms = [
        {"from": one.first, **{name: getattr(one, name) for name in one.__struct_fields__[1:]}}
        for one in found.contract.terms
    ]
    state = {
        "billed_until": found.billed_until,
        "next_bill_until": found.next_bill.period.last if found.next_bill else None,
        "guaranteed_until": found.guaranteed_until,
        "earliest_end": found.earliest_end,
        "held": found.hold.reason if found.hold else None,
        "balance": found.balance,
        "void": found.contract.void or None,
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
@click.option("--options", help='All of the tariff\'s options that are to hold, or "none".')
@click.option(
    "--community",
    type=click.Choice(["building", "local", "regional", "citizens", "none"]),
    help="The kind of energy community.",
)
@click.option("--order-reference", help="The customer's order number, for e-invoices.")
@click.option("--order-position", help="Its position.")
@click.option("--name", help="The customer's name.")
@click.option("--street", help="The postal address. The place of supply stays.")
@click.option("--postcode", help="The postal address.")
@click.option("--city", help="The postal address.")
@click.option("--country", help="The postal address, if it is abroad.")
@click.option("--email", help="The customer's e-mail address.")
@click.option("--vat-id", help="The customer's VAT ID.")
@click.option("--iban", help="The account for refunds. For direct debits, see `mandate`.")
@click.option("--weather-station", help="The station whose temperatures apply.")
@_override_option
@override_reason_option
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
@override_reason_option
@dry_run_option
@on_option
@json_option
def end(
    contract_id: str, until: date | None, end_reason: str, reason: str, on: date, as_json: bool, **flags: bool
) -> None:
    """Give notice on the business date. The next run after the end issues the final bill."""
    from backoffice.contracts import ending
    from billing.contracts.contract import EndReason

    if flags.pop("withdraw"):
        ending.withdraw_end(ledger(), contract_id, on, reason, dry_run=flags["dry_run"])
        report(as_json, {"contract": contract_id, "end": None}, msg("{contract} goes on.", contract=contract_id))
        return
    ended = ending.end(ledger(), contract_id, on, until, EndReason(end_reason), reason, **flags)
    report(
        as_json,
        {"contract": ended.id, "end": ended.end},
        msg("{contract} ends on {end}.", contract=ended.id, end=ended.end),
    )


@click.group(commands=unread.OF_READING, epilog=example("reading add V0001 8500"))
def reading() -> None:
    """Enter, withdraw, ask for and estimate meter readings."""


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
@click.option("--register", type=click.Choice(["day", "night"]), help="For a meter with two counters.")
@replace_option
@on_option
@json_option
def add(
    contract_id: str,
    value: Decimal,
    day: date | None,
    method: str,
    register: str | None,
    replace: bool,
    on: date,
    as_json: bool,
) -> None:
    """Enter a reading of the contract's present meter."""
    from backoffice.metering import readings
    from billing.metering.meter import Method, Register

    values = {Register(register) if register else None: value}
    report_import(
        as_json, readings.add(ledger(), contract_id, day or on, values, on, Method(method), replace), "reading"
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
