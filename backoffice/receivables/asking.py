"""Letters that ask for what no bill has: a charge, a failed debit, the rates of a payment plan, a deposit."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from backoffice.instalments import instalment_run
from billing.contracts.contract import Contract, Mandate
from billing.documents.letter import Letter, worded
from billing.errors import Refused
from billing.euros import Euros
from billing.messages import msg
from billing.money import ZERO
from billing.pricing.product import product
from billing.receivables import claims, requests
from billing.receivables.claims import Part
from billing.receivables.letters import PaymentPlanLetter
from billing.request import Request
from db.bank import mandates
from db.contracts import contracts
from db.database import Change, Database
from db.documents import documents
from db.pricing import rulebooks
from db.pricing.rulebooks import Rulebook
from db.receivables import issuing
from db.receivables.ledger import Ledger
from invoices import german


def _usable(change: Change, found: Sequence[Contract], rules: Rulebook) -> dict[str, Mandate]:
    return mandates.usable(change.connection, found, issuing.due_day(change.on, True, rules))


def mandate_of(change: Change, contract: Contract, rules: Rulebook) -> Mandate | None:
    """The mandate under which a letter of today may promise a debit."""
    return _usable(change, [contract], rules).get(contract.id)


def ask(
    ledger: Ledger, rules: Rulebook, contract: Contract, taken: Sequence[Part], topic: str = "payment-request"
) -> Letter:
    """A letter without a fee. It replaces whatever asked for these parts before."""
    return _ask(ledger, rules, contract, taken, mandate_of(ledger.change, contract, rules), topic)


def _ask(
    ledger: Ledger,
    rules: Rulebook,
    contract: Contract,
    taken: Sequence[Part],
    mandate: Mandate | None,
    topic: str = "payment-request",
) -> Letter:
    on = ledger.change.on
    taken = claims.whole(ledger.parts(contract.id), taken)
    request = requests.request(ZERO, (), taken, issuing.due_day(on, mandate is not None, rules), mandate)
    letter = worded(topic, contract, on, rules.settings, amount=german.euros(request.amount.amount))
    return issuing.issue_letter(ledger, rules, replace(letter, of_account=True), request, taken)


def ask_in_rates(
    ledger: Ledger,
    rules: Rulebook,
    contract: Contract,
    taken: Sequence[Part],
    rates: Sequence[tuple[date, Decimal]],
    mandate: Mandate | None,
) -> PaymentPlanLetter:
    change, items = ledger.change, claims.listed(taken)
    letter = PaymentPlanLetter(
        issued=change.on,
        contract=contract,
        product=product(contract, change.on, rules),
        items=items,
        rates=tuple(rates),
    )
    [(key, _, issued)] = documents.issue(change, rules.settings_id, [documents.seal(letter)])
    request = Request(amount=Euros(claims.total(taken)), due=rates[0][0], mandate=mandate)
    request = issuing.enter(
        ledger, request, key, taken, list(requests.as_rates(taken, key, rates, mandate is not None))
    )
    documents.add_requests(change.connection, [(key, request)])
    return replace(letter, number=issued.number, request=request)


def without_debit(ledger: Ledger, rules: Rulebook, found: Sequence[Contract]) -> list[tuple[str, str]]:
    """Ask by transfer for what was promised as a debit that cannot be made.

    Returns number and contract of each letter.
    """
    usable = _usable(ledger.change, found, rules)
    return [(number, one.id) for one in found for number in _ask_anew(ledger, rules, one, usable.get(one.id))]


def _ask_anew(ledger: Ledger, rules: Rulebook, contract: Contract, mandate: Mandate | None) -> list[str]:
    promised = [part for part in ledger.parts(contract.id) if claims.is_promised(part)]
    rates, plain, numbers = defaultdict[date, Decimal](Decimal), [], []
    for part in promised:
        if part.deferred:
            rates[max(part.since, issuing.due_day(ledger.change.on, False, rules))] += part.rest
        else:
            plain.append(part)
    if rates:
        deferred = [part for part in promised if part.deferred]
        numbers.append(ask_in_rates(ledger, rules, contract, deferred, sorted(rates.items()), None).number)
    return numbers + ([_ask(ledger, rules, contract, plain, mandate).number] if plain else [])


def after_change_of_mandate(change: Change, contract_ids: Iterable[str], *, new: bool = False) -> None:
    """Tell these accounts how they pay from now on. A `new` mandate also takes over what is still to be transferred."""
    rules, accounts = rulebooks.load(change.connection), contracts.by_account(change.connection, contract_ids)
    usable = _usable(change, [members[0] for members in accounts], rules)
    with Ledger(change, [members[0].id for members in accounts]) as ledger:
        for contract, *_ in accounts:
            if contract.id not in usable:
                _ask_anew(ledger, rules, contract, None)
            elif new and (taken := [part for part in ledger.parts(contract.id) if _could_be_debited(part)]):
                _ask(ledger, rules, contract, taken, usable[contract.id])
    instalment_run.tell_again(change, [one.id for members in accounts for one in members])


def after_suspension(change: Change, contract_ids: Collection[str]) -> None:
    """A mandate can no longer be used, so all of the customer's accounts that relied on it are asked to transfer."""
    if contract_ids:
        customers = {one.customer.id for one in contracts.by_id(change.connection, contract_ids).values()}
        after_change_of_mandate(change, contracts.ids_of_customers(change.connection, customers))


def _could_be_debited(part: Part) -> bool:
    asked = part.asked
    return bool(asked and part.rest and not (asked.deferred or asked.apart or claims.is_promised(part)))


def ask_now(database: Database, contract_id: str, on: date, *, dry_run: bool = False) -> Letter:
    """Ask at once for all of an account that no standing request asks for."""
    with (
        database.writing("requests issue", on, dry_run=dry_run, contract=contract_id) as change,
        Ledger(change, [contract_id]) as ledger,
    ):
        rules, contract = rulebooks.load(change.connection), contracts.get(change.connection, contract_id)
        debited = mandate_of(change, contract, rules) is not None
        if not (taken := [part for part in ledger.parts(contract.id) if claims.needs_request(part, debited)]):
            raise Refused(msg("all that {contract} owes has been asked for.", contract=contract.id))
        return ask(ledger, rules, contract, taken)
