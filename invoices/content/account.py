"""An account's one document: the overview before its parts, and after them what they have in common."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from billing.documents.kinds import Cover
from billing.instalments.plan import Instalment, PlanLetter, Schedule
from billing.money import ZERO
from billing.request import Request
from billing.settlement.bill import Bill, BillKind
from billing.supplier.settings import Settings
from invoices import german
from invoices.content import common, information, instalments, letterhead, letters, paying, reasons
from invoices.content.blocks import (
    Alert,
    Banner,
    Block,
    Card,
    Cards,
    Content,
    Heading,
    Notes,
    Part,
    Role,
    Row,
    Table,
    Text,
)
from invoices.german import amount, euros

_LISTED_FIRST = 6
"""More parts than this are summed up by kind on the first page, and listed after it."""
_ANNOUNCED = 12
_BILLS_HEAD = ("Menge\nin kWh", "Kosten\nin €", "Bezahlte\nTeilbeträge", "Ergebnis\nin €")
Planned = tuple[Bill | PlanLetter, Schedule]


def overview(cover: Cover, settings: Settings) -> Content:
    count = len({part.contract.id for part in cover.parts})
    what = "die Abrechnung" if _bills(cover) else "die Teilbeträge"
    said = letters.words(
        "account",
        cover,
        settings,
        contents=f"{what} {f'Ihrer {german.number(count)} Verträge' if count > 1 else 'Ihres Vertrags'}",
        account=cover.contract.account.id if cover.contract.account else cover.contract.id,
    )
    opening = Text(f"{letterhead.salutation(cover)},", apart=True), Text(said.lead)
    blocks = (*opening, *_overview(cover, settings, map(Text, said.paragraphs)))
    return letterhead.content(cover, settings, said.title, "", blocks)


def _bills(cover: Cover) -> list[Bill]:
    return [part for part in cover.parts if isinstance(part, Bill)]


def _overview(cover: Cover, settings: Settings, paragraphs: Iterable[Block]) -> Iterator[Block]:
    # A contract may have several bills in one run. The last one's plan stands.
    planned = list({part.contract.id: (part, part.schedule) for part in cover.parts if part.schedule}.values())
    bills, request, sums = _bills(cover), cover.request, list(_summed([schedule for _, schedule in planned]))
    cards = [paying.card(request)] if request else []
    if planned:
        cards.append(_instalment_card(planned))
    if cards:
        yield Cards(tuple(cards))
    yield from _coming_changes(bills)
    if request:
        yield paying.how_to_pay(cover, settings)
        yield from paying.earlier_requests(cover)
    else:
        yield from (instalments.payment(cover, one, settings, with_code=one is sums[0]) for one in sums)
    if bills:
        yield from _results(cover, bills, request)
    yield from paying.still_open(cover)
    if planned:
        yield Heading("Ihre Teilbeträge für diese Verträge, zusammen")
    for schedule in sums:
        yield instalments.table(cover, schedule, None)
        if request:
            yield instalments.payment_note(cover, schedule, settings)
    if any(instalments.may_keep(schedule, part.contract) is not None for part, schedule in planned):
        yield Alert("Sie können bei Ihren bisherigen Teilbeträgen bleiben", settings.notices.keep_instalment)
    yield from paragraphs
    if len(bills) > _LISTED_FIRST:
        yield Part("Alle Rechnungen", close=True)
        yield Table(("Vertrag", *_BILLS_HEAD), (*map(_bill_row, bills), _sum_row("Summe", bills, Role.SUM)))
    if len(planned) > (_LISTED_FIRST if request else 1):
        yield Heading("Die Teilbeträge je Vertrag")
        yield Table(("Vertrag", "kWh\npro Jahr", "Ab", "Bisher\nin €", "Neu\nin €"), tuple(map(_plan_row, planned)))


def _instalment_card(planned: Sequence[Planned]) -> Card:
    schedules = [schedule for _, schedule in planned]
    total = sum([one.instalments[0].amount for one in schedules], ZERO)
    before = sum([one.previous or ZERO for one in schedules], ZERO)
    known = all(one.previous is not None for one in schedules) and before != total
    first_days = {one.instalments[0].due for one in schedules}
    when = f"monatlich ab {german.day(max(first_days))}" + f", bisher {euros(before)}" * known
    which = f"für {german.number(len(planned))} Verträge" if len(planned) > 1 else _name(planned[0][0])
    which += ", davor laut Tabelle" * (len(first_days) > 1)
    return Card("Ihr neuer Teilbetrag" if before else "Ihr Teilbetrag", euros(total), f"{when}\n\n{which}")


def _coming_changes(bills: Sequence[Bill]) -> Iterator[Block]:
    standing = (bill for bill in bills if bill.kind is not BillKind.REVERSAL)
    if changes := list({bill.contract.id: one for bill in standing for one in bill.product.changes[:1]}.values()):
        where = "einem Vertrag" if len(changes) == 1 else f"{german.number(len(changes))} Verträgen"
        more = [one.after - one.before for one in changes if one.after is not None and one.before is not None]
        text = None
        if len(more) == len(changes) and (total := sum(more, ZERO)):
            text = f"Das macht im Jahr {reasons.more_or_less(total)} aus, mit USt."
        start = german.long_day(min(one.first for one in changes))
        yield Banner(
            f"Ab {start} ändert sich der Preis bei {where}", common.joined(" ", text, "Näheres steht beim Vertrag.")
        )


def _results(cover: Cover, bills: Sequence[Bill], request: Request | None) -> Iterator[Block]:
    rows = list(map(_bill_row, bills[:_LISTED_FIRST]))
    if len(bills) > _LISTED_FIRST:
        kinds = defaultdict(list)
        for bill in bills:
            kinds[german.title(bill)].append(bill)
        rows = [_sum_row(f"{german.number(len(own))} × {title}", own) for title, own in kinds.items()]
    others = request.others if request else ()
    total = request.amount.amount if request else sum([bill.balance for bill in bills], ZERO)
    rest = [Row((common.owed_text(cover, item), amount(item.amount))) for item in others]
    if many := len(rest) > _LISTED_FIRST:
        rest = [Row(("Weitere Beträge laut Kontoübersicht", amount(sum([item.amount for item in others], ZERO))))]
    result = Row((paying.result_label(total) if request else "Summe", amount(abs(total))), Role.TOTAL)
    yield Table(("So ergibt sich der Betrag", *_BILLS_HEAD), (*rows, *rest, result), large=True)
    standing = [bill for bill in bills if bill.kind is not BillKind.REVERSAL and not bill.contract.feed_in]
    before = sum([bill.last_year.total for bill in standing if bill.last_year], ZERO)
    if before > 0 and all(bill.last_year for bill in standing):
        now = sum([bill.gross - bill.subsidy for bill in standing], ZERO)
        both = f"{euros(now)} statt {euros(before)}, also {reasons.change(now, before)}"
        yield Text(f"Gegenüber dem Vorjahr kostet Ihr Bezug {both}. Die Gründe nennt jede Rechnung.")
    if many:
        yield Heading("Kontoübersicht")
        yield Table(common.OWED_HEAD, tuple(common.owed_rows(cover, others)))


def _name(part: Bill | PlanLetter) -> str:
    what = "Einspeisung" if part.contract.feed_in else german.commodity(part.product.gas)
    return f"{what}, {part.contract.site.street}"


def _figures(bills: Sequence[Bill]) -> tuple[str, ...]:
    columns = zip(*((bill.gross - bill.subsidy, -bill.instalments_paid, bill.balance) for bill in bills), strict=True)
    return tuple(amount(sum(column, ZERO)) for column in columns)


def _bill_row(bill: Bill) -> Row:
    note = f"{german.title(bill)} {bill.number} · Vertrag {bill.contract.id} · {bill.contract.meter_point}"
    return Row((_name(bill), german.number(bill.kwh, 0), *_figures([bill])), note=note)


def _sum_row(label: str, bills: Sequence[Bill], role: Role = Role.ITEM) -> Row:
    kwh = german.number(sum([bill.kwh for bill in bills], Decimal(0)), 0) if role is Role.ITEM else ""
    return Row((label, kwh, *_figures(bills)), role)


def _plan_row(planned: Planned) -> Row:
    part, schedule = planned
    first, before = schedule.instalments[0], "" if schedule.previous is None else amount(schedule.previous)
    figures = german.number(schedule.annual_kwh, 0), german.day(first.due), before, amount(first.amount)
    return Row((f"{_name(part)} ({part.contract.id})", *figures))


def _summed(schedules: Sequence[Schedule]) -> Iterator[Schedule]:
    """The instalments added up by due day: one schedule for each way of paying."""
    for mandate in dict.fromkeys(schedule.mandate for schedule in schedules):
        alike = [schedule for schedule in schedules if schedule.mandate == mandate]
        # A plan runs on after the twelve that it lists, so a sum for a later day would be too low.
        last = min((one.instalments[-1].due for one in alike if len(one.instalments) >= _ANNOUNCED), default=date.max)
        by_day: dict[date, list[Instalment]] = defaultdict(list)
        for part in (part for schedule in alike for part in schedule.instalments if part.due <= last):
            by_day[part.due].append(part)
        sums = (
            Instalment(due, sum([one.amount for one in parts], ZERO), sum([one.vat for one in parts], ZERO))
            for due, parts in sorted(by_day.items())
        )
        debit_from = max((schedule.debit_from for schedule in alike if schedule.debit_from), default=None)
        yield replace(alike[0], instalments=tuple(sums), debit_from=debit_from, later=())


def in_common(cover: Cover, settings: Settings) -> Iterator[Content]:
    """Labels and rights, once for all bills."""
    if not (bills := [bill for bill in _bills(cover) if bill.kind is not BillKind.REVERSAL]):
        return
    labels: dict[tuple[Block, ...], dict[str, None]] = defaultdict(dict)
    for bill in bills:
        labels[tuple(information.labelling(bill, settings))][bill.product.name] = None
    blocks: list[Block] = []
    for label, products in labels.items():
        if label:
            blocks += label[0], Text(f"Für {german.listed(list(products))}", leads=True), *label[1:]
    rights = dict.fromkeys(pair for bill in bills for pair in information.rights(bill, settings))
    blocks += Part("Ihre Rechte und Anlaufstellen", close=True), Notes(tuple(rights))
    content = letterhead.content(cover, settings, "Zu allen Rechnungen", "", blocks)
    yield replace(content, running_head=f"Zu allen Rechnungen in {cover.number}")
