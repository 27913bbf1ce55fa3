"""Moving in and moving out."""

from datetime import date
from typing import Any

from backoffice.contracts import finding, moving, sign_up
from backoffice.web import outcome
from backoffice.web.cases import columns, metering
from backoffice.web.cases.columns import section, take_reading
from backoffice.web.cases.told import cells, part, told
from backoffice.web.fields import OPTIONAL_REASON, Field
from backoffice.web.forms import Call, Form
from backoffice.web.outcome import Link, Outcome, Table
from backoffice.web.shown import ContractView
from invoices import german


def _sign_up_fields(customer: object) -> list[Field]:
    """A known customer is not asked for name and address again."""
    known = columns.known()
    known["profile"] = known["profile"].but(first="H0")
    known["reading"] = known["reading"].but(label="Zählerstand zu Lieferbeginn", hint="Lässt sich nachtragen.")
    known["basic_supply"] = Field("basic_supply", "Der Kunde beruft sich auf die Grundversorgung", "checkbox")
    site = "site_street site_postcode site_city"
    return [
        *section("Kunde", "" if customer else "name! customer_type street! postcode! city! phone email e_billing"),
        *section("Mehr zum Kunden", "" if customer else "name2 salutation country vat_id", folded=True),
        *section("Lieferung", "tariff! start! meter_point! annual_kwh! profile! smart_meter", known),
        *section("Die Anlage liegt nicht an der Postanschrift", site, folded=True),
        *section("Zähler", "meter reading night", known),
        *section("Zahlung", "iban mandate_date account_holder" + " e_billing" * bool(customer)),
        *section(
            "Optionen, Bonus, Sozialtarif, Grundversorgung",
            "options bonus new_customer social_tariff persons basic_supply",
            known,
            folded=True,
        ),
        *section("Abrechnung und Teilbetrag", "billing settlement_date instalment signed order_reference", folded=True),
        *section(
            "Netz, Heizgas, Einspeisung",
            "weather_station grid grid_area municipality interruptible community feed_in_vat",
            folded=True,
        ),
        *section("Eigene Nummern", "contract mandate" + " customer" * (not customer), folded=True),
    ]


def _namesakes(c: Call, name: str) -> Table:
    found = {one.customer.id: one for one in finding.search(c.database, name, 5)} if name else {}
    rows = [
        (
            outcome.Noted(one.customer.name, german.address(one.address)),
            Link("Diesen nehmen", "office.customers.anmelden", customer_id=key),
        )
        for key, one in found.items()
    ]
    return Table("Ist es einer dieser Kunden?", "Kunde|", rows)


def _sign_up(c: Call, basic_supply: bool, **values: Any) -> Outcome:
    reading, alike = take_reading(values), _namesakes(c, values.get("name", "") * c.dry_run)
    given = cells({"customer": c.id} | values)
    done = sign_up.sign_up(c.database, given, c.on, reading, basic_supply=basic_supply)
    return Outcome(done.events, tables=[alike], go=outcome.contract(done.contracts[-1].id))


def _move_fields(view: ContractView) -> list[Field]:
    known, read = columns.known(view.contract), view.file.readings
    last = f"Zuletzt {german.number(read[0].value)} am {german.day(read[0].day)}. " if read else ""
    final = {
        "last": Field("last", "Letzter Tag in der Wohnung", "date", hint="Auch ein Tag, der schon abgerechnet ist."),
        "reading": known["reading"].but(label="Endstand des Zählers", hint=f"{last}Leer: Er kommt später."),
        "method": metering.METHOD,
        "release": Field("release", "Nach diesem Stand abrechnen, ohne auf den Netzbetreiber zu warten", "checkbox"),
    }
    gas = view.summary.product.gas
    meter = "reading" + " night" * (bool(read[0].register) if read else not gas) + " meter" * (not read)
    meter += "".join(f" {one.name}" for one in metering.gas_factors(view))
    next_ = known | {
        "customer": known["customer"].but(
            hint="Nur wenn der Nachmieter schon Kunde ist. Name und Kontakt bleiben dann leer."
        ),
        "tariff": known["tariff"].but(choices={**(known["tariff"].choices or {}), None: "wie bisher"}),
        "customer_type": known["customer_type"].but(choices={None: "wie bisher"} | german.CUSTOMER_TYPES),
        "street": known["street"].but(label="Postanschrift: Straße", hint="Leer: die Wohnung selbst."),
        "weather_station": known["weather_station"].but(hint="Nötig in einem anderen Ort."),
        "grid_area": known["grid_area"].but(hint="Nötig in einem anderen Ort."),
        "start": known["start"].but(hint="Leer: am Tag nach dem Auszug."),
        "annual_kwh": known["annual_kwh"].but(hint="Leer: wie bisher."),
    }
    tenant = "name customer customer_type street postcode city phone email e_billing"
    tenant += " start tariff annual_kwh iban mandate_date"
    along = "site_street site_postcode site_city meter_point start annual_kwh meter reading" + " night" * (not gas)
    along += "".join(f" {name}" for name in ("weather_station", "grid_area") if getattr(view.contract, name))
    return [
        *section("Auszug", f"last! {meter} method release", known | final),
        *section("Neue Postanschrift", "street postcode city country", group="forward"),
        *section("Es gibt einen Nachmieter", tenant, next_, group="tenant", folded=True),
        *section("Der Vertrag zieht mit um", along, next_, group="along", folded=True),
        OPTIONAL_REASON.but(section="Begründung", folded=True, hint="Steht im Verlauf und auf einem Storno."),
    ]


def _move(c: Call, last: date, release: bool, reason: str, **values: Any) -> Outcome:
    along = part(values, "along")
    along_reading = take_reading(along)
    homes = cells(part(values, "forward")), cells(part(values, "tenant")), cells(along)
    move = moving.Move(last, take_reading(values), *homes, along_reading, release)
    return told(moving.move(c.database, c.id, move, c.on, reason))


SIGN_UP = Form(
    "Neuer Vertrag",
    "Die Nummern werden vergeben, und der Kunde bekommt eine Vertragsbestätigung.",
    "Vertrag anlegen",
    _sign_up_fields,
    _sign_up,
)
MOVE = Form(
    "Umzug",
    "Der Vertrag endet, auch während einer Bindung. Ohne Nachmieter steht die Wohnung danach in der Liste der "
    "Leerstände. Zieht der Vertrag mit um, behält er Tarif, Bindung, Mandat und Guthaben.",
    "Umzug eintragen",
    _move_fields,
    _move,
    offered=lambda view: not view.contract.void,
)
