"""The contracts file: its columns, and the way between one of its rows and a contract."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from msgspec.structs import replace

from backoffice.contracts import details
from backoffice.contracts.values import OF_CUSTOMER, PLAIN, Values
from billing import identifiers
from billing.contracts.contract import (
    Address,
    Billing,
    Contract,
    Customer,
    CustomerAccount,
    CustomerType,
    EndReason,
    FeedInVat,
    Grid,
    Mandate,
    Party,
    Takeover,
    Terms,
)
from billing.errors import Invalid
from billing.messages import Message, msg
from billing.money import eur
from billing.period import LATEST, Period, add_months
from billing.pricing.rules import Rules
from formats.tables import (
    ANNUAL_KWH,
    DAY,
    EUR,
    FIRST_DAY,
    IDENTIFIER,
    INTEGER,
    LAST_DAY,
    METER_POINT,
    NAME_PARTS,
    TEXT,
    YES_NO,
    Column,
    choice,
    kinds,
    street_parts,
)

_MOST = 10**9
_YEARS_AHEAD = {"signed": 2, "mandate_date": 2, "dunning_deadline": 1, "start": 5, "settlement_date": 6, "end": 30}


def _optional(name: str, kind: Any, *aliases: str) -> Column:
    return Column(name, kind, False, aliases)


COLUMNS = (
    Column("contract", IDENTIFIER, aliases=("Vertrag", "Vertragsnummer", "Vertragsnr")),
    Column("customer", IDENTIFIER, aliases=("Kunde", "Kundennummer", "Kundennr")),
    Column("name", aliases=("Kundenname", "Nachname", "Familienname"), parts=NAME_PARTS),
    Column("street", aliases=("Straße", "Adresse", "Anschrift"), parts=street_parts()),
    Column("postcode", kinds.postcode, aliases=("PLZ", "Postleitzahl")),
    Column("city", kinds.town, aliases=("Ort", "Stadt")),
    Column(
        "customer_type",
        choice(
            {
                "household": ("Haushalt", "privat", "Privatkunde", "Privatperson", "Verbraucher"),
                "business": ("Gewerbe", "Unternehmen", "Firma", "Geschäftskunde", "Gewerbekunde", "Firmenkunde"),
            }
        ),
        aliases=("Kundenart", "Kundentyp", "Kundengruppe"),
    ),
    Column("meter_point", METER_POINT, aliases=("Zählpunkt", "Zählpunktnummer", "Zählpunktbezeichnung")),
    Column("profile", aliases=("Lastprofil", "Profil")),
    Column("tariff", aliases=("Tarif",)),
    Column("start", FIRST_DAY, aliases=("Beginn", "Lieferbeginn", "Vertragsbeginn")),
    Column("annual_kwh", ANNUAL_KWH, aliases=("Jahresverbrauch", "Jahresverbrauch kWh", "Verbrauch")),
    _optional("end", LAST_DAY, "Ende", "Lieferende", "Vertragsende"),
    _optional(
        "end_reason",
        choice(
            {
                "ordinary": ("ordentlich",),
                "for-cause": ("wichtiger Grund",),
                "default": ("Zahlungsverzug",),
                "theft": ("Diebstahl",),
            }
        ),
        "Kündigungsgrund",
        "Beendigungsgrund",
    ),
    _optional("billing", choice({"annual": ("jährlich",), "monthly": ("monatlich",)}), "Abrechnung", "Abrechnungsart"),
    _optional("settlement_date", DAY, "Abrechnungsstichtag", "Stichtag"),
    _optional(
        "grid", choice({"separate": ("getrennt",), "imported": ("importiert",), "calculated": ("berechnet",)}), "Netz"
    ),
    _optional("email", TEXT, "E-Mail", "E-Mail-Adresse", "Mail"),
    _optional("e_billing", YES_NO, "E-Rechnung", "Online-Rechnung"),
    _optional("iban", TEXT),
    _optional("mandate", IDENTIFIER, "Mandat", "Mandatsreferenz"),
    _optional("mandate_date", DAY, "Mandatsdatum", "Datum Mandat", "Mandat vom", "Unterschriftsdatum"),
    _optional("bonus", TEXT, "Bonuspaket"),
    _optional("new_customer", YES_NO, "Neukunde"),
    _optional("instalment", EUR, "Teilbetrag", "Teilzahlungsbetrag", "TZB"),
    _optional("weather_station", kinds.station, "Wetterstation"),
    _optional("municipality", TEXT, "Gemeinde"),
    _optional("grid_area", TEXT, "Netzbereich", "Netzgebiet"),
    _optional("grid_instalment", EUR, "Netzteilbetrag"),
    _optional("interruptible", YES_NO, "unterbrechbar"),
    _optional("signed", DAY, "Vertragsdatum"),
    _optional("smart_meter", YES_NO),
    _optional("social_tariff", YES_NO, "Sozialtarif"),
    _optional("persons", INTEGER, "Personen"),
    Column("site_street", TEXT, False, ("Anlage Straße",), parts=street_parts("Anlage", "Anlagen", "site")),
    _optional("site_postcode", kinds.postcode, "Anlage PLZ"),
    _optional("site_city", kinds.town, "Anlage Ort"),
    _optional("vat_id", TEXT, "UID", "UID-Nummer"),
    _optional(
        "feed_in_vat", choice({"reverse-charge": (), "small-business": ("Kleinunternehmer",)}), "Einspeisung USt"
    ),
    _optional("order_reference", IDENTIFIER, "Auftragsreferenz"),
    _optional("order_position", IDENTIFIER, "Bestellposition", "Bestellpositionsnummer"),
    _optional("supplier_number", IDENTIFIER, "Lieferantennummer"),
    _optional("account", IDENTIFIER, "Vertragskonto", "Kundenkonto"),
    _optional("options", TEXT, "Optionen"),
    _optional(
        "community",
        choice(
            {"building": ("GEA", "GC"), "local": ("lokal", "RC_L"), "regional": ("RC_R",), "citizens": ("BEG", "CC")}
        ),
        "Energiegemeinschaft",
    ),
    _optional("band_kwh", ANNUAL_KWH, "Verbrauch Zonenjahr"),
    _optional("billed_until", LAST_DAY, "abgerechnet bis"),
    _optional("opening_balance", EUR, "Saldovortrag", "Saldo"),
    _optional("instalments_paid", EUR, "Teilbeträge bezahlt"),
    _optional("instalments_until", DAY, "Teilbeträge bis"),
    _optional("first_year_kwh", ANNUAL_KWH, "Verbrauch erstes Jahr"),
    _optional("previous_kwh", ANNUAL_KWH, "Vorjahresverbrauch", "Verbrauch Vorjahr"),
    _optional("dunning_level", INTEGER, "Mahnstufe"),
    _optional("dunning_deadline", DAY, "Mahnfrist"),
    _optional("name2", TEXT, "zweite Namenszeile", "Namenszeile 2", "zu Handen", "z. H."),
    _optional("salutation", TEXT, "Briefanrede"),
    _optional("phone", details.phone, "Telefon", "Telefonnummer", "Tel", "Handy"),
    _optional("country", TEXT, "Land", "Staat", "Länderkennzeichen"),
    _optional("account_holder", TEXT, "Kontoinhaber", "Kontoinhaberin", "Zahler"),
)
_ADDRESS, TAKEOVER = ("street", "postcode", "city"), Takeover.__struct_fields__
_CONTACT = tuple(OF_CUSTOMER)[2:]
# A column, and those that it makes no sense without.
_NEEDS = {
    "mandate": ("iban", "mandate_date"),
    "mandate_date": ("mandate",),
    "instalments_paid": ("instalments_until",),
    **dict.fromkeys(
        ("opening_balance", "instalments_until", "first_year_kwh", "band_kwh", "previous_kwh"), ("billed_until",)
    ),
    "dunning_deadline": ("dunning_level",),
    **{f"site_{name}": tuple(f"site_{other}" for other in _ADDRESS) for name in _ADDRESS},
}


def _between(lowest: int, highest: int = _MOST, places: int = 3) -> Callable[[Decimal], Decimal]:
    def check(value: Decimal) -> Decimal:
        if not lowest <= value <= highest:
            raise Invalid(
                msg("{value} is not between {lowest:,} and {highest:,}", value=value, lowest=lowest, highest=highest)
            )
        if value != round(value, places):
            raise Invalid(msg("{value} has more than {places} decimals", value=value, places=places))
        return eur(value) if places == 2 else value

    return check


def _at_most(length: int) -> Callable[[str], str]:
    def check(text: str) -> str:
        if len(text) > length:
            raise Invalid(msg('"{text}" is longer than {length} characters', text=text, length=length))
        return text

    return check


_TIDY: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("contract", "customer", "account", "order_position"), _at_most(35)),
    **dict.fromkeys(("order_reference", "supplier_number"), _at_most(255)),
    "country": details.country,
    "salutation": details.salutation,
    "dunning_level": _between(0, 9),
    **dict.fromkeys(("tariff", "bonus"), str.lower),
    **dict.fromkeys(("annual_kwh", "first_year_kwh", "band_kwh", "previous_kwh"), _between(0)),
    **dict.fromkeys(("instalment", "grid_instalment", "instalments_paid"), _between(0, places=2)),
    "opening_balance": _between(-_MOST, places=2),
    "persons": _between(1, 50),
    "profile": str.upper,
    "options": lambda names: " ".join(sorted(set(names.lower().replace(",", " ").split()))),
    "grid_area": lambda name: name.lower().replace("ö", "oe").replace("ä", "ae").replace("ü", "ue"),
    "email": identifiers.email,
    "iban": identifiers.iban,
    "vat_id": identifiers.vat_id,
    "mandate": identifiers.mandate_reference,
    "customer_type": CustomerType,
    "billing": Billing,
    "grid": Grid,
    "end_reason": EndReason,
    "feed_in_vat": FeedInVat,
}


def tidy(values: Values) -> Iterator[tuple[str, Message]]:
    """Bring the given cells into their stored form, in place. Yields the column and cause of each that has none."""
    for name in [name for name in values if name in _TIDY]:
        try:
            values[name] = _TIDY[name](values[name])
        except ValueError as error:
            yield name, msg("{error}.", error=error)
    for name, usual in (("dunning_level", 0), ("end", LATEST), ("account_holder", values.get("name"))):
        if name in values and values[name] == usual:
            del values[name]


def incomplete(values: Mapping[str, Any]) -> Iterator[tuple[str, Message]]:
    for name in [name for name in _NEEDS if name in values]:
        yield from (
            (other, msg('is needed with {column} "{cell}".', column=name, cell=values[name]))
            for other in _NEEDS[name]
            if other not in values
        )
    if values.get("country", "AT") != "AT" and "site_city" not in values:
        yield "site_city", msg("is needed with a postal address abroad, as are site_street and site_postcode.")
    if "dunning_level" in values and values.get("opening_balance", 0) <= 0:
        yield "dunning_level", msg("needs an opening_balance that the customer owes.")
    until, billed = values.get("instalments_until"), values.get("billed_until")
    if until and billed and until <= billed:
        yield "instalments_until", msg("{until} is not after billed_until, {billed}.", until=until, billed=billed)


def ahead_of(values: Mapping[str, Any], on: date) -> Iterator[tuple[str, Message]]:
    """A wrong year here would leave a year unbilled, or nothing debited."""
    for name, years in _YEARS_AHEAD.items():
        if name in values and values[name] > add_months(on, 12 * years) and values[name] != LATEST:
            yield name, msg("{day} lies too far after {on}. Is the year right?", day=values[name], on=on)
    for name in ("billed_until", "instalments_until"):
        if values.get(name, on) > add_months(on, 2):
            yield (
                name,
                msg(
                    "{day} is over two months after {on}. For a later takeover, give its day with --on.",
                    day=values[name],
                    on=on,
                ),
            )


def to_contract(values: Mapping[str, Any], rules: Rules, stored: Contract | None = None) -> Contract:
    """A row describes a contract at its start. A stored contract's later terms and mandates are kept."""
    get, tariff, start = values.get, rules.tariffs.get(values["tariff"]), values["start"]
    address = site = Address(*(values[name] for name in _ADDRESS))
    if "site_city" in values:
        site = Address(*(values[f"site_{name}"] for name in _ADDRESS))
    if (country := get("country", "AT")) != "AT":
        address = replace(address, country=country)
    customer = Customer(values["customer"], values["name"], values["customer_type"], *map(get, _CONTACT))
    if stored and stored.customer.id == customer.id:
        customer = replace(customer, died=stored.customer.died, insolvency=stored.customer.insolvency)
    account = CustomerAccount(values["account"]) if "account" in values else None
    if get("account_holder", customer.name) != customer.name:
        account = CustomerAccount(get("account", values["contract"]), payer=Party(values["account_holder"]))
    if (
        account
        and stored
        and stored.account
        and (stored.account.id, stored.payer) == (account.id, get("account_holder", stored.payer))
    ):
        account = stored.account
    billing = get("billing") or (tariff.billing[0] if tariff else Billing.ANNUAL)
    terms = Terms(
        start,
        values["tariff"],
        billing,
        get("e_billing", False),
        get("social_tariff", False),
        get("persons"),
        tuple(get("options", "").split()),
        get("community"),
    )
    mandates = stored.mandates if stored else ()
    if "mandate" not in values:
        mandates = mandates[1:]
    else:
        signed: date = values["mandate_date"]
        if len(mandates) > 1 or (mandates and mandates[0].signed == signed):
            iban = mandates[0].iban if stored and stored.iban == values["iban"] else values["iban"]
            mandates = (replace(mandates[0], reference=values["mandate"], iban=iban, signed=signed), *mandates[1:])
        else:
            mandates = (Mandate(values["mandate"], values["iban"], signed, Period(signed, LATEST)),)
    return Contract(
        id=values["contract"],
        customer=customer,
        address=address,
        site=site,
        municipality=get("municipality") or site.city,
        terms=(terms, *(later for later in (stored.terms[1:] if stored else ()) if later.first > start)),
        mandates=mandates,
        end_reason=get("end_reason"),
        new_customer=get("new_customer", True),
        grid=get("grid") or (tariff.grid if tariff else Grid.SEPARATE),
        interruptible=get("interruptible", False),
        since=stored.since if stored else None,
        price_days=stored.price_days if stored else (),
        feed_in=get("feed_in_vat"),
        account=account,
        takeover=Takeover(*map(get, TAKEOVER)) if "billed_until" in values else None,  # type: ignore[arg-type]
        **{name: values[name] for name in PLAIN if name in values},
    )


def as_cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)
