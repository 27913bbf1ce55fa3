"""Importing contracts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import islice, pairwise
from pathlib import Path

from msgspec.structs import replace

from backoffice.contracts import columns, sharing, typed, unwinding
from backoffice.contracts.checks import conflicts, end_fault
from backoffice.contracts.outcome import erased
from backoffice.contracts.values import OF_CUSTOMER, Values, to_values
from backoffice.imports.result import Imported, file_names
from backoffice.imports.rows import in_batches
from backoffice.instalments.adjustments import replan
from billing.contracts.contract import Contract, CustomerAccount
from billing.messages import Message, msg
from billing.metering import load_profiles
from billing.period import Period
from billing.pricing import conditions
from billing.pricing.conditions import Faults
from billing.pricing.tariff import Commodity
from billing.receivables import bookings
from billing.receivables.claims import Asked
from db import journal
from db.contracts import contracts, finding
from db.database import Change, Database
from db.documents import documents
from db.pricing import rulebooks
from db.receivables.ledger import Ledger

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
_ACTION = "import contracts"
_FEW_KWH = 50


def _groups(contract: Contract) -> Iterator[tuple[str, str]]:
    """Where the checks of other rows look for it, so that none goes through all of a customer's contracts."""
    yield "customer", contract.customer.id
    yield "point", contract.meter_point
    if contract.bonus:
        yield "bonus", contract.customer.id
    if contract.account:
        yield "account", contract.account.id
        if contract.running_mandate:
            yield "debited", contract.account.id


class _Import:
    """One import's rows, a batch at a time. Each batch is stored before the next, which thus sees it."""

    def __init__(self, change: Change, replace_stored: bool) -> None:
        self.change, self.connection, self.replace = change, change.connection, replace_stored
        self.rules = rulebooks.load(self.connection)
        self.profiles = rulebooks.imported_profiles(self.connection)
        self.result, self.seen, self._weightless = Imported(), set[str](), set[str]()
        self.debtors, self.shared_mandates = dict[str, str](), set[str]()
        self._grace = timedelta(self.rules.policy.dunning.deadline_days)

    def batch(self, rows: list[tuple[int, Values]], present: set[str]) -> list[tuple[int, str, Message]]:
        """Returns the line, column and cause of each fault."""
        ids, people, points = ([values[name] for _, values in rows] for name in ("contract", "customer", "meter_point"))
        self.known = contracts.by_id(self.connection, ids)
        related = [
            *contracts.of_customers(self.connection, people),
            *contracts.at_meter_points(self.connection, points),
        ]
        names = {values.get("account") or values["customer"] for _, values in rows}
        names |= {values["contract"] for _, values in rows if "account_holder" in values}
        self.accounts = contracts.account_owners(
            self.connection, names | {one.account.id for one in self.known.values() if one.account}
        )
        self.joined: dict[str, str] = {}
        self.history = contracts.earlier_states(self.connection, self.known)
        self.related: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        self.new: dict[str, Contract] = {}
        self.refit: list[str] = []
        self.replan: dict[str, date] = {}
        for contract in related:
            self._note(contract)
        self.padded = {
            name: finding.with_more_zeros(self.connection, name, [values.get(name, "") for _, values in rows])
            for name in ("contract", "customer", "account")
        }
        faults = []
        for line, values in rows:
            self.result.read += 1
            faults += [(line, *fault) for fault in list(columns.tidy(values)) or self._row(values, present)]
            self.seen.add(values["contract"])
        self._store_new()
        unwinding.fit_instalments(self.change, *contracts.by_id(self.connection, self.refit).values())
        replan(self.change, self.replan, self.rules, declared=True)
        if self.joined and not faults:
            sharing.level(self.change, list(self.joined.values()))
        return faults

    def _note(self, contract: Contract) -> None:
        groups = list(_groups(contract))
        for group in _groups(old) if (old := self.known.get(contract.id)) else ():
            if group not in groups:
                self.related[group].pop(contract.id, None)
        self.known[contract.id] = contract
        for group in groups:
            self.related[group][contract.id] = None

    def _having(self, kind: str, key: str) -> Iterator[Contract]:
        return map(self.known.__getitem__, self.related[kind, key])

    def _store_new(self) -> None:
        new, self.new = list(self.new.values()), {}
        contracts.add(self.change, new)
        self._take_over([contract for contract in new if contract.takeover])

    def _take_over(self, taken: Sequence[Contract]) -> None:
        with Ledger(self.change, [contract.id for contract in taken]) as books:
            for contract in taken:
                for entry in bookings.takeover(contract, self.rules):
                    item = books.post(entry)
                if contract.takeover and (level := contract.takeover.dunning_level):
                    # The opening balance is the last entry. The old system's reminders have asked for it.
                    due = contract.takeover.dunning_deadline or self.change.on + self._grace
                    since = min(due, contract.takeover.billed_until)
                    books.ask([Asked(item.id, None, due, item.amount, False, since, level=level)])
        self.refit += [one.id for one in taken if one.supply.last < one.billable_from]

    def _lost_zeros(self, values: Values) -> Faults:
        for name, padded in self.padded.items():
            if other := padded.get(number := values.get(name, "")):
                yield (
                    name,
                    msg(
                        '"{number}" differs from the stored "{other}" only by leading zeros.',
                        number=number,
                        other=other,
                    ),
                )

    def _row(self, values: Values, present: set[str]) -> Faults:
        old = self.known.get(values["contract"])
        if values.get("country") == "AT":
            del values["country"]
        if not old:
            yield from self._lost_zeros(values)
        sibling = next(self._having("customer", values["customer"]), None)
        if sibling and sibling.erased:
            yield "customer", erased(sibling)
            return
        if old:
            stored = to_values(old)
            if self.replace and old.id not in self.seen:
                values, present = self._without_outdated(values, stored, present)
            if self._is_known(values, stored, present):
                return
            if faults := list(self._contradictions(old, values, stored)):
                yield from faults
                return
            values = self._merged(values, stored, present)
        if faults := [*columns.incomplete(values), *columns.ahead_of(values, self.change.on)]:
            yield from faults
            return
        contract = columns.to_contract(values, self.rules, old)
        if sibling and not old:
            filled = {
                field: getattr(sibling.customer, field) for name, field in OF_CUSTOMER.items() if name not in values
            } | {"died": sibling.customer.died, "insolvency": sibling.customer.insolvency}
            contract = replace(contract, customer=replace(contract.customer, **filled))
            faults += self._customer_faults(contract, sibling)
        contract, in_account = self._in_account(contract, old)
        faults += in_account
        faults += conditions.faults(contract, self.rules, self.profiles)
        rivals = islice(self._having("bonus", contract.customer.id), 2)  # One of them may be this contract.
        faults += dict.fromkeys(conflicts(contract, [*rivals, *self._having("point", contract.meter_point)]))
        if old:
            faults += self._history_faults(old, contract)
        yield from faults
        if not faults:
            self._accept(old, contract, sibling)

    def _in_account(self, contract: Contract, old: Contract | None) -> tuple[Contract, list[tuple[str, Message]]]:
        if not (contract.account or old) and self.rules.settings.account_per_customer:
            contract = replace(contract, account=CustomerAccount(contract.customer.id))
        if not contract.account:
            return contract, []
        name = contract.account.id
        owner, account = self.accounts.setdefault(name, (contract.customer.id, contract.account))
        if (payer := contract.account.payer) and payer.name != (account.payer and account.payer.name):
            way = msg(
                'account "{account}" has another holder. Change it with `teilbetrag customer change`.', account=name
            )
            return contract, [("account_holder", way)]
        if any(one.id != contract.id for one in self._having("account", name)) and not (old and old.account == account):
            self.joined[name] = contract.id
        debited = islice((one for one in self._having("debited", name) if one.id != contract.id), 1)
        faults = [("account", cause) for cause in sharing.faults(contract, name, owner, list(debited))]
        return replace(contract, account=account), faults

    def _without_outdated(self, values: Values, stored: Values, present: set[str]) -> tuple[Values, set[str]]:
        """A cell that is as it was last imported corrects nothing, so what a clerk has changed since then stays."""
        history = self.history.get(values["contract"], [])
        states = [*(to_values(state) for state, _ in history), stored]
        imported = dict(states[0])
        for (before, after), (_, action) in zip(pairwise(states), history, strict=True):
            if action == _ACTION:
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

    def _is_known(self, values: Values, stored: Values, present: set[str]) -> bool:
        if self.replace and values["contract"] not in self.seen:
            merged = self._merged(values, stored, present)
            old = self.known[values["contract"]]
            return not any(columns.incomplete(merged)) and columns.to_contract(merged, self.rules, old) == old
        # A file that was imported before a change is still the same data.
        states = [stored, *(to_values(state) for state, _ in self.history.get(values["contract"], ()))]
        return any(values.items() <= state.items() for state in states)

    def _merged(self, values: Values, stored: Values, present: set[str]) -> Values:
        """What the row leaves out stays as stored. With --replace, an empty cell clears its value."""
        if not self.replace:
            return stored | values
        derived: list[str] = []
        if all(stored[name] == stored[f"site_{name}"] for name in ("street", "postcode", "city")):
            derived += typed.SITE
            if stored["municipality"] == stored["city"]:
                derived.append("municipality")
        return {name: value for name, value in stored.items() if name not in present and name not in derived} | values

    def _contradictions(self, old: Contract, values: Values, stored: Values) -> Faults:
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

    def _customer_faults(self, contract: Contract, sibling: Contract) -> Faults:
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

    def _history_faults(self, old: Contract, new: Contract) -> Faults:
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

    def _warn(self, contract: Contract) -> None:
        if 0 < contract.annual_kwh < _FEW_KWH:
            self.result.warnings.append(
                msg(
                    "{contract} has only {kwh} kWh a year. Are these MWh?",
                    contract=contract.id,
                    kwh=contract.annual_kwh,
                )
            )
        known = contract.profile in (*load_profiles.PROFILES, *self.profiles, *self._weightless)
        if not (known or contract.smart_meter or contract.feed_in or self.rules.commodity(contract) is Commodity.GAS):
            self._weightless.add(contract.profile)
            text = msg(
                "load profile {profile} is not built in. Where a price or a levy changes within a bill, "
                "that bill needs it: `teilbetrag import profiles`.",
                profile=contract.profile,
            )
            self.result.warnings.append(text)
        for mandate in contract.mandates[:1]:
            if self.debtors.setdefault(mandate.reference, contract.customer.id) != contract.customer.id:
                self.shared_mandates.add(mandate.reference)
        if (warning := conditions.levy_warning(contract, self.rules)) and warning not in self.result.warnings:
            self.result.warnings.append(warning)

    def _accept(self, old: Contract | None, contract: Contract, sibling: Contract | None) -> None:
        self._note(contract)
        self._warn(contract)
        if sibling and sibling.customer != contract.customer:
            self._store_new()
            if sibling.id != contract.id:
                contracts.update(self.change, sibling, replace(sibling, customer=contract.customer))
            for key in self.related["customer", contract.customer.id]:
                self.known[key] = replace(self.known[key], customer=contract.customer)
        if old is None:
            self.new[contract.id] = contract
            self.result.added += 1
            return
        contracts.update(self.change, old, contract)
        self.result.replaced += 1
        if contract.takeover != old.takeover and not journal.statement(self.connection, old.id):
            self._take_over([contract])
        if contract.supply != old.supply:
            self.refit.append(contract.id)
        if contract.meter_point != old.meter_point:
            self.result.warnings += unwinding.take_readings_along(self.change, old, contract)
        if (old.annual_kwh, old.instalment, old.terms[0].tariff) != (
            contract.annual_kwh,
            contract.instalment,
            contract.terms[0].tariff,
        ):
            self.replan[contract.id] = contract.start


def import_contracts(
    database: Database, paths: Sequence[Path], on: date, replace_stored: bool = False, decimal: str | None = None
) -> Imported:
    with database.writing(_ACTION, on, details=file_names(paths)) as change:
        job = _Import(change, replace_stored)
        for table, rows in in_batches(paths, columns.COLUMNS, decimal, job.result):
            for fault in job.batch(rows, table.present):
                table.fault(*fault)
    if shared := ", ".join(sorted(job.shared_mandates)[:20]):
        job.result.warnings.append(
            msg("several customers have the same mandate reference, which SEPA forbids: {shared}.", shared=shared)
        )
    return job.result


def add_within(change: Change, values: Values) -> Imported:
    """One contract, checked as a row of the contracts file is."""
    job = _Import(change, replace_stored=False)
    faults = [(one.name, msg("is missing.")) for one in columns.COLUMNS if one.required and one.name not in values]
    typed.refuse(faults or [fault[1:] for fault in job.batch([(0, values)], set(values))])
    return job.result


def start_contract(database: Database, cells: dict[str, str], on: date) -> Imported:
    values, warnings = typed.read(cells)
    with database.writing(_ACTION, on, details="contract start") as change:
        result = add_within(change, values)
    result.warnings += warnings
    return result
