"""Basic supply (Grundversorgung): whoever invokes it is supplied, whatever they owe. ElWG § 30, GWG § 124."""

from datetime import date
from decimal import Decimal

from backoffice.contracts import ending
from backoffice.contracts.changes import Amendment, apply
from backoffice.contracts.checks import refuse_void
from backoffice.contracts.outcome import Job, Outcome, job
from backoffice.receivables import deposits
from billing.contracts.contract import Contract
from billing.contracts.states import Event
from billing.documents.letter import Figure
from billing.errors import Refused
from billing.euros import Euros
from billing.instalments import amounts
from billing.messages import msg
from billing.money import ZERO, eur
from billing.period import add_months
from billing.pricing.quotes import latest_work_price, price_year
from db.contracts import events
from db.database import Database
from db.receivables import deposits as deposit_store
from db.settlement import cases
from invoices import german

_DEPOSIT_MONTHS = 6


def _one_month(work: Job, contract: Contract, first: date) -> Decimal:
    """The next instalment, or with monthly bills what one would be."""
    case, rules = cases.load(work.connection, contract), work.rules
    first = max(first, amounts.after_notice(work.on, rules))
    if due := next(amounts.due_days(contract, first, rules), None):
        return amounts.instalments(contract, amounts.with_first_plan(case, due, work.on, rules), [due], rules)[0].amount
    if (price := latest_work_price(contract, first, rules)) is None:
        raise Refused(
            msg(
                "no work price is known for {contract} on {on}. Import the market prices.",
                contract=contract.id,
                on=first,
            )
        )
    return price_year(contract, case.expected_kwh, price, first, rules).instalment


def begin_within(work: Job, contract: Contract, first: date, deposit: Decimal | None = None) -> None:
    if contract.feed_in:
        raise Refused(msg("{contract} feeds in, and has no basic supply.", contract=contract.id))
    if Event.BASIC_SUPPLY not in events.of_contracts(work.connection, [contract.id])[contract.id]:
        events.add(work.change, Event.BASIC_SUPPLY, [(contract.id, first)])
    name = work.rules.tariff_on(contract, first).name
    work.tell(
        msg("{contract} is in basic supply from {first}, on {tariff}.", contract=contract.id, first=first, tariff=name)
    )
    held = deposit_store.held(work.connection, [contract.id]).get(contract.id)
    total = (held.asked if held else ZERO) + eur(deposit or ZERO)
    if total and total > (most := _one_month(work, contract, first)):
        raise Refused(
            msg(
                "in basic supply a deposit is at most one month's instalment, {most}, and not {total}.",
                most=most,
                total=total,
            )
        )
    figures = Figure("Grundversorgung ab", german.day(first)), Figure("Tarif", name)
    values = {"start": german.day(first), "deposit": german.euros(total) if total else ""}
    work.issue(work.letter("basic-supply", contract, *figures, **values))
    if deposit:
        deposits.ask_within(work.change, contract.id, Euros(eur(deposit)))
        work.tell(msg("A deposit of {amount} EUR is asked for.", amount=eur(deposit)))
    if total:
        text = "Grundversorgung: Kaution zurückgeben, wenn es sechs Monate keinen Zahlungsverzug gab."
        work.follow_up(contract, text, add_months(first, _DEPOSIT_MONTHS))


def begin(
    database: Database,
    contract_id: str,
    on: date,
    *,
    tariff: str | None = None,
    first: date | None = None,
    deposit: Decimal | None = None,
    dry_run: bool = False,
) -> Outcome:
    """It takes back an end that lies ahead. `tariff` is the standard product, if the contract is on another."""
    with job(database, "contract basic-supply", on, dry_run, contract=contract_id) as work:
        refuse_void(contract := work.contract(contract_id))
        first = first or max(on, contract.start)
        if first not in contract.supply:
            raise Refused(
                msg(
                    "{first} is not a day of supply of {contract}. After its end, sign the customer up anew.",
                    first=first,
                    contract=contract.id,
                )
            )
        if contract.end:
            text = f"Grundversorgung: Eine Abmeldung zum {german.day(contract.end)} beim Netzbetreiber zurücknehmen."
            work.follow_up(contract := ending.go_on(work.change, contract), text)
            work.tell(msg("{contract} goes on.", contract=contract.id))
        if tariff:
            contract = apply(
                work.change, contract, Amendment(first=first, tariff=tariff.strip().lower()), override=True
            )
        begin_within(work, contract, first, deposit)
    return work.outcome
