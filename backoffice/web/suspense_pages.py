"""The suspense account: what the bank has reported and no contract is known for."""

from collections.abc import Iterator
from decimal import Decimal

from flask import Blueprint, g, url_for
from flask.typing import ResponseReturnValue

from backoffice.bank import suspense
from backoffice.web import forms, guards, listing
from backoffice.web.addresses import ROW
from backoffice.web.fields import OPTIONAL_REASON, REASON, Field
from backoffice.web.forms import Call, Form, Subject
from backoffice.web.listing import Listing, Row
from backoffice.web.outcome import Link, Noted, money
from billing.journal import Account
from invoices import german


def _suggested(movement: int, hint: suspense.Suggestion) -> Noted:
    if hint.kind == "account":
        return Noted(
            Link(_ACCOUNTS[Account(hint.target)], "office.assign", movement=movement, to="konto", account=hint.target),
            hint.why,
        )
    text = f"{hint.target} {hint.name}".strip()
    return Noted(Link(text, "office.assign", movement=movement, to="vertrag", target=hint.target), hint.why)


def _waiting() -> Iterator[Row]:
    after = 0
    while found := suspense.waiting(g.database, after, listing.PAGE + 1):
        for one in found:
            yield (
                one.day,
                Noted(one.name or "ohne Namen", f"{one.text} {one.iban}".strip()),
                money(one.amount),
                [_suggested(one.id, hint) for hint in one.suggestions],
                [
                    Link(ASSIGN.title, "office.assign", movement=one.id, to="vertrag"),
                    Link("Auf ein Sachkonto", "office.assign", movement=one.id, to="konto"),
                ],
            )
        after = found[-1].id


WAITING = Listing(
    "Ungeklärte Zahlungen",
    "Umsätze vom Kontoauszug, zu denen kein Vertrag feststeht. Die ältesten zuerst.",
    "Datum|Von|Betrag|Vorschlag|",
    _waiting,
    empty="Alle Zahlungen sind zugeordnet.",
)


def _assign(c: Call, target: str, amount: Decimal | None, reason: str, fee: bool) -> str:
    left = suspense.assign(c.database, c.id, target, c.on, amount, reason, fee=fee)
    return "Die Zahlung ist zugeordnet." + f" {german.euros(left)} bleiben offen." * bool(left)


def _book(c: Call, account: str, amount: Decimal | None, reason: str) -> str:
    left = suspense.book(c.database, c.id, account, c.on, reason, amount)
    return "Der Umsatz ist gebucht." + f" {german.euros(left)} bleiben offen." * bool(left)


_PART = Field("amount", "Davon nur, in €", "euros", hint="Leer: der ganze Betrag.")
_ACCOUNTS = {
    Account.BANK_CHARGES: "Bankspesen",
    Account.INTEREST: "Zinsen",
    Account.SUBSIDY: "Stromkostenzuschuss",
    Account.VAT: "Umsatzsteuer (Finanzamt)",
    Account.BANK: "Bank (schon anderweitig gebucht)",
}
ASSIGN = Form(
    "Zahlung zuordnen",
    "Die Zahlung gleicht die genannte Rechnung aus, sonst die ältesten offenen Posten.",
    "Zuordnen",
    (
        Field("target", "Vertrag, Rechnungsnummer oder SEPA-Datei", required=True),
        _PART,
        Field("fee", "Es sind Bankspesen, die weiterverrechnet werden", "checkbox"),
        OPTIONAL_REASON,
    ),
    _assign,
    preview=False,
)
BOOK = Form(
    "Auf ein Sachkonto buchen",
    "Für Umsätze, die zu keinem Vertrag gehören.",
    "Buchen",
    (Field("account", "Konto", choices={k: v for k, v in _ACCOUNTS.items() if k in suspense.ACCOUNTS}), _PART, REASON),
    _book,
    preview=False,
)


@guards.guarded()
def assign(movement: int, to: str) -> ResponseReturnValue:
    found = [one for one in suspense.waiting(g.database, movement - 1, 1) if one.id == movement]
    label = "".join(f"{german.euros(one.amount)} am {german.day(one.day)} · {one.name} · {one.text}" for one in found)
    return forms.handle(ASSIGN if to == "vertrag" else BOOK, Subject(url_for(".payments"), movement, label))


def add_to(pages: Blueprint) -> None:
    listing.add(pages, "/zahlungen", "payments", WAITING)
    pages.add_url_rule(f"/zahlung/<{ROW}:movement>/<any(vertrag, konto):to>", view_func=assign, methods=["GET", "POST"])
