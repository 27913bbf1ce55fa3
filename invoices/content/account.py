"""An account's one document: the overview that stands before its parts."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from msgspec.structs import replace

from billing.documents.kinds import Cover
from billing.instalments.plan import Instalment, Schedule
from billing.money import ZERO
from billing.settlement.bill import Bill
from billing.supplier.settings import Settings
from invoices import german
from invoices.content import common
from invoices.content.blocks import Block, Card, Cards, Heading, Role, Row, Table
from invoices.german import amount, day, euros


def overview(cover: Cover, settings: Settings) -> Iterator[Block]:
    if request := cover.request:
        total = request.amount.amount
        label = "Zu zahlen" if total >= 0 else "Ihr Guthaben"
        yield Cards((Card(label, euros(abs(total)), f"fällig am {german.long_day(request.due)}" * (total > 0)),))
        yield from common.request_blocks(cover, settings)
        rows = [
            Row((f"{german.title(part)} {part.number}", "", amount(part.balance)), note=part.contract.meter_point)
            for part in cover.parts
            if isinstance(part, Bill)
        ]
        yield Table(
            common.OWED_HEAD, (*rows, *common.owed_rows(request.others), Row((label, amount(total)), Role.TOTAL))
        )
    for schedule in summed([part.schedule for part in cover.parts if part.schedule]):
        yield Heading("Ihre Teilbeträge für diese Verträge")
        runs = common.equal_runs(schedule.instalments)
        cells = ((", ".join(day(part.due) for part in run), amount(run[0].amount)) for run in runs)
        yield Table(("Fällig am", "Summe in €"), tuple(map(Row, cells)))
        yield common.instalment_payment(cover, schedule, settings)


def summed(schedules: list[Schedule]) -> Iterator[Schedule]:
    """The instalments added up by due day: one schedule for each way of paying."""
    for mandate in dict.fromkeys(schedule.mandate for schedule in schedules):
        alike = [schedule for schedule in schedules if schedule.mandate == mandate]
        by_day: dict[date, list[Instalment]] = defaultdict(list)
        for schedule in alike:
            for part in schedule.instalments:
                by_day[part.due].append(part)
        sums = (
            Instalment(due, sum((one.amount for one in parts), ZERO), sum((one.vat for one in parts), ZERO))
            for due, parts in sorted(by_day.items())
        )
        debit_from = max((schedule.debit_from for schedule in alike if schedule.debit_from), default=None)
        yield replace(alike[0], instalments=tuple(sums), debit_from=debit_from)
