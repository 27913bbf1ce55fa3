"""How a document's amount is paid or refunded. The PDF and the e-invoice say the same."""

from decimal import Decimal

from msgspec.structs import replace

from billing.contracts.contract import FeedInVat
from billing.documents.kinds import Document
from billing.receivables.letters import Reminder
from billing.request import Request
from billing.settlement.bill import Bill
from billing.supplier.settings import Settings
from invoices import german

_NAMED = 12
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


def nothing_to_pay(document: Document) -> str | None:
    """What happens in place of a payment, or None if the document asks for one."""
    if document.cover:
        return f"Dieser Betrag ist in der Gesamtübersicht {document.cover} enthalten. Bitte zahlen Sie nur nach ihr."
    if (request := document.request) is None:
        return "Wir verrechnen den Betrag auf Ihrem Kundenkonto. Für diesen Beleg ist keine Zahlung nötig."
    bill, total = document if isinstance(document, Bill) else None, request.amount.amount
    if total > 0:
        return None
    if total == 0:
        if document.edition > 1:
            return "Für dieses Schreiben ist keine Zahlung nötig."
        return "Ihr Kundenkonto ist ausgeglichen. Für diese Rechnung ist keine Zahlung nötig."
    if not request.refund:
        against = "Ihren nächsten Teilbeträgen" if bill and bill.schedule else "den nächsten Forderungen"
        return f"Wir verrechnen Ihr Guthaben mit {against}. Auf Wunsch zahlen wir es Ihnen aus."
    if iban := request.refund_iban:
        return f"Wir überweisen {german.euros(-total)} auf Ihr Konto {german.masked(iban)}."
    return f"Wir überweisen Ihnen {german.euros(-total)}. Bitte geben Sie uns dafür Ihre IBAN bekannt."


def replaced(document: Document, request: Request) -> str:
    if not (numbers := request.replaces):
        return ""
    named = german.listed(numbers) if len(numbers) <= _NAMED else f"{len(numbers)} Belegen, zuletzt {numbers[-1]}"
    if isinstance(document, Reminder):  # It can take in a bill's instalment, and leave the bill's own sum alone.
        return f"Für die aufgeführten Beträge ersetzt dieses Schreiben die Zahlungsaufforderung aus {named}."
    return f"Dieses Schreiben ersetzt die Zahlungsaufforderung aus {named}: Was davon offen ist, ist hier eingerechnet."


def vat_note(bill: Bill, settings: Settings) -> str:
    """Why a credit note shows no VAT."""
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
