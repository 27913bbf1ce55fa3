"""What an account owes: bookings by hand, dunning blocks, payment plans and write-offs."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal

from backoffice.bank import suspense
from backoffice.receivables import asking, by_hand, deferring
from backoffice.web.fields import REASON, Field
from backoffice.web.forms import Call, Form
from backoffice.web.outcome import Outcome, Table, money
from backoffice.web.shown import ContractView
from billing.journal import EntryKind, Item
from billing.period import LATEST
from invoices import german

MONTHS = Field("months", "Anzahl der Monatsraten", "whole", required=True, hint="2 bis 18.")
_UNDONE = (EntryKind.FEE, EntryKind.INTEREST, EntryKind.ADJUSTMENT, EntryKind.WRITE_OFF)


def _entries(view: ContractView, which: Callable[[Item], bool]) -> dict[int | None, str]:
    return {
        one.id: f"{german.day(one.day)}: {one.text}, {german.euros(one.amount)}"
        for one in reversed(view.statement.entries)
        if one.id and which(one)
    }


def _undoable(view: ContractView) -> dict[int | None, str]:
    return _entries(view, lambda one: one.kind in _UNDONE)


def _payments(view: ContractView) -> dict[int | None, str]:
    return _entries(view, lambda one: one.kind is EntryKind.PAYMENT)


def _owes(view: ContractView) -> bool:
    return any(one.open > 0 for one in view.statement.entries)


def _by_hand(title: str, intro: str, sign: int) -> Form:
    def book(c: Call, amount: Decimal, text: str, no_vat: bool, reason: str) -> str:
        item = by_hand.book(c.database, c.id, sign * amount, text, c.on, reason, with_vat=not no_vat)
        return f"{item.text}: {german.euros(item.amount)}, darin {german.euros(abs(item.vat))} Umsatzsteuer."

    fields = (
        Field("amount", "Betrag in €, brutto", "euros", required=True),
        Field("text", "Buchungstext", required=True, hint="Der Kunde liest ihn."),
        Field("no_vat", "Ohne Umsatzsteuer", "checkbox"),
        REASON,
    )
    return Form(title, intro, "Buchen", fields, book)


def _undo(c: Call, entry: int, reason: str) -> str:
    item = by_hand.take_back(c.database, c.id, entry, c.on, reason)
    return f"{item.text}: {german.euros(item.amount)}."


def _write_off(c: Call, entry: int | None, quota: Decimal | None, reason: str) -> Outcome:
    items = by_hand.write_off(c.database, c.id, c.on, reason, entry, quota=quota)
    total, vat = (german.euros(-sum((getattr(one, name) for one in items), Decimal(0))) for name in ("amount", "vat"))
    left = not entry and any(one.open > 0 and one.kind is EntryKind.INSTALMENT for one in c.data.statement.entries)
    warnings = ["Offene Teilbeträge bleiben stehen. Was die Rechnung daraus macht, buchen Sie danach aus."] * left
    return Outcome([f"Ausgebucht: {total}. Die Umsatzsteuer sinkt um {vat}."], warnings=warnings)


def _write_off_fields(view: ContractView) -> list[Field]:
    claims = _entries(view, lambda one: one.open > 0 and one.kind is not EntryKind.INSTALMENT)
    return [
        Field("entry", "Forderung", choices={None: "alle fälligen"} | claims),
        Field("quota", "Insolvenzquote in %", "euros", hint="Dieser Anteil der alten Forderungen bleibt geschuldet."),
        REASON,
    ]


def _move(c: Call, target: str, reason: str) -> str:
    return f"{german.euros(by_hand.move_credit(c.database, c.id, target, c.on, reason))} gehen an {target}."


def _reopen(c: Call, entry: int, reason: str) -> str:
    suspense.reopen(c.database, c.id, entry, c.on, reason)
    return "Die Zahlung wartet wieder unter den ungeklärten Zahlungen."


def _ask(c: Call) -> str:
    asking.ask_now(c.database, c.id, c.on)
    return "Ein Schreiben ohne Spesen fordert an, was noch nicht verlangt war."


def _block(c: Call, until: date | None, reason: str) -> str:
    deferring.block(c.database, c.id, c.on, reason, until or LATEST)
    return "Die Mahnsperre ist gesetzt."


def _unblock(c: Call, reason: str) -> str:
    deferring.block(c.database, c.id, c.on, reason, None)
    return "Die Mahnsperre ist aufgehoben."


def _agree(c: Call, months: int, first_due: date | None, reason: str) -> Outcome:
    rates = deferring.agree_plan(c.database, c.id, months, c.on, first_due, reason).rates
    table = Table("Raten", "Fällig am|Betrag", [(due, money(rate)) for due, rate in rates])
    return Outcome([f"Erste Rate: {german.euros(rates[0][1])} am {german.day(rates[0][0])}."], tables=[table])


def _end_plan(c: Call, reason: str) -> str:
    deferring.end_plan(c.database, c.id, c.on, reason)
    return "Die Ratenzahlung endet."


BOOKING = {
    "gutschrift": _by_hand("Gutschrift buchen", "Etwa aus Kulanz. Sie deckt die nächsten Forderungen.", -1),
    "belastung": _by_hand("Belastung buchen", "Etwa für eine Zwischenablesung. Ein Schreiben fordert sie an.", 1),
    "gegenbuchung": Form(
        "Buchung zurücknehmen",
        "Spesen, Zinsen, Gutschriften, Belastungen und Ausbuchungen hebt eine Gegenbuchung auf.",
        "Zurücknehmen",
        lambda view: (Field("entry", "Buchung", required=True, choices=_undoable(view)), REASON),
        _undo,
        offered=_undoable,
    ),
    "umbuchen": Form(
        "Guthaben umbuchen",
        "Das Guthaben geht auf ein anderes Konto desselben Kunden.",
        "Umbuchen",
        lambda view: (Field("target", "An", required=True, choices=view.elsewhere), REASON),
        _move,
        offered=lambda view: view.elsewhere and view.statement.balance.amount < 0,
    ),
    "falsch-zugeordnet": Form(
        "Zahlung herausnehmen",
        "Für eine Überweisung, die nicht diesem Konto galt. Sie lässt sich danach neu zuordnen.",
        "Herausnehmen",
        lambda view: (Field("entry", "Zahlung", required=True, choices=_payments(view)), REASON),
        _reopen,
        offered=_payments,
    ),
}
DUNNING = {
    "anfordern": Form(
        "Offenes anfordern",
        "Fordert sofort an, was noch kein Schreiben verlangt hat. Sonst tut das der nächste Mahnlauf.",
        "Schreiben ausstellen",
        (),
        _ask,
        offered=_owes,
    ),
    "mahnsperre": Form(
        "Mahnsperre setzen",
        "Solange die Sperre gilt, geht keine Mahnung hinaus.",
        "Sperren",
        (Field("until", "Bis einschließlich", "date", hint="Leer: bis auf Weiteres."), REASON),
        _block,
        preview=False,
        offered=lambda view: not view.file.blocked_until,
    ),
    "entsperren": Form(
        "Mahnsperre aufheben",
        "Der nächste Mahnlauf mahnt wieder.",
        "Aufheben",
        [REASON],
        _unblock,
        preview=False,
        offered=lambda view: view.file.blocked_until,
    ),
    "raten": Form(
        "Ratenzahlung vereinbaren",
        "Alles Offene wird kostenlos auf Monatsraten verteilt. Eine frühere Vereinbarung wird ersetzt.",
        "Vereinbaren",
        (
            MONTHS,
            Field("first_due", "Erste Rate am", "date", hint="Leer: nach der Ankündigungsfrist."),
            Field("reason", "Begründung", hint="Nötig für mehr als 12 Raten, bei Monatsrechnung für mehr als 6."),
        ),
        _agree,
        offered=_owes,
    ),
    "ratenende": Form(
        "Ratenzahlung beenden",
        "Alles Gestundete wird wieder fällig.",
        "Beenden",
        [REASON],
        _end_plan,
        offered=lambda view: view.file.payment_plan,
    ),
    "ausbuchen": Form(
        "Forderungen ausbuchen",
        "Für Uneinbringliches. Die Umsatzsteuer wird berichtigt. Kommt später Geld, lebt die Forderung wieder auf.",
        "Ausbuchen",
        _write_off_fields,
        _write_off,
        offered=_owes,
    ),
}
