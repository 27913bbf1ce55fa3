"""The wording of the notices on bills and letters, which a supplier can edit."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field, StringConstraints

from billing.toml import Part, Slug, Words

Notice = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=3000)]
"""Plain text. An empty line starts a new paragraph."""


class Average(Part):
    """The customer that a bill compares the year's consumption with."""

    kwh: Annotated[Decimal, Field(ge=1, le=10**9, decimal_places=3)]
    label: Words = "Durchschnitt Ihrer Kundengruppe"


_MODEL_HOUSEHOLD = "Musterhaushalt der E-Control"


class Notices(Part):
    average_household_power: Average = Average.model_construct(kwh=Decimal(3500), label=_MODEL_HOUSEHOLD)
    average_household_gas: Average = Average.model_construct(kwh=Decimal(15000), label=_MODEL_HOUSEHOLD)
    average_business_power: Average | None = None
    average_business_gas: Average | None = None

    gas_fault_phone: Words = "128 (Gasnotruf)"
    power_fault_phone: Words | None = None
    power_fault_phones: dict[Slug, Words] = Field(default_factory=dict)
    """By grid area, for a supplier that delivers into several."""

    switching: Notice = (
        "Sie können Ihren Lieferanten frei wählen und unter Einhaltung Ihrer Kündigungsfrist kostenlos wechseln. "
        "Ein Wechsel kann Ihre Energiekosten senken. Ihr Netzanschluss und Ihr Zähler bleiben dabei, wie sie sind."
    )
    comparison_tool: Notice = (
        "Der Tarifkalkulator der E-Control vergleicht die Angebote unabhängig und kostenlos: "
        "www.e-control.at/tarifkalkulator"
    )
    dispute: Notice = (
        "Bitte wenden Sie sich mit einer Beschwerde zuerst an uns. Finden wir keine Lösung, können Sie nach "
        "§ 26 E-ControlG die Schlichtungsstelle der E-Control anrufen."
    )
    regulator: Notice = "Energie-Control Austria, Rudolfsplatz 13a, 1010 Wien, Telefon 0800 21 20 20, www.e-control.at"
    advice: Notice = (
        "Über Ihre Rechte und über das Energiesparen informieren die Beratungsstelle der E-Control "
        "(beratung@e-control.at), die Arbeiterkammer, der Verein für Konsumenteninformation (konsument.at) "
        "und die Energieberatung Ihres Bundeslandes."
    )
    self_reading: Notice = (
        "Sie können Ihren Zähler selbst ablesen und den Stand Ihrem Netzbetreiber bekanntgeben. "
        "Ohne Smart Meter erhalten Sie danach einmal im Vierteljahr eine Verbrauchs- und Kosteninformation."
    )
    billing_choice: Notice = (
        "Mit einem Smart Meter haben Sie die Wahl zwischen Monatsrechnungen und einer Jahresabrechnung. "
        "Verträge mit dynamischen Preisen werden monatlich abgerechnet."
    )
    information_sheet: Notice | None = None
    """Where the yearly information sheet is found. It is the supplier's own document."""
    full_label: Notice = "Die vollständige Stromkennzeichnung senden wir Ihnen auf Wunsch gerne zu."
    separate_grid: Notice = (
        "Die Netzkosten und die darauf entfallenden Abgaben verrechnet Ihnen Ihr Netzbetreiber gesondert."
    )
    keep_instalment: Notice = (
        "Sie haben das Recht, Ihren bisherigen Teilbetrag beizubehalten; eine kurze Nachricht an uns genügt. "
        "Bitte bedenken Sie, dass dann bei der nächsten Abrechnung eine höhere Nachzahlung anfallen kann."
    )
    adjust_instalment: Notice = (
        "Ändert sich Ihr Verbrauch, passen wir den Teilbetrag auf Ihren Wunsch einmal im Kalendervierteljahr an. "
        "Nennen Sie uns dazu Ihren Zählerstand oder den erwarteten Jahresverbrauch."
    )

    payment_plan: Notice = (
        "Haushalte und Kleinunternehmen haben das Recht, eine Nachzahlung in Raten zu begleichen: nach einer "
        "Jahresabrechnung in bis zu 12, in begründeten Fällen in bis zu 18 Monaten. Eine formlose Nachricht an uns "
        "genügt."
    )
    monthly_payment_plan: Notice = (
        "Haushalte und Kleinunternehmen mit Monatsrechnungen haben einmal im Jahr das Recht, eine Rechnung in Raten "
        "über bis zu 6 Monate zu begleichen. Eine formlose Nachricht an uns genügt."
    )
    payment_plan_terms: Notice = (
        "Sie können den offenen Betrag jederzeit ganz oder teilweise vorzeitig zahlen. Laufende Teilbeträge und neue "
        "Rechnungen sind in den Raten nicht enthalten und bleiben zu ihren Terminen fällig."
    )
    basic_supply: Notice = (
        "Haushalte und Kleinunternehmen können sich gegenüber einem Lieferanten auf die Grundversorgung berufen "
        "und werden dann auch bei bestehenden Schulden beliefert."
    )
    prepayment_meter: Notice = (
        "Sie können einen Vorauszahlungszähler verlangen. Damit bezahlen Sie Ihren Strom im Voraus, "
        "und es entstehen keine neuen Rückstände."
    )
    advice_centres: Notice = (
        "Bei Zahlungsschwierigkeiten können Sie die Anlauf- und Beratungsstelle Ihres Lieferanten in Anspruch nehmen, "
        "soweit eine eingerichtet ist. Auch die E-Control berät Sie: 0800 21 20 20, beratung@e-control.at"
    )
    disconnection: Notice = (
        "Bleibt die Zahlung auch nach der letzten Mahnung aus, können wir den Vertrag beenden und die Abschaltung "
        "Ihrer Anlage durch den Netzbetreiber veranlassen."
    )
    last_warning: Notice = (
        "Dies ist unsere letzte Mahnung. Verstreicht auch diese Frist, können wir den Vertrag beenden und die "
        "Abschaltung Ihrer Anlage durch den Netzbetreiber veranlassen."
    )
    last_warning_after_supply: Notice = (
        "Verstreicht auch diese Frist, können wir die Forderung einem Inkassobüro übergeben oder gerichtlich geltend "
        "machen. Dadurch können Ihnen weitere Kosten entstehen."
    )

    self_billing: Notice = (
        "Wir rechnen Ihre Lieferung vereinbarungsgemäß mit Gutschrift ab (§ 11 Abs. 7 und 8 UStG). "
        "Sie gilt als Ihre Rechnung, sofern Sie ihr nicht widersprechen."
    )
    reverse_charge: Notice = (
        "Die Steuerschuld geht auf uns als Leistungsempfänger über (Reverse Charge, § 2 Z 2 UStBBKV)."
    )
    small_business: Notice = "Umsatzsteuerfrei nach der Kleinunternehmerregelung (§ 6 Abs. 1 Z 27 UStG)."
