"""What a tariff, a price change or a market shift would bring over the real portfolio. It books nothing."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from uuid import uuid4

import pandas as pd
from msgspec.structs import replace

from backoffice.books import frames, valuing
from backoffice.books.valuing import Remarks
from backoffice.imports.rule_files import read_rule_files
from backoffice.workers import IN_PROCESS, Runner
from billing.books.report import Chart, Column, Holds, Report, Table
from billing.books.scenario import Outcome, Scenario, Trial
from billing.messages import msg
from billing.pricing.rules import Rules
from billing.pricing.tariff import Tariff
from billing.settlement import cycle
from db.database import Database
from db.metering import meters
from db.pricing import rulebooks
from db.pricing.companions import with_companions
from db.settlement import cases

LARGEST = 10
_STEPS = (-10_001, -5_001, -1, 0, 5_000, 10_000)
_BANDS = (
    *(msg("over 100 less"), msg("50 to 100 less"), msg("up to 50 less"), msg("the same")),
    *(msg("up to 50 more"), msg("50 to 100 more"), msg("over 100 more")),
)
_KWH = Column("kwh", msg("kWh"), Holds.KWH)
_CONTRACTS = Column("contracts", msg("Contracts"), Holds.COUNT)
_PERCENT = Column("percent", msg("%"), Holds.NUMBER)
_REVENUE = Column("before", msg("Revenue before")), Column("after", msg("Revenue after"))
_PAID = (
    Column("paid_before", msg("Pays before")),
    Column("paid_after", msg("Pays after")),
    Column("paid_change", msg("Difference")),
)
_WHO = Column("contract", msg("Contract"), Holds.CONTRACT), Column("name", msg("Name"), Holds.TEXT), frames.TARIFF, _KWH
CONTRACT_COLUMNS = (*_WHO, *_REVENUE, *_PAID)
_trials: dict[str, tuple[Rules, Trial]] = {}
"""The latest run's, so that a process works out its prices once."""


def tariff(database: Database, name_or_file: str | Path) -> Tariff:
    """A draft from its file, or a stored tariff by its id."""
    if isinstance(name_or_file, Path):
        return read_rule_files(Tariff, [name_or_file])[0][2]
    with database.reading() as connection:
        return rulebooks.load(connection).tariff(name_or_file)


def tariff_names(database: Database) -> dict[str, str]:
    with database.reading() as connection:
        return {key: own.name for key, own in sorted(rulebooks.load(connection).tariffs.items())}


def _trial(run: str, scenario: Scenario, rules: Rules, on: date) -> Trial:
    if (known := _trials.get(run)) is None or known[0] is not rules:
        _trials.clear()
        _trials[run] = known = rules, Trial(scenario, rules, on)
    return known[1]


def _chunk(
    database: Database, run: str, scenario: Scenario, on: date, ids: Sequence[str]
) -> tuple[list[Outcome], Remarks]:
    found, remarks = [], Remarks()
    with database.reading() as connection:
        trial = _trial(run, scenario, rulebooks.load(connection), on)
        own = [(case, days) for case in cases.outline_by_id(connection, ids) if (days := trial.days(case.contract))]
        valuing.add_plans(connection, [case for case, _ in own])
        if scenario.draft and scenario.draft.asks_for_companions:
            switched = [trial.switched(case.contract, days.first) for case, days in own]
            for (case, _), known in zip(own, with_companions(connection, switched, trial.after), strict=True):
                case.contract = replace(case.contract, also_supplied=known.also_supplied)
        metered = [
            (case, cycle.first_unbilled(case) if history else days.first)
            for case, days in own
            if (history := trial.needs_history(case, days)) or days.first <= on
        ]
        data = meters.load(connection, [(case.contract, day) for case, day in metered]) if metered else []
        for (case, _), meter in zip(metered, data, strict=True):
            case.meter = meter
    for case, days in own:
        with remarks.holding(case.contract.id):
            found.append(trial.outcome(case, days))
    return found, remarks


def _framed(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    frame = pd.DataFrame(outcomes, columns=Outcome._fields).astype(dict.fromkeys(Outcome._fields[3:], "int64"))
    return frame.rename(columns={"wh": "kwh"}).assign(paid_change=frame["paid_after"] - frame["paid_before"])


def _by_tariff(frame: pd.DataFrame) -> Table:
    frame["change"] = frame["after"] - frame["before"]
    frame["percent"] = pd.Series(list(map(frames.per_cent, frame["change"], frame["before"])), dtype=object)
    columns = (
        *(frames.TARIFF, _CONTRACTS, _KWH, *_REVENUE, Column("change", msg("Difference")), _PERCENT),
        *(Column("more", msg("Pay more"), Holds.COUNT), Column("less", msg("Pay less"), Holds.COUNT)),
    )
    percent = frames.per_cent(int(frame["change"].sum()), int(frame["before"].sum()))
    return frames.table("tariffs", msg("By tariff"), frame, columns, percent=percent)


def run(
    database: Database,
    scenario: Scenario,
    on: date,
    runner: Runner = IN_PROCESS,
    each: Callable[[Table], object] | None = None,
) -> Report:
    """`each` gets all contracts, a chunk at a time."""
    name = uuid4().hex
    with database.reading() as connection:
        _trial(name, scenario, rulebooks.load(connection), on)
    sums = frames.Sums("tariff band", "contracts kwh before after more less")
    remarks = Remarks()
    more = less = _framed([])
    for outcomes, own in runner.over_contracts(database, partial(_chunk, database, name, scenario, on), times=2):
        remarks.add(own)
        sums.add(
            (one.tariff, bisect_left(_STEPS, change), 1, one.wh, one.before, one.after, change > 0, change < 0)
            for one in outcomes
            for change in [one.paid_after - one.paid_before]
        )
        frame = _framed(outcomes)
        more = pd.concat([more, frame[frame["paid_change"] > 0]]).nlargest(LARGEST, "paid_change")
        less = pd.concat([less, frame[frame["paid_change"] < 0]]).nsmallest(LARGEST, "paid_change")
        if each:
            each(frames.table("contracts", _CONTRACTS.heading, frame, CONTRACT_COLUMNS, total=False))
    bands = frames.with_all(frames.summed(sums.frame, ["band"], ["contracts"]), "band", range(len(_BANDS)))
    columns = Column("band", msg("EUR in twelve months"), Holds.TEXT), _CONTRACTS
    bands["band"], words = _BANDS, {str(band): band for band in _BANDS}
    tables = [
        _by_tariff(frames.summed(sums.frame, ["tariff"], sums.frame.columns[2:].tolist())),
        frames.table("bands", msg("Who pays more or less"), bands, columns, words=words),
        frames.table("increases", msg("The largest increases"), more, (*_WHO, *_PAID), total=False),
        frames.table("decreases", msg("The largest decreases"), less, (*_WHO, *_PAID), total=False),
    ]
    notes = [
        msg(
            "Revenue is net, from work price, base fee and bonuses. What a customer pays includes levies and VAT, "
            "and no grid charges. Days without data have the expected kWh, last year's weather and the latest prices."
        ),
        msg("New prices reach a contract as the law allows, so not within its price guarantee."),
    ]
    headline = "before", "after", "change", "more", "less"
    title = msg("What if, {period}", period=scenario.period)
    return Report(title, tables, Chart(tables[1], ("contracts",)), notes, remarks.warnings, remarks.held, headline)
