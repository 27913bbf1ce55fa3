"""A row of the contracts file beside what is stored: whether it repeats, completes, corrects or contradicts it."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from sqlalchemy import Connection

from backoffice.contracts import columns, typed
from backoffice.contracts.checks import end_fault
from backoffice.contracts.known import Known
from backoffice.contracts.values import OF_CUSTOMER, Values, to_values
from backoffice.imports.result import Imported
from billing.contracts.contract import Contract
from billing.messages import msg
from billing.period import Period
from billing.pricing.conditions import Faults
from billing.pricing.rules import Rules
from db import journal
from db.documents import documents

ACTION = "import contracts"
# Bookings rest on these, so they stay once there are any.
_FIXED = (
    "customer",
    "billing",
    "feed_in_vat",
    *(name for name in columns.TAKEOVER if not name.endswith("_kwh")),
)
_PRICING = {
    "customer_type", "profile", "tariff", "annual_kwh", "end_reason", "grid", "e_billing", "mandate", "mandate_date",
    "bonus", "new_customer", "weather_station", "municipality", "grid_area", "interruptible", "social_tariff",
    "persons", "first_year_kwh", "band_kwh", "options", "community", "signed",
}  # fmt: skip
_WAYS_OUT = {
    **dict.fromkeys(("opening_balance", "instalments_paid"), msg(" Use `book charge` or `book credit`.")),
    "billing": msg(" Change it from a day with `teilbetrag contract change --billing`."),
}


@dataclass
class Comparison:
    connection: Connection
    rules: Rules
    known: Known
    replace: bool
    seen: set[str]
    """The contracts of this import's earlier rows."""
    result: Imported

    def without_outdated(self, values: Values, stored: Values, present: set[str]) -> tuple[Values, set[str]]:
        """A cell that is as it was last imported corrects nothing, so what a clerk has changed since then stays."""
        history = self.known.history.get(values["contract"], [])
        states = [*(to_values(state) for state, _ in history), stored]
        imported = dict(states[0])
        for (before, after), (_, action) in zip(pairwise(states), history, strict=True):
            if action == ACTION:
                imported |= {name: after.get(name) for name in before | after if before.get(name) != after.get(name)}
        kept = {name for name in present if values.get(name) == imported.get(name) != stored.get(name)}
        if kept:
            self.result.warnings.append(
                msg(
                    "contract {contract} keeps its later {kept}.",
                    contract=stored["contract"],
                    kept=", ".join(sorted(kept)),
                )
            )
        return {name: value for name, value in values.items() if name not in kept}, present - kept

    def is_known(self, values: Values, stored: Values, present: set[str]) -> bool:
        if self.replace and values["contract"] not in self.seen:
            merged = self.merged(values, stored, present)
            old = self.known[values["contract"]]
            return not any(columns.incomplete(merged)) and columns.to_contract(merged, self.rules, old) == old
        # A file that was imported before a change is still the same data.
        states = [stored, *(to_values(state) for state, _ in self.known.history.get(values["contract"], ()))]
        return any(values.items() <= state.items() for state in states)

    def merged(self, values: Values, stored: Values, present: set[str]) -> Values:
        """What the row leaves out stays as stored. With --replace, an empty cell clears its value."""
        if not self.replace:
            return stored | values
        derived: list[str] = []
        if all(stored[name] == stored[f"site_{name}"] for name in ("street", "postcode", "city")):
            derived += typed.SITE
            if stored["municipality"] == stored["city"]:
                derived.append("municipality")
        return {name: value for name, value in stored.items() if name not in present and name not in derived} | values

    def contradictions(self, old: Contract, values: Values, stored: Values) -> Faults:
        for name, value in values.items():
            if old.id in self.seen and stored.get(name) != value:
                yield (
                    name,
                    msg(
                        'contract {contract} stands twice, with "{first}" and with "{second}".',
                        contract=old.id,
                        first=columns.as_cell(stored.get(name)),
                        second=columns.as_cell(value),
                    ),
                )
            elif not self.replace and stored.get(name, value) != value:
                yield (
                    name,
                    msg(
                        'contract {contract} has "{stored}", not "{value}". To correct it, use --replace.',
                        contract=old.id,
                        stored=columns.as_cell(stored[name]),
                        value=columns.as_cell(value),
                    ),
                )

    def customer_faults(self, contract: Contract, sibling: Contract) -> Faults:
        for name, field in OF_CUSTOMER.items():
            stored, given = getattr(sibling.customer, field), getattr(contract.customer, field)
            if stored not in (None, given) and not (self.replace and sibling.id not in self.seen):
                yield (
                    name,
                    msg(
                        'customer {customer} has "{stored}" with contract {contract}, not "{given}". '
                        "To change it, use --replace.",
                        customer=contract.customer.id,
                        stored=stored,
                        contract=sibling.id,
                        given=given,
                    ),
                )

    def history_faults(self, old: Contract, new: Contract) -> Faults:
        before, after = to_values(old), to_values(new)
        changed = [name for name in before | after if before.get(name) != after.get(name)]
        billed = list(documents.standing_within(self.connection, Period(date.min, date.max), [old.id]))
        booked = bool(billed or journal.statement(self.connection, old.id))
        for name in changed:
            if name in ("start", "meter_point") and billed:
                yield (
                    name,
                    msg(
                        "{contract} has bills. Correct it with `teilbetrag contract correct`, which reverses them.",
                        contract=old.id,
                    ),
                )
            elif name in _FIXED and booked:
                way = _WAYS_OUT.get(name) or msg(" Use `teilbetrag contract cancel`, and enter it anew.")
                yield (
                    name,
                    msg(
                        'contract {contract} stays at "{stored}", as its books rest on that.{way}',
                        contract=old.id,
                        stored=columns.as_cell(before.get(name)),
                        way=way,
                    ),
                )
            elif name in _PRICING and billed and not self.replace:
                yield (
                    name,
                    msg(
                        '"{given}" would alter billed days of {contract}. To correct them, use --replace.',
                        given=columns.as_cell(after.get(name)),
                        contract=old.id,
                    ),
                )
        if cause := end_fault(old, new, max((days.last for _, _, days in billed), default=None)):
            yield "end", cause
        if _PRICING.intersection(changed):
            self.result.bills += [(number, old.id) for _, number, _ in billed]
