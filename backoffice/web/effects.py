"""The letters and bookings that a job makes, as a preview lists them."""

from collections.abc import Sequence

from backoffice.web.outcome import Noted, Table, money
from billing.documents.kinds import Document
from billing.instalments.plan import PlanLetter
from billing.journal import Item
from billing.receivables.letters import PaymentPlanLetter
from billing.settlement.bill import Bill
from invoices import german


def _gist(document: Document) -> str:
    """What a document says, in a line."""
    parts = []
    if isinstance(document, Bill):
        parts.append(f"{german.period(document.period)}, {german.kwh(document.kwh, 0)}, {german.euros(document.gross)}")
    if isinstance(document, Bill | PlanLetter) and document.schedule:
        first = document.schedule.instalments[0]
        parts.append(f"Teilbetrag {german.euros(first.amount)} ab {german.day(first.due)}")
    if (asked := document.request) and (amount := asked.amount.amount):
        way = "Abbuchung ab" if asked.mandate else "zu überweisen bis"
        way = "in Raten ab" if isinstance(document, PaymentPlanLetter) else way
        owed = f"{german.euros(amount)}, {way} {german.day(asked.due)}"
        parts.append(owed if amount > 0 else f"Guthaben {german.euros(-amount)}")
    return " · ".join(parts)


def tables(documents: Sequence[Document], entries: Sequence[Item]) -> list[Table]:
    several = len({one.contract.id for one in documents}) > 1
    letters = [
        (Noted(german.title(one), _gist(one)), Noted(one.contract.recipient.name, several and one.contract.id))
        for one in documents
    ]
    booked = [(Noted(one.text, f"Vertrag {one.contract}"), money(one.amount)) for one in entries]
    return [
        Table("Diese Schreiben entstehen", "Schreiben|An", letters),
        Table("Das wird gebucht", "Buchung|Betrag", booked),
    ]


def issued(documents: Sequence[Document]) -> str:
    names = [f"{one.number} ({german.title(one)})" for one in documents[:6]] + ["…"] * (len(documents) > 6)
    return f"Ausgestellt: {', '.join(names)}." if names else ""
