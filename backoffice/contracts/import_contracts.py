"""Importing contracts."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import partial
from itertools import islice
from pathlib import Path

from msgspec.structs import replace

from backoffice.contracts import columns, sharing, typed, unwinding
from backoffice.contracts.checks import conflicts
from backoffice.contracts.known import Known, links
from backoffice.contracts.outcome import erased
from backoffice.contracts.reimport import ACTION, Comparison
from backoffice.contracts.values import OF_CUSTOMER, Values, to_values
from backoffice.imports.result import Imported
from backoffice.imports.rows import Rows, import_rows
from backoffice.instalments.adjustments import replan
from billing.contracts.contract import Contract, CustomerAccount
from billing.messages import Message, msg
from billing.metering import load_profiles
from billing.pricing import conditions
from billing.pricing.conditions import Faults
from billing.pricing.tariff import Commodity
from billing.receivables import bookings
from billing.receivables.claims import Asked
from db import journal
from db.contracts import contracts, finding
from db.database import Change, Database
from db.pricing import rulebooks
from db.receivables.ledger import Ledger
from formats.tables import Table

_FEW_KWH = 50


class _Import:
    """One import's rows, a batch at a time. Each batch is stored before the next, which thus sees it."""

    def __init__(self, change: Change, replace_stored: bool) -> None:
        self.change, self.connection, self.replace = change, change.connection, replace_stored
        self.rules = rulebooks.load(self.connection)
        self.profiles = rulebooks.imported_profiles(self.connection)
        self.result, self.seen, self._weightless = Imported(), set[str](), set[str]()
        self.debtors, self.shared_mandates = dict[str, str](), set[str]()
        self._grace = timedelta(self.rules.policy.dunning.deadline_days)

    def take(self, table: Table, rows: Rows) -> None:
        for fault in self.batch(rows, table.present):
            table.fault(*fault)

    def batch(self, rows: Rows, present: set[str]) -> list[tuple[int, str, Message]]:
        """Returns the line, column and cause of each fault."""
        self.known = Known(self.connection, rows)
        self.stored = Comparison(self.connection, self.rules, self.known, self.replace, self.seen, self.result)
        self.joined: dict[str, str] = {}
        self.new: dict[str, Contract] = {}
        self.refit: list[str] = []
        self.replan: dict[str, date] = {}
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
        sibling = next(self.known.having("customer", values["customer"]), None)
        if sibling and sibling.erased:
            yield "customer", erased(sibling)
            return
        if old:
            stored = to_values(old)
            if self.replace and old.id not in self.seen:
                values, present = self.stored.without_outdated(values, stored, present)
            if self.stored.is_known(values, stored, present):
                return
            if faults := list(self.stored.contradictions(old, values, stored)):
                yield from faults
                return
            values = self.stored.merged(values, stored, present)
        if faults := [*columns.incomplete(values), *columns.ahead_of(values, self.change.on)]:
            yield from faults
            return
        contract = columns.to_contract(values, self.rules, old)
        if sibling and not old:
            filled = {
                field: getattr(sibling.customer, field) for name, field in OF_CUSTOMER.items() if name not in values
            } | {"died": sibling.customer.died, "insolvency": sibling.customer.insolvency}
            contract = replace(contract, customer=replace(contract.customer, **filled))
            faults += self.stored.customer_faults(contract, sibling)
        contract, in_account = self._in_account(contract, old)
        faults += in_account
        faults += conditions.faults(contract, self.rules, self.profiles)
        rivals = islice(self.known.having("bonus", contract.customer.id), 2)  # One of them may be this contract.
        faults += dict.fromkeys(conflicts(contract, [*rivals, *self.known.having("meter_point", contract.meter_point)]))
        if old:
            faults += self.stored.history_faults(old, contract)
        yield from faults
        if not faults:
            self._accept(old, contract, sibling)

    def _in_account(self, contract: Contract, old: Contract | None) -> tuple[Contract, list[tuple[str, Message]]]:
        if not (contract.account or old) and self.rules.settings.account_per_customer:
            contract = replace(contract, account=CustomerAccount(contract.customer.id))
        if not contract.account:
            return contract, []
        name = contract.account.id
        owner, account = self.known.accounts.setdefault(name, (contract.customer.id, contract.account))
        if (payer := contract.account.payer) and payer.name != (account.payer and account.payer.name):
            way = msg(
                'account "{account}" has another holder. Change it with `teilbetrag customer change`.', account=name
            )
            return contract, [("account_holder", way)]
        if any(one.id != contract.id for one in self.known.having("account", name)) and not (
            old and old.account == account
        ):
            self.joined[name] = contract.id
        debited = islice((one for one in self.known.having("debited", name) if one.id != contract.id), 1)
        faults = [("account", cause) for cause in sharing.faults(contract, name, owner, list(debited))]
        return replace(contract, account=account), faults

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
        self.known.note(contract)
        self._warn(contract)
        if sibling and sibling.customer != contract.customer:
            self._store_new()
            if sibling.id != contract.id:
                contracts.update(self.change, sibling, replace(sibling, customer=contract.customer))
            for one in self.known.having("customer", contract.customer.id):
                self.known[one.id] = replace(one, customer=contract.customer)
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
    begin = partial(_Import, replace_stored=replace_stored)
    job = import_rows(database, ACTION, paths, on, columns.COLUMNS, decimal, begin, links)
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
    with database.writing(ACTION, on, details="contract start") as change:
        result = add_within(change, values)
    result.warnings += warnings
    return result
