"""Letters after a clerk has changed a credit or a sum that the customer was told of, and counts on."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from backoffice.instalments import instalment_run
from backoffice.receivables import asking
from billing.contracts.contract import Contract
from billing.journal import Item, Owed
from billing.money import ZERO
from billing.receivables import claims, requests
from billing.receivables.claims import Part
from db.contracts import contracts
from db.database import Change
from db.documents import documents
from db.instalments import plans
from db.pricing import rulebooks
from db.pricing.rulebooks import Rulebook
from db.receivables import issuing
from db.receivables.ledger import Ledger


def _tell(ledger: Ledger, item: Item, taken: Sequence[Part]) -> None:
    connection, alone = ledger.change.connection, all(part.item is item for part in taken)
    shown = [Owed(item.kind, item.text, item.day, item.amount)] * alone
    issuing.tell_change(ledger, rulebooks.load(connection), contracts.get(connection, item.contract), taken, shown)


def if_set_off(ledger: Ledger, claim: Item) -> None:
    """A new claim that meets the account's credit would otherwise appear in no document."""
    ledger.settle(claim.contract)
    if claim.open < claim.amount:
        _tell(ledger, claim, [part for part in ledger.parts(claim.contract) if part.item is claim and part.rest])


def take_credit_back(change: Change, contract_ids: Sequence[str], credit: Item, text: str) -> Item:
    """What the credit had met is asked for anew, so that it is not overdue at once. The ids are the account's."""
    _use_credit(change, contract_ids)
    with Ledger(change, contract_ids) as ledger:
        return _take_credit_back(ledger, credit, text)


def _take_credit_back(ledger: Ledger, credit: Item, text: str) -> Item:
    key = credit.contract
    before, spare = {item.id: item.open for item in ledger.open(key)}, ledger.spare(key)
    undoing = ledger.take_back(credit, credit.kind, ledger.change.on, text)
    ledger.settle(key)
    parts = ledger.parts(key)
    risen = (part for part in parts if part.item.open > before.get(part.item.id, ZERO) and part.rest)
    taken = claims.whole(parts, [part for part in risen if not (part.apart or part.deferred)])
    if taken or ledger.spare(key) < spare:
        _tell(ledger, undoing, taken)
    return undoing


def _ask_as_before(ledger: Ledger, rules: Rulebook, contract: Contract, taken: Sequence[Part]) -> None:
    """Under a new reference. The days and the reminders so far stay."""
    on, asked = ledger.change.on, [(part.asked, part.rest) for part in taken if part.asked]
    if asked[0][0].deferred:
        rates = defaultdict[date, Decimal](Decimal)
        for one, rest in asked:
            rates[max(one.due, on)] += rest
        asking.ask_in_rates(ledger, rules, contract, taken, sorted(rates.items()), None)
        return
    due = max(on, *(one.notice or one.due for one, _ in asked))
    request, letter = requests.request(ZERO, (), taken, due, None), issuing.change_letter(contract, on, rules)
    [(key, _, _)] = documents.issue(ledger.change, rules.settings_id, [documents.seal(letter)])
    new = [replace(one, document=key, due=due, amount=rest, id=0) for one, rest in asked]
    documents.add_requests(ledger.change.connection, [(key, issuing.enter(ledger, request, key, taken, new))])


def _use_credit(change: Change, contract_ids: Sequence[str]) -> None:
    """Credit that waits for instalments which are due meets them while it still can."""
    with Ledger(change, contract_ids) as ledger:
        waiting = any(ledger.kept(members[0].id) for members in contracts.by_account(change.connection, contract_ids))
    if waiting:
        instalment_run.book(change, dict.fromkeys(contract_ids, change.on))


def before_split(change: Change, contract_ids: Sequence[str]) -> None:
    _use_credit(change, contract_ids)


def after_split(change: Change, contract_ids: Sequence[str]) -> None:
    """One transfer reaches one account, so each gets its own letter for its share of a sum or of the instalments.

    The ids are those of all contracts that shared an account.
    """
    connection, rules = change.connection, rulebooks.load(change.connection)
    accounts = contracts.by_account(connection, contract_ids)
    head = {one.id: members[0] for members in accounts for one in members}
    with Ledger(change, contract_ids) as ledger:
        shares = defaultdict[tuple[int, str, bool], list[Part]](list)
        for contract, *_ in accounts:
            for part in ledger.parts(contract.id):
                if (asked := part.asked) and asked.document and part.rest and not (asked.debit or asked.apart):
                    shares[asked.document, contract.id, asked.deferred].append(part)
        told = {
            (own[-1].document, head[key].id)
            for key, own in plans.load(connection, contract_ids).items()
            if own and own[-1].document and not own[-1].mandate
        }
        spread = told | {(document, account) for document, account, _ in shares}
        payee = {
            one.id: head.get(one.document.contract.id) for one in documents.load(connection, [key for key, _ in spread])
        }
        void = {document for document, account in spread if payee[document] is not head[account]}
        for (document, account, _), taken in shares.items():
            if document in void:
                _ask_as_before(ledger, rules, head[account], taken)
    instalment_run.tell_again(change, contract_ids, void & {document for document, _ in told})
