"""The notices of ElWG § 25: before a binding period ends, and once a year. Both offer a cheaper product of our own."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection

from backoffice.chunks import Step
from backoffice.contracts.price_letters import contact
from backoffice.pricing.tariffs import standard_products
from backoffice.workers import IN_PROCESS, Runner
from billing.contracts.contract import Contract
from billing.documents.letter import Figure, Letter, worded
from billing.period import DAY, add_months
from billing.pricing import conditions
from billing.pricing.cheaper import cheapest
from billing.pricing.product import product
from billing.pricing.tariff import Commodity
from billing.settlement.case import Case
from billing.settlement.outlook import last_years_kwh
from db.contracts import contracts
from db.database import Change, Database
from db.documents import documents
from db.pricing import rulebooks
from db.pricing.rulebooks import Rulebook
from db.schema.ledger import documents as stored
from db.settlement import cases
from invoices import german

BINDING, YEARLY = "notice-binding", "notice-yearly"
_AT_THE_LATEST, _AT_THE_EARLIEST = timedelta(weeks=4), timedelta(days=60)
"""Before a binding period ends. A monthly run always falls between the two."""
_NONE_CHEAPER = "Wir haben derzeit kein Standardprodukt derselben Art, das für Ihren Verbrauch günstiger wäre."


class Notice(NamedTuple):
    contract: str
    topic: str
    binding_end: date | None
    late: bool
    """Fewer than four weeks of the binding period are left."""
    cheaper: str | None
    saving: Decimal | None
    number: str = ""


def _possible(contract: Contract, on: date, rules: Rulebook) -> tuple[str, date | None, date] | None:
    """The topic, the binding period's end, and the day from which an earlier notice makes this one needless."""
    if contract.feed_in or on not in contract.supply:
        return None
    bound = conditions.minimum_term_end(contract, on, rules)
    bound = bound if bound and on <= bound else None
    if bound and on >= bound - _AT_THE_EARLIEST:
        stays = contract.supply.last > bound and contract.tariff_since(bound + DAY) == contract.tariff_since(on)
        return (BINDING, bound, bound - _AT_THE_EARLIEST) if stays else None
    year_ago = add_months(on, -12)
    goes_on = contract.supply.last > on + _AT_THE_EARLIEST
    if rules.commodity(contract) is Commodity.POWER and contract.start <= year_ago and goes_on:
        return YEARLY, bound, year_ago + DAY
    return None


def _last_sent(connection: Connection, ids: Sequence[str], on: date) -> dict[tuple[str, str], date]:
    recent = stored.c.contract.in_(ids) & (stored.c.kind == "letter") & (stored.c.day >= add_months(on, -12))
    found: dict[tuple[str, str], date] = defaultdict(lambda: date.min)
    for *_, letter in documents.load_where(connection, recent):
        if isinstance(letter, Letter):
            found[letter.contract.id, letter.topic] = max(found[letter.contract.id, letter.topic], letter.issued)
    return found


def _draft(
    case: Case, topic: str, bound: date | None, offered: Sequence[str], on: date, rules: Rulebook
) -> tuple[Notice, Letter]:
    contract, kwh, settings = case.contract, last_years_kwh(case), rules.settings
    day, own = (bound or on) + DAY, product(contract, on, rules, kwh)
    better = cheapest(contract, kwh, day, map(rules.tariff, offered), rules)
    saving = better.own_cost - better.cost if better else None
    letter = worded(
        topic,
        contract,
        on,
        settings,
        product=own.name,
        end=german.day(bound) if bound else "",
        notice=f"{own.notice_days}",
        changes="; ".join(f"ab {german.day(one.first)} {one.text}" for one in own.changes),
        cheaper=better.tariff.name if better else "",
        kwh=german.kwh(kwh),
        saving=german.euros(saving) if saving else "",
        contact=contact(settings),
        no_cheaper="" if better or not own.work_price else _NONE_CHEAPER,
    )
    figures = [Figure("Bindung bis", german.day(bound))] if bound else []
    table: tuple[tuple[str, ...], ...] = ()
    if better and saving:
        figures.append(Figure("Mögliche Ersparnis", german.euros(saving), "im ersten Jahr, brutto"))
        costs = (own.name, german.euros(better.own_cost)), (better.tariff.name, german.euros(better.cost))
        table = (("Tarif", f"Energiekosten für {german.kwh(kwh)}, brutto"), *costs)
    rights = ("Lieferantenwechsel", settings.notices.switching), ("Tarifvergleich", settings.notices.comparison_tool)
    late = bool(bound and bound - on < _AT_THE_LATEST)
    notice = Notice(contract.id, topic, bound, late, better.tariff.id if better else None, saving)
    return notice, replace(letter, figures=tuple(figures), table=table, notices=rights)


def _drafts(
    offered: Sequence[str], connection: Connection, on: date, ids: Sequence[str]
) -> list[tuple[Notice, Letter]] | None:
    rules, known = rulebooks.load(connection), contracts.by_id(connection, ids)
    possible = {key: found for key, one in known.items() if (found := _possible(one, on, rules))}
    sent = _last_sent(connection, list(possible), on)
    due = [key for key, (topic, _, since) in possible.items() if max(sent[key, topic], sent[key, BINDING]) < since]
    outlined = cases.outline(connection, [known[key] for key in due])
    return [_draft(case, *possible[case.contract.id][:2], offered, on, rules) for case in outlined] or None


def _book(change: Change, drafts: list[tuple[Notice, Letter]]) -> list[Notice]:
    sealed = [documents.seal(letter) for _, letter in drafts]
    issued = documents.issue(change, rulebooks.load(change.connection).settings_id, sealed)
    return [notice._replace(number=one.document.number) for (notice, _), one in zip(drafts, issued, strict=True)]


def run(database: Database, on: date, *, dry_run: bool = False, runner: Runner = IN_PROCESS) -> list[Notice]:
    """Issue the notices that are due. It is safe to run every day."""
    step = Step(database, "notices run", on, dry_run, partial(_drafts, standard_products(database)), _book)
    found = [one for part in runner.over_contracts(database, step) for one in part or ()]
    return [one._replace(number="") for one in found] if dry_run else found
