"""A new year's rates: which ones the contracts will need, and entering them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path

from backoffice.imports.result import Imported
from backoffice.pricing.import_rates import store_rates
from billing.contracts.contract import Contract, Grid
from billing.errors import Refused
from billing.messages import ENGLISH, listing, msg, worded
from billing.period import Period, add_months, months_from
from billing.pricing import legal_rates, needs, rate_form
from billing.pricing.charges.basis import Basis
from billing.pricing.legal_rates import Rate, RateFile
from billing.pricing.rate_form import Form
from billing.pricing.rules import Rules
from billing.toml import parse
from db.contracts import contracts
from db.database import Database
from db.pricing import rulebooks

_MONTHS_VALID: dict[type[Rate], int] = {legal_rates.SocialUpperReference: 3, legal_rates.DefaultInterest: 6}


def _needs(contract: Contract, days: Period, rules: Rules) -> Iterator[needs.Need]:
    yield from needs.rates(Basis(contract, days, rules))
    if contract.grid is not Grid.SEPARATE:
        yield legal_rates.GridDunningFees, rules.commodity(contract), days
    if rules.policy.dunning.interest:
        yield legal_rates.DefaultInterest, contract.customer.type, days


def _gaps(kind: type[Rate], key: str, year: Period, rules: Rules) -> Iterator[Period]:
    """The year's days without a firm rate, in the pieces for which it is published."""
    whole = (
        [days for days, _ in rules.rates.for_estimates().within(kind, year)]
        if kind is legal_rates.SummerWindow
        else [year]
    )
    steps = [add_months(year.first, month) for month in range(0, 12, _MONTHS_VALID.get(kind, 12))]
    for days in whole:
        for gap in days.without(valid for valid, _ in rules.rates.table(kind, key)):
            yield from gap.cut(steps)


def year_to_prepare(on: date) -> int:
    """This year, and from October the next."""
    return on.year + (on.month >= 10)


def needed(database: Database, year: int) -> list[Form]:
    """Every rate that is lacking for the contracts' days in a year."""
    whole, counts = months_from(date(year, 1, 1), 12), Counter[needs.Need]()
    with database.reading() as connection:
        rules = rulebooks.load(connection)
        for contract in (one for batch in contracts.in_batches(connection) for one in batch):
            if days := Period(contract.billable_from, contract.supply.last).overlap(whole):
                counts.update(set(_needs(contract, days, rules)))
    found, order = [], list(RateFile.model_fields)
    for kind, key in sorted({need[:2] for need in counts}, key=lambda need: (order.index(need[0].table), need[1])):
        for gap in _gaps(kind, key, whole, rules):
            if count := sum(n for need, n in counts.items() if need[:2] == (kind, key) and need[2].overlap(gap)):
                found.append(rate_form.form(kind, key, gap, count, rules.rates))
    return found


def as_file(forms: Sequence[Form], language: str = ENGLISH) -> str:
    head = (
        msg('Replace each "?" by the published net figure, without the quotation marks, and give its source.'),
        msg("Delete an entry that is not published yet. Then run `teilbetrag import rates` on this file."),
    )
    text = [f"# {worded(line, language)}" for line in head]
    for one in forms:
        title = msg("{title}. Contracts: {count:,}", title=one.title, count=one.contracts)
        draft = one.draft and msg("Provisional for {days}: {source}", days=one.draft.period, source=one.draft.source)
        text += ["", *(f"# {worded(line, language)}" for line in (title, draft) if line)]
        text += [f"{line} # {worded(note, language)}" if note else line for line, note in rate_form.lines(one)]
    return "\n".join(text) + "\n"


def enter(
    database: Database, year: int, values: Mapping[str, Mapping[str, object]], on: date, *, dry_run: bool = False
) -> Imported:
    """By each form's id: its blanks as Decimals, "source", and "provisional" if it is. Other forms stay open."""
    forms = {one.id: one for one in needed(database, year)}
    if unknown := values.keys() - forms.keys():
        raise Refused(msg("these rates are not lacking, or no longer: {rates}.", rates=listing(sorted(unknown))))
    text = "".join(f"{line}\n" for key, own in values.items() for line, _ in rate_form.lines(forms[key], own))
    name = f"rates-{year}.toml"
    return store_rates(database, [(Path(name), text, parse(RateFile, text, name))], on, dry_run=dry_run)
