"""Looking at tariffs, checking a file before it is imported, and retiring a tariff."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from backoffice.imports.rule_files import read_rule_files
from billing.errors import Held, Refused
from billing.messages import Message, msg, verbatim
from billing.money import rounded
from billing.period import DAY
from billing.pricing import warnings
from billing.pricing.adjustment import signed_on
from billing.pricing.description import described
from billing.pricing.fact_sheet import ComingChange
from billing.pricing.product import product
from billing.pricing.quotes import Quote, latest_work_price, model_contract, price_year, work_price
from billing.pricing.rules import Rules, shipped
from billing.pricing.tariff import Commodity, Tariff
from db.contracts import contracts
from db.database import Database
from db.pricing import rulebooks

_MODEL_KWH = {Commodity.POWER: Decimal(3500), Commodity.GAS: Decimal(15000)}
"""E-Control's model household."""


class Checked(NamedTuple):
    tariff: Tariff
    meaning: list[Message]
    warnings: list[Message]
    kwh: Decimal
    day: date
    year: Quote | None
    """For a contract that is signed and begins on that day, with every online discount."""
    changes: tuple[ComingChange, ...]
    lacking: Message | None
    """Why there is no model year."""


class Retired(NamedTuple):
    tariff: str
    first: date
    """From this day it cannot be chosen."""
    contracts: int
    """They stay on it."""


def explained(tariff: Tariff, rules: Rules, on: date, kwh: Decimal | None = None) -> Checked:
    """The tariff need not be among the rules. A floater is priced at the latest price that they know."""
    rules = replace(rules, tariffs={**rules.tariffs, tariff.id: tariff})
    day = max(on, tariff.valid_from)
    kwh = _MODEL_KWH[tariff.commodity] if kwh is None else kwh
    head = tariff, list(described(tariff)), list(warnings.of_tariff(tariff)), kwh, day
    contract = model_contract(tariff, kwh, day)
    try:
        ct = latest_work_price(contract, day, rules)
        year = price_year(contract, rounded(kwh, 3), work_price(contract, day, rules) if ct is None else ct, day, rules)
    except Held as held:
        return Checked(*head, None, (), held.message)
    return Checked(*head, year, product(contract, day, rules).changes, None)


def check(paths: Sequence[Path], rules: Rules, on: date, kwh: Decimal | None = None) -> list[Checked]:
    return [explained(tariff, rules, on, kwh) for _, _, tariff in read_rule_files(Tariff, paths)]


def on_offer(rules: Rules) -> dict[str, Tariff]:
    return {name: tariff for name, tariff in sorted(rules.tariffs.items()) if name not in rules.retired}


def standard_products(database: Database) -> list[str]:
    """What notices may offer. A shipped tariff is another supplier's, unless a contract has it."""
    with database.reading() as connection:
        offered = {name for name, tariff in on_offer(rulebooks.load(connection)).items() if tariff.standard}
        unused = offered & shipped("tariffs").keys()
        for batch in contracts.in_batches(connection) if unused else ():
            unused -= {terms.tariff for one in batch for terms in one.terms}
    return sorted(offered - unused)


def retire(
    database: Database, names: Sequence[str], on: date, *, unused_shipped: bool = False, dry_run: bool = False
) -> list[Retired]:
    """Take tariffs off the lists, and refuse new contracts on them. Their contracts are billed as before."""
    with database.writing("tariff retire", on, shared=True, dry_run=dry_run) as change:
        rules, counts, firsts = rulebooks.load(change.connection), Counter[str](), dict[str, date]()
        wanted = {rules.tariff(name).id for name in names}
        for contract in (one for batch in contracts.in_batches(change.connection) for one in batch):
            counts.update({terms.tariff for terms in contract.terms})
            for terms in contract.terms:
                chosen = signed_on(contract, contract.tariff_since(terms.first))
                firsts[terms.tariff] = max(firsts.get(terms.tariff, on), chosen + DAY)
        wanted |= {name for name in shipped("tariffs") if unused_shipped and name in rules.tariffs and not counts[name]}
        # A tariff that nobody has is closed to contracts of any date.
        found = [
            Retired(name, firsts.get(name, rules.tariff(name).valid_from), counts[name])
            for name in sorted(wanted - rules.retired.keys())
        ]
        change.details = verbatim(", ".join(one.tariff for one in found))
        for one in found:
            rulebooks.store(change, rulebooks.RETIRED, one.tariff, one.first.isoformat())
    return found


def offer_again(database: Database, name: str, on: date, *, dry_run: bool = False) -> None:
    with database.writing("tariff restore", on, details=name, shared=True, dry_run=dry_run) as change:
        rules = rulebooks.load(change.connection)
        if rules.tariff(name).id not in rules.retired:
            raise Refused(msg("{tariff} is not retired.", tariff=name))
        rulebooks.remove(change, rulebooks.RETIRED, name)
