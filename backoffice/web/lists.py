"""The list of all contracts, and the lists of what waits for a clerk."""

from collections.abc import Iterator
from typing import Any

from flask import Blueprint, Response, current_app, g

from backoffice.contracts import collection, finding, moving, notes
from backoffice.pricing import prices
from backoffice.receivables.dunning import DunningCase
from backoffice.settlement.missing import Lack
from backoffice.upkeep import attention, planning
from backoffice.web import downloads, fields, forms, listing, outcome, wording
from backoffice.web.cases import homes, life
from backoffice.web.fields import Field
from backoffice.web.forms import Form
from backoffice.web.listing import TEXT, Listing, Row
from backoffice.web.outcome import Link, Noted, contract, money
from billing.contracts.contract import Contract
from billing.contracts.states import IN_GERMAN, State
from billing.settlement.outlook import Outlook
from db.settlement.cases import Hold
from invoices import german

pages = Blueprint("lists", __name__)


def _contract_row(one: Contract, *more: object) -> Row:
    supply = "" if one.void else german.period(one.supply) if one.end else f"ab {german.day(one.start)}"
    site = Noted(german.address(one.site), one.meter_point)
    return contract(one.id), outcome.customer(one.customer.id, one.customer.name), site, *more, supply


def _contracts(q: str, state: State | None, tariff: str | None) -> Iterator[Row]:
    rules, limit = prices.rules_of(g.database), listing.PAGE + 1
    after: str | None = ""
    while after is not None:
        rows, after = finding.page(g.database, g.on, state=state, tariff=tariff, text=q, after=after, limit=limit)
        for one, states in rows:
            *row, supply = _contract_row(one, rules.tariff_on(one, g.on).name)
            yield *row, Noted(", ".join(IN_GERMAN[own] for own in states), supply)
        limit = 2000


def _filters() -> list[Field]:
    tariffs = {name: one.name for name, one in sorted(prices.rules_of(g.database).tariffs.items())}
    return [
        TEXT,
        Field("state", "Status", choices={None: "alle"} | IN_GERMAN),
        Field("tariff", "Tarif", choices={None: "alle"} | tariffs),
    ]


def _hits(q: str) -> Iterator[Row]:
    return map(_contract_row, listing.fetched(lambda offset, limit: finding.search(g.database, q, limit, offset)))


def _held(one: Hold) -> Row:
    release = one.releasable and Link("Freigeben", "office.freigeben", contract_id=one.contract)
    return contract(one.contract), Noted(one.reason, f"seit {german.day(one.since)}"), release


def _lack(one: Lack) -> Row:
    whose = Link(german.number(one.affected), "office.lists.missing", q=wording.cell(one.cause)[:300])
    return Noted(one.cause, "" if one.due else "demnächst"), contract(one.contracts[0]) if one.affected == 1 else whose


def _overdue(one: DunningCase) -> Row:
    level = f"{one.level}. Mahnung" if one.level else "nicht gemahnt"
    state = "Mahnsperre" if one.blocked_until else "ausgemahnt" if one.exhausted else level
    return Noted(contract(one.contract), one.name), money(one.overdue), state


def _back_payment(one: Outlook) -> Row:
    return Noted(contract(one.contract), f"bis {german.day(one.period.last)}"), money(one.balance), money(one.suggested)


def _follow_up(one: notes.Note) -> Row:
    done = Link("Erledigen", "office.customers.done", key=one.id)
    return Noted(outcome.customer(one.customer, one.name), one.due), one.text, done


ROWS: dict[str, Any] = {
    "follow_ups": _follow_up,
    attention.HELD: _held,
    planning.MISSING: _lack,
    planning.OVERDUE: _overdue,
    planning.BACK_PAYMENTS: _back_payment,
}


def _look() -> None:
    g.behind = not current_app.extensions["lookout"].look(g.on)


def _pile(name: str) -> Iterator[Any]:
    _look()
    return listing.fetched(lambda offset, limit: attention.pile(g.database, name, offset, limit).first)


def _lacking() -> Iterator[Row]:
    _look()
    return (
        (contract(key), cause, "jetzt" if due else "demnächst") for key, cause, due in attention.lacking(g.database)
    )


def _debtors() -> Iterator[Row]:
    own = [one.contract for one in _pile(planning.OVERDUE) if one.exhausted]
    for one in collection.exhausted(g.database, g.on, only=own) if own else ():
        yield (
            contract(one.contract),
            Noted(one.name, german.address(one.address)),
            money(one.overdue),
            one.deadline,
            one.terminated or Link("Auflösen", "office.aufloesen", contract_id=one.contract),
            one.handed_over or Link("Übergeben", "office.inkasso", contract_id=one.contract),
        )


def _follow_ups(coming: bool) -> Iterator[Row]:
    until = None if coming else g.on
    return map(_follow_up, listing.fetched(lambda offset, limit: notes.follow_ups(g.database, until, limit, offset)))


def _vacancies() -> Iterator[Row]:
    for one in moving.vacancies(g.database, g.on):
        site = {f"site_{name}": getattr(one.site, name) for name in ("street", "postcode", "city")}
        enter = Link("Anmelden", "office.lists.sign_up", meter_point=one.meter_point, start=one.first, **site)
        kwh = None if one.kwh is None else round(one.kwh)
        yield Noted(german.address(one.site), one.meter_point), contract(one.contract), one.first, one.last, kwh, enter


@pages.get("/inkasso.csv")
def agency_file() -> Response:
    name, body = collection.agency_file(g.database, g.on)
    return downloads.of_bytes(body, name)


SIGN_UP = Link(homes.SIGN_UP.title, "office.lists.sign_up")
SEARCH = Listing(
    "Suche",
    "Nach Name, Adresse, E-Mail, Telefon, IBAN, Zähler oder einer Nummer, auch nach Teilen davon.",
    "Vertrag|Kunde|Anlage|Lieferung",
    _hits,
    [TEXT],
)
LISTS = {
    attention.HELD: Listing(
        "Zurückgehaltene Rechnungen",
        "Jeder Lauf versucht es neu. Zweifelhafte Werte brauchen eine Freigabe.",
        "Vertrag|Grund|",
        lambda: map(_held, _pile(attention.HELD)),
    ),
    planning.MISSING: Listing(
        "Fehlende Daten",
        "Was fällige und kommende Rechnungen brauchen.",
        "Vertrag|Was|Nötig",
        _lacking,
        links=[
            Link("Import", "office.uploads.index"),
            Link("Gesetzliche Sätze", "office.prices.rates.index"),
            Link("Zählerstände anfordern", "office.runs.requests"),
            Link("Verbrauch schätzen", "office.runs.estimates"),
        ],
    ),
    planning.OVERDUE: Listing(
        "Überfällige Konten",
        "Die höchsten Rückstände zuerst.",
        "Vertrag|Überfällig|Stand",
        lambda: map(_overdue, _pile(planning.OVERDUE)),
        links=[life.DEBTORS],
    ),
    planning.BACK_PAYMENTS: Listing(
        "Drohende Nachzahlungen",
        "Diese Teilbeträge decken die erwartete Jahresabrechnung nicht.",
        "Vertrag|Nachzahlung|Passender Teilbetrag",
        lambda: map(_back_payment, _pile(planning.BACK_PAYMENTS)),
    ),
    "follow_ups": Listing(
        "Wiedervorlagen",
        "Die am längsten fälligen zuerst.",
        "Kunde, fällig|Was|",
        _follow_ups,
        [Field("coming", "Zeige", choices={False: "die fälligen", True: "auch künftige"})],
    ),
    "debtors": Listing(
        "Ausgemahnt",
        "Die Frist der letzten Mahnung ist verstrichen. Die Datei enthält alles, was übergeben und noch offen ist.",
        "Vertrag|Kunde|Überfällig|Frist|Lieferende|Inkasso",
        _debtors,
        links=[Link("Datei für das Inkassobüro", "office.lists.agency_file")],
    ),
    "vacancies": Listing(
        "Leerstände",
        "Wohnungen ohne Vertrag seit einem Auszug. Was dort verbraucht wird, zahlt niemand.",
        "Anlage|Letzter Vertrag|Von|Bis|kWh|",
        _vacancies,
    ),
}
_PATHS = {
    attention.HELD: "zurueckgehalten",
    planning.MISSING: "fehlend",
    planning.OVERDUE: "ueberfaellig",
    planning.BACK_PAYMENTS: "nachzahlungen",
    "follow_ups": "wiedervorlagen",
    "debtors": "ausgemahnt",
    "vacancies": "leerstand",
}
CONTRACTS = Listing(
    "Verträge",
    "Nach Nummern geordnet. Die CSV-Datei enthält auch Anschrift, Kontakt und Saldo.",
    "Vertrag|Kunde|Anlage|Tarif|Status",
    _contracts,
    _filters,
    [SIGN_UP, *(Link(LISTS[name].title, f"office.lists.{name}") for name in ("follow_ups", "vacancies", "debtors"))],
    file=lambda q, **wanted: finding.as_csv(g.database, g.on, text=q, **wanted),
)
ATTACH = Form(
    "Alte Dokumente ablegen",
    "Jedes PDF kommt zu dem Vertrag, mit dessen Nummer sein Name beginnt, etwa V1004_2025.pdf.",
    "Ablegen",
    [fields.FILES],
    life.attach,
    preview=False,
    slow=True,
)
listing.add(pages, "/vertraege", "index", CONTRACTS)
forms.add(pages, "/vertraege/neu", "sign_up", homes.SIGN_UP, "office.lists.index")
forms.add(pages, "/vertraege/dokumente", "attach", ATTACH, "office.uploads.index")
for _name, _listing in LISTS.items():
    listing.add(pages, f"/listen/{_PATHS[_name]}", _name, _listing)
