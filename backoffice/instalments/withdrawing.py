"""Taking back instalments that a run with a mistyped date has booked ahead."""

from collections.abc import Sequence
from datetime import date

from backoffice.instalments.instalment_run import first_unbooked
from backoffice.instalments.letters import announce, announcement
from billing.instalments import amounts
from billing.journal import EntryKind, Item
from billing.receivables import bookings, requests
from billing.settlement.case import Case
from billing.settlement.cycle import first_unbilled
from db import journal
from db.bank import mandates
from db.database import Change
from db.instalments import plans
from db.pricing import rulebooks
from db.receivables.ledger import Ledger
from db.settlement import cases


def withdraw(change: Change, contract_ids: Sequence[str], after: date) -> list[Item]:
    """Undo what is not due yet, where a run dated later than `after` booked it. Runs book it again in its time."""
    connection = change.connection
    ahead, own_plans = (
        plans.booked_ahead(connection, contract_ids, change.on, after),
        plans.load(connection, contract_ids),
    )
    misdated = {key for key, own in own_plans.items() if own[-1].made_on > after}
    if not (ids := {item.contract for item in ahead} | misdated):
        return []
    found = {case.contract.id: case for case in cases.outline_by_id(connection, ids)}
    ahead = [item for item in ahead if item.due >= first_unbilled(found[item.contract])]
    with Ledger(change, ids) as ledger:
        for item in ahead:
            item = ledger.reopen(item, change.on)
            ledger.ask((), list(ledger.asked(item)))
            ledger.post(bookings.withdrawal(item), [item])
    for key in sorted(misdated):
        found[key].plans = own_plans[key]
        _tell_today(change, found[key])
    return ahead


def _tell_today(change: Change, case: Case) -> None:
    """A letter dated next year would hold back every debit and reminder until then."""
    connection, contract, on = change.connection, case.contract, change.on
    rules = rulebooks.load(connection)
    mandate = mandates.usable(connection, [contract], amounts.after_notice(on, rules)).get(contract.id)
    own = journal.open_by_contract(connection, [contract.id]).get(contract.id, ())
    unpaid = [item for item in own if item.kind is EntryKind.INSTALMENT and item.open > 0]
    unbooked = first_unbooked(case, plans.last_booked(connection, [contract.id])[contract.id])
    first = min([unbooked, *(item.due for item in unpaid)])
    plan = amounts.told_again(contract, case.plans, first, on, rules)
    if schedule := amounts.schedule(contract, plan, None, first, rules, mandate):
        [(plan, _)] = announce(change, rules, [announcement(contract, plan, schedule, rules)]).values()
        with Ledger(change, [contract.id]) as ledger:
            for item in map(ledger.current, unpaid):
                if late := [one for one in ledger.asked(item) if one.notice and one.notice > plan.made_on]:
                    ledger.ask([requests.of_instalment(item, plan, rules)], late)
