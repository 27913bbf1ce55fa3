"""How a document's amount is paid or refunded. The PDF and the e-invoice say the same."""

from datetime import date, timedelta
from decimal import Decimal

from msgspec.structs import replace

from billing.contracts.contract import FeedInVat, Mandate
from billing.settlement.bill import Bill, BillKind
from billing.supplier.settings import Settings
from invoices import german

_QR_MAX_EUR = Decimal("999999999.99")


def sign(bill: Bill) -> int:
    """A credit note (Gutschrift) is the customer's invoice to us, so it shows the stored amounts negated."""
    return -1 if bill.contract.feed_in else 1


def with_printed_lines(bill: Bill) -> Bill:
    """The lines, though not the totals, with the signs that they are shown with."""
    if not bill.contract.feed_in:
        return bill
    lines = (replace(line, unit_price=-line.unit_price, amount=-line.amount) for line in bill.lines)
    return replace(bill, lines=tuple(lines))


def debit(bill: Bill, settings: Settings) -> tuple[Mandate, date] | None:
    """The mandate and the day of a bill's direct debit. The bill is its pre-notification."""
    day = max(bill.due, bill.issued + timedelta(settings.instalments.notice_days))
    mandate = bill.contract.mandate_on(day)
    return (mandate, day) if mandate else None


def is_refunded(bill: Bill) -> bool:
    """Whether a credit is paid out unasked."""
    return bill.kind is BillKind.FINAL or bill.contract.feed_in is not None


def nothing_to_pay(bill: Bill) -> str | None:
    """What happens in place of a payment, or None if the bill asks for one."""
    if bill.kind is BillKind.REVERSAL:
        return "Wir verrechnen den Betrag auf Ihrem Kundenkonto. Für diesen Beleg ist keine Zahlung nötig."
    if bill.payable > 0:
        return None
    if bill.payable == 0:
        return "Ihr Kundenkonto ist ausgeglichen. Für diese Rechnung ist keine Zahlung nötig."
    if not is_refunded(bill):
        against = "Ihren nächsten Teilbeträgen" if bill.schedule else "den nächsten Forderungen"
        return f"Wir verrechnen Ihr Guthaben mit {against}. Auf Wunsch zahlen wir es Ihnen aus."
    if iban := bill.contract.iban:
        return f"Wir überweisen {german.euros(-bill.payable)} auf Ihr Konto {german.masked(iban)}."
    return f"Wir überweisen Ihnen {german.euros(-bill.payable)}. Bitte geben Sie uns dafür Ihre IBAN bekannt."


def vat_note(bill: Bill, settings: Settings) -> str:
    """Why a credit note shows no VAT."""
    if not bill.contract.feed_in:
        return ""
    notices = settings.notices
    return notices.reverse_charge if bill.contract.feed_in is FeedInVat.REVERSE_CHARGE else notices.small_business


def epc_code(settings: Settings, amount: Decimal, reference: str) -> str | None:
    """The text of the QR code for a SEPA transfer (EPC069-12), if the standard allows the amount."""
    if not 0 < amount <= _QR_MAX_EUR:
        return None
    name = settings.name[:70].encode()[:200].decode(errors="ignore")  # The whole text has at most 331 bytes.
    return "\n".join(
        ("BCD", "002", "1", "SCT", settings.bic or "", name, settings.iban, f"EUR{amount:.2f}", "", reference)
    )
