"""How old the open items of a day are (Altersstruktur)."""

from datetime import date
from itertools import groupby

import pandas as pd

from backoffice.books import frames
from billing.books.report import Chart, Column, Holds, Report
from billing.books.totals import AGE_GROUPS, age_group
from billing.journal import EntryKind
from billing.messages import msg
from billing.money import from_cents
from db import bulk
from db.books import month_ends
from db.contracts import contracts
from db.database import Database

_LARGEST = 10
_AGES = (msg("credit"), msg("not due"), msg("1-30 days"), msg("31-60 days"), msg("61-90 days"), msg("over 90 days"))
_PLACES: dict[str, int] = {EntryKind.INSTALMENT: 0, EntryKind.BILL: 1, EntryKind.REVERSAL: 1}
_COLUMNS = (
    Column("age", msg("Age"), Holds.TEXT),
    Column("items", msg("Items"), Holds.COUNT),
    Column("instalments", msg("Instalments")),
    Column("bills", msg("Bills")),
    Column("other", msg("Other")),
    Column("amount", msg("Total")),
)
_DEBTORS = (
    Column("contract", msg("Contract"), Holds.CONTRACT),
    Column("name", msg("Name"), Holds.TEXT),
    Column("since", msg("Due since"), Holds.DAY),
    Column("amount", msg("Overdue")),
)


def report(database: Database, day: date) -> Report:
    sums = frames.Sums("age", "items instalments bills other amount")
    largest = pd.DataFrame(columns=["contract", "since", "amount"]).astype({"amount": "int64"})
    with database.reading() as connection:
        items = month_ends.open_at(connection, month_ends.present_cutoff(connection, day))
        for batch in bulk.batches((list(own) for _, own in groupby(items, lambda item: item.contract)), 2000):
            sums.add(
                (
                    *(age_group(from_cents(item.cents), item.due, day), 1),
                    *(item.cents * (_PLACES.get(item.kind, 2) == place) for place in range(3)),
                    item.cents,
                )
                for own in batch
                for item in own
            )
            overdue = [late for own in batch if (late := [item for item in own if item.cents > 0 and item.due < day])]
            rows = [(late[0].contract, late[0].due, sum(item.cents for item in late)) for late in overdue]
            if rows:
                largest = pd.concat([largest, pd.DataFrame(rows, columns=largest.columns)]).nlargest(_LARGEST, "amount")
        known = contracts.by_id(connection, largest["contract"].tolist())
    largest["name"] = [known[key].customer.name for key in largest["contract"]]
    frame = frames.with_all(sums.frame, "age", AGE_GROUPS)
    words = dict(zip(AGE_GROUPS, _AGES, strict=True))
    tables = [
        frames.table("rows", msg("By age"), frame, _COLUMNS, words=words),
        frames.table("largest", msg("The largest arrears"), largest, _DEBTORS, total=False),
    ]
    note = msg("Amounts are gross, in EUR, as they were open at the end of that day. The age counts from the due day.")
    return Report(msg("Open items at {day}", day=day), tables, Chart(tables[0], ("amount",)), [note])
