"""What bills and letters share: figures, the meter point, and lists of what is owed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal

from billing.contracts.contract import Contract
from billing.document import Issued
from billing.journal import EntryKind, Owed
from billing.money import PERCENT, ZERO
from billing.pricing.lines import Line, LineKind
from billing.settlement.bill import Bill, BillKind
from invoices import german
from invoices.content.blocks import Facts, Pairs, Row
from invoices.german import amount, day

DRAFT = "Entwurf"
OWED_HEAD = ("Position", "Fällig am", "Betrag in €")


def given(*pairs: tuple[str, str | None]) -> Pairs:
    return tuple([(label, value) for label, value in pairs if value])


def joined(separator: str, *parts: str | None) -> str:
    return separator.join(filter(None, parts))


def places(document: Issued, padded: int) -> int | None:
    """Edition 1 filled its figures up with zeros."""
    return padded if document.edition == 1 else None


def with_vat(net: Decimal, percent: Decimal) -> Decimal:
    return net * (100 + percent) * PERCENT


def net_and_gross(net: Decimal, percent: Decimal, shown: Callable[[Decimal], str]) -> str:
    return f"{shown(net)} netto ({shown(with_vat(net, percent))} brutto)" if percent else f"{shown(net)} netto"


def work_price(document: Issued, net: Decimal, percent: Decimal) -> str:
    return net_and_gross(net, percent, lambda value: german.ct(value, places(document, 4)))


def work_vat(bill: Bill) -> Decimal:
    """Energy that is fed in carries no VAT."""
    return ZERO if bill.contract.feed_in else bill.vat_percent


def vat_label(bill: Bill) -> str:
    label = f"Umsatzsteuer {german.percent(bill.vat_percent)}"
    if not bill.contract.feed_in:
        return label
    taxed = sum([line.amount for line in bill.lines if line.kind is not LineKind.ENERGY], ZERO)
    return f"{label} auf {german.euros(abs(taxed))}" if bill.vat_percent else "Umsatzsteuer (entfällt)"


def work_lines(bill: Bill) -> list[Line]:
    return [line for line in bill.lines if line.is_work]


def mean_price(lines: Sequence[Line]) -> Decimal:
    """Weighted by volume. It comes from the prices, since the amounts carry rounding."""
    kwh = sum([line.quantity for line in lines])
    return sum([line.quantity * line.unit_price for line in lines], ZERO) / kwh if kwh else lines[0].unit_price


def correction(bill: Bill) -> str:
    noun = "Gutschrift" if bill.contract.feed_in else "Rechnung"
    if bill.kind is BillKind.REVERSAL:
        what = f"Dieser Beleg hebt die {noun} {bill.corrects} zur Gänze auf."
    else:
        what = f"Diese {noun} ersetzt die stornierte {noun} {bill.corrects}."
    return joined(" Grund: ", what, bill.reason)


def meter_point(contract: Contract, *more: tuple[str, str]) -> Facts:
    site = "Anlage" if contract.feed_in else "Verbrauchsstelle"
    return Facts(((site, german.address(contract.site)), ("Zählpunkt", contract.meter_point), *more))


def owed_text(document: Issued, item: Owed) -> str:
    if document.edition > 1 and item.kind is EntryKind.OPENING:
        words = "Offen aus früheren Abrechnungen" if item.amount > 0 else "Guthaben aus früheren Abrechnungen"
        return item.text.replace("Saldovortrag", words) or words
    return item.text or german.ENTRY_KINDS[item.kind]


def owed_rows(document: Issued, items: Iterable[Owed]) -> Iterator[Row]:
    return (Row((owed_text(document, item), day(item.due), amount(item.amount))) for item in items)
