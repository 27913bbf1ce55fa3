"""The accrual (Erlösabgrenzung): what was supplied up to a day, and is not in the books of that day."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from backoffice.books import frames, report_files, valuing
from backoffice.books.valuing import Remarks
from backoffice.files import whole_file
from backoffice.workers import IN_PROCESS, Runner
from billing.books import valuation
from billing.books.report import Chart, Column, Holds, Report, Table
from billing.books.shares import shares
from billing.errors import Refused
from billing.journal import Account
from billing.messages import ENGLISH, Message, msg
from billing.money import from_cents, from_wh
from billing.period import DAY, Period
from billing.pricing.lines import LineKind
from billing.receivables.bookings import revenue_account
from db.books import accruals, supply
from db.database import Database
from db.pricing import rulebooks
from formats import bmd, csv_out

_VALUES = ("kwh", "net", "estimated_kwh", "estimated_net", "billed_since_kwh", "billed_since_net")
_HEADLINE = ("net", "estimated_net", "billed_since_net", "accrual")
_KEYS = ["tariff", "component"]
_COMPONENTS = {
    LineKind.ENERGY.value: msg("work price"),
    LineKind.BASE_FEE.value: msg("base fee"),
    LineKind.BONUS.value: msg("bonuses"),
    LineKind.GRID.value: msg("grid charges"),
    LineKind.LEVY.value: msg("levies"),
}
_COMPONENT = Column("component", msg("Component"), Holds.TEXT)
_UNBILLED = (
    Column("kwh", msg("kWh"), Holds.KWH),
    Column("net", msg("Not billed")),
    Column("estimated_kwh", msg("Estimated kWh"), Holds.KWH),
    Column("estimated_net", msg("Estimated")),
)
_SINCE = (
    Column("billed_since_kwh", msg("kWh billed since"), Holds.KWH),
    Column("billed_since_net", msg("Billed since")),
    Column("accrual", msg("Accrual")),
)


class Unbilled(NamedTuple):
    contract: str
    kwh: Decimal
    net: Decimal
    estimated_kwh: Decimal
    estimated_net: Decimal


@dataclass
class _Chunk:
    rows: list[tuple[object, ...]] = field(default_factory=list)
    contracts: list[Unbilled] = field(default_factory=list)
    remarks: Remarks = field(default_factory=Remarks)


@dataclass
class Accrual:
    until: date
    frame: pd.DataFrame
    """By tariff and component, in Wh and cents."""
    report: Report

    @property
    def totals(self) -> dict[str, Decimal]:
        sums = {name: int(self.frame[name].sum()) for name in (*_VALUES, "accrual")}
        return {name: from_wh(value) if name.endswith("kwh") else from_cents(value) for name, value in sums.items()}

    @property
    def rows(self) -> list[accruals.Row]:
        names = [*_KEYS, "accrual_kwh", "accrual"]
        return list(zip(*(self.frame[name].tolist() for name in names), strict=True))


def _chunk(database: Database, until: date, on: date, ids: Sequence[str]) -> _Chunk:
    chunk, sums = _Chunk(), defaultdict[tuple[str, str], list[int]](lambda: [0] * len(_VALUES))
    with database.reading() as connection:
        rules = rulebooks.load(connection)
        for case, found in valuing.unbilled(connection, ids, until, on, rules, chunk.remarks):
            parts = [pair for valued in found for pair in valuation.components(valued, rules).items()]
            for (tariff, kind), values in parts:
                own = sums[tariff, kind.value]
                own[:4] = map(int.__add__, own, values)
            wh, cents, estimated_wh, estimated = map(sum, zip(*(values for _, values in parts), (0,) * 4, strict=True))
            chunk.contracts.append(
                Unbilled(case.contract.id, from_wh(wh), from_cents(cents), from_wh(estimated_wh), from_cents(estimated))
            )
        for bill in supply.billed_since(connection, ids, until):
            for days, kind, wh, cents in shares(bill, partial(Period.cut, starts=[until + DAY]), rules):
                if days.last <= until:
                    own = sums[bill.contract.terms_on(days.first).tariff, kind.value]
                    own[4:] = own[4] + wh, own[5] + cents
    chunk.rows = [(*key, *values) for key, values in sums.items()]
    return chunk


def _comparison(frame: pd.DataFrame, exports: Sequence[tuple[date, list[accruals.Row]]]) -> Iterator[Table]:
    """How far each export lies from what is known now."""
    both = []
    for number, (_, rows) in enumerate(exports):
        sums = frames.Sums("tariff component", "exported_kwh exported now_kwh now")
        sums.add((*row, 0, 0) for row in rows)
        sums.add((one.tariff, one.component, 0, 0, one.accrual_kwh, one.accrual) for one in frame.itertuples())
        both.append(sums.frame.assign(export=number, difference=sums.frame["now"] - sums.frame["exported"]))
    amounts = (
        Column("exported_kwh", msg("kWh then"), Holds.KWH),
        Column("now_kwh", msg("kWh now"), Holds.KWH),
        Column("exported", msg("Then")),
        Column("now", msg("Now")),
        Column("difference", msg("Difference")),
    )
    each = frames.summed(pd.concat(both), ["export"], [column.key for column in amounts])
    each["date"] = [day for day, _ in exports]
    each["percent"] = pd.Series(list(map(frames.per_cent, each["difference"], each["exported"])), dtype=object)
    columns = (Column("date", msg("Exported on"), Holds.DAY), *amounts, Column("percent", msg("%"), Holds.NUMBER))
    yield frames.table("exports", msg("How far the exports were off"), each, columns, total=False)
    columns = (frames.TARIFF, _COMPONENT, *amounts)
    yield frames.table("deviation", msg("The latest export in detail"), _ordered(both[-1]), columns, words=_COMPONENTS)


def _ordered(frame: pd.DataFrame) -> pd.DataFrame:
    """Components in the order of a bill."""
    return frame.assign(place=frame["component"].map(list(_COMPONENTS).index)).sort_values(["tariff", "place"])


def _ignored(_chunk: Sequence[Unbilled]) -> None:
    """For a caller who wants only the totals."""


def value(
    database: Database,
    until: date,
    on: date,
    runner: Runner = IN_PROCESS,
    each: Callable[[Sequence[Unbilled]], object] = _ignored,
) -> Accrual:
    """It changes nothing. `each` gets the contracts a chunk at a time, so that they need not all be in memory."""
    sums, remarks = frames.Sums("tariff component", " ".join(_VALUES)), Remarks()
    for chunk in runner.over_contracts(database, partial(_chunk, database, until, on), times=2):
        sums.add(chunk.rows)
        remarks.add(chunk.remarks)
        each(chunk.contracts)
    frame = _ordered(sums.frame)
    frame["accrual_kwh"] = frame["kwh"] + frame["billed_since_kwh"]
    frame["accrual"] = frame["net"] + frame["billed_since_net"]
    columns = (*_UNBILLED, *_SINCE)
    by_tariff = frames.summed(frame, ["tariff"], [column.key for column in columns])
    tables = [
        frames.table(
            "components", msg("By component"), frame, (frames.TARIFF, _COMPONENT, *columns), words=_COMPONENTS
        ),
        frames.table("tariffs", msg("By tariff"), by_tariff, (frames.TARIFF, *columns)),
    ]
    with database.reading() as connection:
        if exports := accruals.exported(connection, until):
            tables += _comparison(frame, exports)
    note = msg(
        "Amounts are net, in EUR. The accrual is what is not billed yet, plus what bills dated after {until} "
        "have for the days up to then. The estimated part of what is not billed has no meter data.",
        until=until,
    )
    title = msg("Accrual at {until}", until=until)
    chart = Chart(tables[1], ("accrual", "estimated_net"))
    return Accrual(until, frame, Report(title, tables, chart, [note], remarks.warnings, remarks.held, _HEADLINE))


def _bmd_lines(database: Database, accrual: Accrual) -> tuple[list[tuple[object, ...]], list[Message]]:
    """The entry on the day, and its reversal on the next. Neither has VAT, which arises with the bill."""
    with database.reading() as connection:
        rules = rulebooks.load(connection)
    numbers, until = bmd.USUAL_ACCOUNTS | rules.settings.accounts, accrual.until
    parts = [
        (revenue_account(LineKind(kind), rules.tariff(tariff).feed_in), f"{tariff} {kind}", from_cents(cents))
        for tariff, kind, _, cents in accrual.rows
        if cents
    ]
    needed = dict.fromkeys((Account.UNBILLED, *(account for account, _, _ in parts)))
    if unset := ", ".join(f"accounts.{account}" for account in needed if account not in numbers):
        return [], [msg("the BMD file needs the settings {unset}. Import them, and export again.", unset=unset)]
    return [
        bmd.line(
            (numbers[Account.UNBILLED], numbers[account]),
            int(f"{until:%Y%m%d}"),
            day,
            "UB",
            sign * net,
            f"{word} {text}",
        )
        for day, sign, word in ((until, 1, "Abgrenzung"), (until + DAY, -1, "Auflösung Abgrenzung"))
        for account, text, net in parts
    ], []


def export(
    database: Database,
    until: date,
    on: date,
    folder: Path,
    runner: Runner = IN_PROCESS,
    each: Callable[[Sequence[Unbilled]], object] = _ignored,
    language: str = ENGLISH,
) -> tuple[Accrual, list[Path]]:
    """Write the accountant's files, and keep the totals for comparing them with later bills."""
    if on < until:
        raise Refused(msg("{until} lies after {on}. An accrual is exported once its day has come.", until=until, on=on))
    paths = [folder / f"{until}-accrual{name}" for name in ("-contracts.csv", ".csv", ".xlsx", "-bmd.csv")]
    with whole_file(paths[0]) as file:
        write = csv_out.writer(file, Unbilled._fields)

        def write_and_pass_on(chunk: Sequence[Unbilled]) -> None:
            for row in chunk:
                write(row)
            each(chunk)

        accrual = value(database, until, on, runner, write_and_pass_on)
    lines, warnings = _bmd_lines(database, accrual)
    with database.writing("accrual", on, details=msg("until {until}", until=until)) as change:
        earlier = accruals.exported(change.connection, until)
        if not earlier or earlier[-1][1] != accrual.rows:
            accruals.record(change, until, accrual.rows)
            if earlier:
                warnings.append(
                    msg("this differs from the export of {day}. Book only one of the two.", day=earlier[-1][0])
                )
        accrual.report.warnings += warnings
        for path in paths[1:3]:
            report_files.save(path, accrual.report, language)
        if not lines:
            paths.pop().unlink(missing_ok=True)
            return accrual, paths
        with whole_file(paths[3]) as file:
            write_line = csv_out.writer(file, bmd.HEADINGS, bmd.ENCODING)
            for line in lines:
                write_line(line)
    return accrual, paths
