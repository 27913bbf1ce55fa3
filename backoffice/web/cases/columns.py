"""A field for each column of the contracts file that a clerk types, and for a meter's reading."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from flask import g

from backoffice.contracts import typed
from backoffice.contracts.meters import Read
from backoffice.metering.rows import factor_faults
from backoffice.pricing import prices, tariffs
from backoffice.web.fields import Field
from backoffice.web.forms import Declined
from billing.contracts.contract import Contract
from billing.metering.meter import Method
from invoices import german

COMMUNITIES = {
    "building": "gemeinschaftliche Erzeugungsanlage",
    "local": "lokal",
    "regional": "regional",
    "citizens": "Bürgerenergiegemeinschaft",
}
_YES_NO = {"yes": "ja", "no": "nein"}
_AS_TARIFF = {None: "wie im Tarif"}
_GRIDS = {"separate": "der Netzbetreiber", "imported": "wir, nach Netzrechnung", "calculated": "wir, nach den Sätzen"}
_FEED_IN = {"small-business": "Kleinunternehmer", "reverse-charge": "Übergang der Steuerschuld"}
_ALL = (
    Field("contract", "Vertragsnummer", hint="Leer: die nächste freie."),
    Field("customer", "Kundennummer", hint="Leer: die nächste freie."),
    Field("name", "Name"),
    Field("name2", "Zweite Namenszeile", hint="Etwa „z. H. Buchhaltung“."),
    Field("salutation", "Briefanrede", hint="Etwa „Sehr geehrte Frau Huber“."),
    Field("customer_type", "Kundenart", choices=german.CUSTOMER_TYPES),
    Field("street", "Straße und Hausnummer"),
    Field("postcode", "Postleitzahl"),
    Field("city", "Ort"),
    Field("country", "Land", hint="Leer: Österreich."),
    Field("email", "E-Mail", "email"),
    Field("phone", "Telefon"),
    Field("vat_id", "UID-Nummer"),
    Field("e_billing", "Rechnungen und Briefe per E-Mail", "checkbox"),
    Field("start", "Lieferbeginn", "date"),
    Field("signed", "Vertrag geschlossen am", "date"),
    Field("meter_point", "Zählpunkt", hint="33 Zeichen, beginnt mit AT."),
    Field("annual_kwh", "Jahresverbrauch in kWh", "number"),
    Field("profile", "Lastprofil", hint="Laut Netzbetreiber. Haushalte haben meist H0 für Strom und HEF für Gas."),
    Field("smart_meter", "Smart Meter", choices={None: "unbekannt"} | _YES_NO),
    Field("site_street", "Straße und Hausnummer der Anlage"),
    Field("site_postcode", "Postleitzahl der Anlage", "postcode"),
    Field("site_city", "Ort der Anlage"),
    Field("municipality", "Gemeinde", hint="Für die Gebrauchsabgabe. Leer: der Ort der Anlage."),
    Field("iban", "IBAN", "iban"),
    Field("mandate_date", "SEPA-Mandat unterschrieben am", "date", hint="Leer: Der Kunde überweist."),
    Field("mandate", "Mandatsreferenz", hint="Leer: die Vertragsnummer."),
    Field("account_holder", "Kontoinhaber", hint="Leer: der Kunde."),
    Field("instalment", "Vereinbarter Teilbetrag in €", "euros", hint="Leer: Er wird berechnet."),
    Field("billing", "Abrechnung", choices=_AS_TARIFF | german.BILLING),
    Field("settlement_date", "Erste Abrechnung zum", "date", hint="Leer: zum Ende des Vertragsjahrs."),
    Field("new_customer", "Gilt als Neukunde", choices={None: "ja", "no": "nein"}),
    Field("social_tariff", "Sozialtarif", "checkbox"),
    Field("persons", "Personen im Haushalt", "whole", hint="Für den Sozialtarif."),
    Field("grid", "Die Netzkosten verrechnet", choices=_AS_TARIFF | _GRIDS),
    Field("grid_area", "Netzbereich"),
    Field("interruptible", "Unterbrechbare Lieferung", "checkbox"),
    Field("weather_station", "Wetterstation", hint="Nötig für Heizgas."),
    Field("community", "Energiegemeinschaft", choices={None: "keine"} | COMMUNITIES),
    Field("feed_in_vat", "Umsatzsteuer bei Einspeisung", choices={None: "keine Einspeisung"} | _FEED_IN),
    Field("order_reference", "Auftragsreferenz", hint="Für E-Rechnungen."),
    Field("order_position", "Bestellposition"),
    Field("meter", "Zählernummer", hint="Nötig, wenn der Zähler noch keinen Stand hat."),
    Field("reading", "Zählerstand", "number"),
    Field(
        "night",
        "Zählerstand Nacht (NT)",
        "number",
        hint="Nur bei zwei Zählwerken. Der erste Stand gilt dann für den Tag.",
    ),
    Field("state_number", "Zustandszahl", "rate", hint="Laut Netzbetreiber, für das Gas seit dem vorigen Stand."),
    Field("calorific_value", "Brennwert in kWh/m³", "rate", hint="Ohne beide Werte wartet die Rechnung auf sie."),
)
FIELDS = {one.name: one for one in _ALL}


def known(like: Contract | None = None) -> dict[str, Field]:
    """With those whose choices are the tariffs on offer, or only those for a contract's kind of meter point."""
    rules = prices.rules_of(g.database)
    offered = list(tariffs.on_offer(rules).values())
    if like:
        offered = [
            one for one in offered if (one.commodity, one.feed_in) == (rules.commodity(like), bool(like.feed_in))
        ]
    names = {one.id: one.name for one in sorted(offered, key=lambda one: one.name.casefold())}
    options = {one.option: one.name for tariff in offered for one in tariff.adjustment if one.option}
    packages = {key: own[-1].title for tariff in offered for key, own in tariff.packages.items() if own}
    return FIELDS | {
        "tariff": Field("tariff", "Tarif", choices={None: "bitte wählen"} | names),
        "options": Field("options", "Optionen des Tarifs", "several", choices=options),
        "bonus": Field("bonus", "Bonuspaket", choices={None: "keines"} | packages),
    }


def section(
    title: str, names: str, among: dict[str, Field] = FIELDS, *, group: str = "", folded: bool = False
) -> Iterator[Field]:
    """A name that ends in "!" is required."""
    for index, name in enumerate(names.split()):
        field = among[name.rstrip("!")]
        field = field.but(name=f"{group}.{field.name}".lstrip("."), required=name.endswith("!"))
        yield field if index else field.but(section=title, folded=folded)


def take_factors(values: dict[str, Any]) -> tuple[Decimal | None, Decimal | None]:
    """What turns a gas meter's m³ into kWh."""
    state_number, calorific_value = values.pop("state_number", None), values.pop("calorific_value", None)
    if (state_number is None) != (calorific_value is None):
        raise Declined("Zustandszahl und Brennwert gehören zusammen. Bitte geben Sie beide an.")
    typed.refuse(factor_faults(state_number, calorific_value))
    return state_number, calorific_value


def take_reading(values: dict[str, Any]) -> Read | None:
    """The reading's fields leave the values, since they are no columns."""
    value: Decimal | None = values.pop("reading", None)
    night, meter, method = values.pop("night", None), values.pop("meter", None), values.pop("method", Method.CUSTOMER)
    factors = take_factors(values)
    if value is None and (night is not None or meter or any(factors)):
        raise Declined("Zu den Angaben über den Zähler gehört auch der Zählerstand.")
    return None if value is None else Read(value, night, meter or None, method, factors)
