"""How an account pays: mandates, shared accounts, recipient and payer, and deposits."""

from datetime import date
from decimal import Decimal

from flask import g
from msgspec.structs import replace

from backoffice.access.roles import Right
from backoffice.bank import debits, mandates
from backoffice.contracts import sharing, typed
from backoffice.contracts.changes import readdressed
from backoffice.receivables import deposits
from backoffice.web.fields import REASON, TODAY, Field
from backoffice.web.forms import Call, Declined, Form
from backoffice.web.shown import ContractView
from billing.contracts.contract import Address, Party
from billing.euros import Euros
from invoices import german

IBAN = Field("iban", "IBAN", "iban", required=True)
BIC = Field("bic", "BIC", hint="Nur für ein Konto außerhalb des EWR.")
FROM = Field("first", "Gilt ab", "date", hint="Leer: so früh wie möglich. Abgerechnete Tage bleiben, wie sie sind.")


def _mandate(c: Call, reference: str, iban: str, bic: str, signed: date, first: date | None) -> str:
    mandates.add(c.database, c.id, reference, iban, signed, c.on, first, bic or None)
    return f"Das Konto zahlt per Lastschrift von {german.grouped(iban)}, Mandat {reference}."


def _other_iban(c: Call, iban: str, bic: str, first: date | None) -> str:
    mandates.change_account(c.database, c.id, iban, c.on, first, bic or None)
    return f"Abgebucht wird künftig von {german.grouped(iban)}."


def _revoke(c: Call, first: date | None, reason: str) -> str:
    mandates.revoke(c.database, c.id, c.on, reason, first)
    return "Das Mandat endet. Was offen ist, muss überwiesen werden."


def _retry(c: Call, reason: str) -> str:
    return f"Der nächste Lauf zieht noch einmal ein. Lastschriften: {debits.retry(c.database, c.id, c.on, reason)}."


def _join(c: Call, others: list[str]) -> str:
    joining = [c.data.contract, *(one for one in c.data.siblings if one.id in others)]
    debited = {one.id: own for one in joining if (own := one.running_mandate)}
    if len({(own.reference, own.iban) for own in debited.values()}) > 1:
        each = [f"{key} hat {own.reference} für {german.grouped(own.iban)}" for key, own in debited.items()]
        raise Declined(
            f"Ein Konto hat nur ein Mandat, aber {german.listed(each)}. Tragen Sie das Mandat, das bleiben soll, "
            "zuerst bei den anderen Verträgen ein: Zahlung › Neues SEPA-Mandat."
        )
    name = sharing.join(c.database, [c.id, *others], c.on)
    return f"{german.listed([c.id, *others])} teilen sich das Konto {name}, mit einem Saldo und einer Zahlung."


def _split(c: Call) -> str:
    sharing.split(c.database, [c.id], c.on)
    return f"{c.id} hat ein eigenes Konto. Seine offenen Posten gehen mit."


def party_fields(old: Party | None, label: str, hint: str, post: bool = True) -> list[Field]:
    place = old and old.address
    return [
        Field("name", label, hint=hint, first=old and old.name),
        *[Field("name2", "Zweite Namenszeile", first=old and old.name2)] * post,
        Field("street", "Straße", hint="Leer: die Anschrift des Vertrags.", first=place and place.street),
        Field("postcode", "Postleitzahl", first=place and place.postcode),
        Field("city", "Ort", first=place and place.city),
        Field("country", "Land", hint="Leer: Österreich.", first=place and place.country),
        *[Field("email", "E-Mail", "email", first=old and old.email)] * post,
    ]


def party(
    name: str, street: str, postcode: str, city: str, country: str, email: str | None = None, name2: str = ""
) -> Party | None:
    if not name:
        if any((street, postcode, city, email, name2)):
            raise Declined("Zur Anschrift gehört auch der Name. Sonst lassen Sie alle Felder leer.")
        return None
    found = replace(sharing.party(name, None, email), name2=typed.line(name2, "name2") if name2 else None)
    if any((place := {"street": street, "postcode": postcode, "city": city, "country": country}).values()):
        return replace(found, address=readdressed(Address("", "", ""), typed.address(place)[0]))
    return found


def _recipient(c: Call, **given: str) -> str:
    sharing.change_details(c.database, c.id, c.on, recipient=(whom := party(**given)))
    place = german.address((whom and whom.address) or c.data.contract.address)
    return f"Rechnungen und Briefe gehen an {(whom or c.data.contract.customer).name}, {place}."


def _payer(c: Call, **given: str) -> str:
    sharing.change_details(c.database, c.id, c.on, payer=party(**given))
    return f"Das Bankkonto lautet auf {given['name'] or c.data.contract.customer.name}."


def _due_day(c: Call, day: int | None) -> str:
    sharing.change_details(c.database, c.id, c.on, due_day=day)
    return f"Die Teilbeträge sind am {day or g.supplier.instalments.due_day}. des Monats fällig."


def _due_days(view: ContractView) -> list[Field]:
    days = {None: f"wie üblich, am {g.supplier.instalments.due_day}."} | {day: f"am {day}." for day in range(1, 29)}
    return [Field("day", "Fällig", choices=days, first=view.account and view.account.due_day)]


def _ask_deposit(c: Call, amount: Decimal, reason: str) -> str:
    asked = deposits.ask(c.database, c.id, Euros(amount), c.on, reason)
    return f"Die Kaution beträgt {german.euros(amount)}." + " Das Guthaben deckt sie." * (asked is None)


def _apply_deposit(c: Call, amount: Decimal | None, reason: str) -> str:
    return f"{german.euros(deposits.apply(c.database, c.id, c.on, reason, amount).amount)} gehen auf das Konto."


CLERK = {
    "mandat": Form(
        "Neues SEPA-Mandat",
        "Es gilt für das ganze Konto und beendet ein früheres.",
        "Mandat speichern",
        (
            IBAN,
            BIC,
            Field("reference", "Mandatsreferenz", required=True),
            Field("signed", "Unterschrieben am", "date", required=True, first=TODAY),
            FROM,
        ),
        _mandate,
    ),
    "mandat-konto": Form(
        "Anderes Konto zum Mandat",
        "Das Mandat bleibt. Die nächste Lastschrift meldet der Bank die Änderung.",
        "Speichern",
        (IBAN, BIC, FROM),
        _other_iban,
        offered=lambda view: view.mandate,
    ),
    "mandat-widerrufen": Form(
        "Mandat widerrufen",
        "Es endet für alle Verträge, die es verwenden.",
        "Widerrufen",
        (FROM, REASON),
        _revoke,
        offered=lambda view: view.mandate,
    ),
    "neu-einziehen": Form(
        "Rücklastschrift neu einziehen",
        "Nur auf Wunsch des Kunden: Es geht keine neue Ankündigung hinaus.",
        "Neu einziehen",
        [REASON],
        _retry,
        rights=[Right.BANK],
        offered=lambda view: view.mandate and view.statement.balance.amount > 0,
    ),
    "faelligkeit": Form(
        "Fälligkeitstag ändern", "Er gilt für alle Teilbeträge des Kontos.", "Speichern", _due_days, _due_day
    ),
    "empfaenger": Form(
        "Anderer Rechnungsempfänger",
        "Etwa eine Hausverwaltung oder eine Erwachsenenvertretung. Vertragspartner bleibt der Kunde.",
        "Speichern",
        lambda view: party_fields(
            view.account and view.account.recipient, "Empfänger", "Alles leer: wieder der Kunde."
        ),
        _recipient,
    ),
    "zahler": Form(
        "Anderer Kontoinhaber",
        "Wenn das Bankkonto, von dem abgebucht wird, jemand anderem gehört.",
        "Speichern",
        lambda view: party_fields(
            view.account and view.account.payer, "Kontoinhaber", "Alles leer: wieder der Kunde.", False
        ),
        _payer,
    ),
    "zusammenlegen": Form(
        "Konten zusammenlegen",
        "Verträge in einem Konto bekommen ein Schreiben und zahlen einen Betrag. Offene Posten gehen mit.",
        "Zusammenlegen",
        lambda view: [Field("others", "Zusammen mit", "several", required=True, choices=view.elsewhere)],
        _join,
        offered=lambda view: view.elsewhere,
    ),
    "herausloesen": Form(
        "Aus dem Konto lösen",
        "Der Vertrag bekommt ein eigenes Konto und behält das Mandat.",
        "Lösen",
        (),
        _split,
        offered=lambda view: view.statement.contracts[1:],
    ),
    "kaution": Form(
        "Kaution verlangen",
        "Die Kaution bleibt Geld des Kunden. Teilbeträge und Rechnungen zehren nicht von ihr.",
        "Verlangen",
        (Field("amount", "Betrag in €", "euros", required=True), REASON),
        _ask_deposit,
    ),
    "kaution-verrechnen": Form(
        "Kaution verrechnen",
        "Sie deckt offene Forderungen. Der Rest ist Guthaben und lässt sich auszahlen.",
        "Verrechnen",
        (Field("amount", "Davon nur, in €", "euros", hint="Leer: die ganze Kaution."), REASON),
        _apply_deposit,
        offered=lambda view: view.statement.deposit,
    ),
}
