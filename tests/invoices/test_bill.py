"""What a bill says. docs/bill.md lists the same legal items."""

import re
import shutil
import subprocess
from decimal import Decimal

import pytest
from msgspec.structs import replace

from billing.errors import Refused
from billing.euros import Euros
from billing.request import Request
from billing.supplier.notices import Notices
from invoices.content import compose
from invoices.content.blocks import Payment
from invoices.pdf import render
from tests.builders import day, settings
from tests.invoices.reading import missing, pages, text
from tests.invoices.samples import BILLS, FEE, LETTERS, SETTINGS, sample, with_base_fee

LEGAL_ITEMS = {
    "UStG 11: supplier": ("interim", "Beispiel Energie GmbH", "Beispielgasse 1, 4020 Linz", f"UID {SETTINGS.vat_id}"),
    "UStG 11: customer": ("interim", "Beispiel Tischlerei Şule KG Musterweg 1 4020 Linz", "Ihre UID ATU13585627"),
    "UStG 11: number and date": ("interim", "Rechnungsnummer 2026-000042", "Rechnungsdatum 01.06.2025"),
    "UStG 11: supply": ("interim", "Strom", "15.01.2025 bis 20.05.2025", "3.100 kWh"),
    # 288 kWh × 12 ct + 4.00 = 38.56, plus 6 % = 40.87
    "UStG 11: net and VAT": ("monthly", "Summe netto 40,87", "Umsatzsteuer 20 % 8,17", "Summe brutto 49,04"),
    "UStG 11: instalments": ("annual", "Bezahlte Teilbeträge (darin € 120,00 USt.) −720,00"),
    "UGB 14": ("annual", "Gesellschaft mit beschränkter Haftung", "Sitz: Linz", "FN 000001 a, Landesgericht Linz"),
    "ElWG 42 (1): parts": ("joint", "Summe Energie", "Summe Netzkosten", "Summe Steuern und Abgaben", "Netzverlust"),
    "ElWG 42 (1): net and gross": ("annual", "13,9 ct 16,68 ct"),
    "ElWG 42 (1): yearly fee": ("annual", "12 Monate 4,1583 € 4,99 €", "pro Jahr € 49,90 netto (€ 59,88 brutto)"),
    # 13.90 - 65.37 EUR ÷ 3,900 kWh
    "ElWG 42 (1): rebate": ("annual", "ohne Rabatte 13,9 ct/kWh netto", "mit Rabatten 12,2238 ct/kWh netto"),
    "ElWG 42 (1): dynamic price": ("monthly", "mengengewichtete Durchschnittspreis", "Juni 2025 288 kWh 12 ct"),
    "ElWG 42 (3) 1": ("annual", "Ablesung durch den Netzbetreiber 3.900"),
    "ElWG 42 (3) 1: substitutes": ("monthly", "Fernablesung", "Ersatzwerte von 9,6 kWh", "07.06.2025"),
    "ElWG 42 (3) 2": ("annual", "+43 732 000001", "service@beispiel-energie.example", "Netzbetreibers: +43 732 000002"),
    "ElWG 42 (3) 3": ("annual", "Auri One · Festpreis", "Aktueller Arbeitspreis: 13,9 ct/kWh netto"),
    "ElWG 42 (3) 4": ("joint", "abgeschlossen am 02.12.2024", "nächstmöglicher Termin 24.01.2027", "unbefristet"),
    "ElWG 42 (3) 4: end": ("social", "Vertragsende 30.06.2026"),
    "ElWG 42 (3) 5": ("annual", "Lieferanten frei wählen", "Energiekosten senken"),
    "ElWG 42 (3) 6": ("annual", "AT9999990402000000000000000000001, Lastprofil H0"),
    "ElWG 42 (3) 7": ("annual", "§ 26 E-ControlG", "Schlichtungsstelle"),
    "ElWG 42 (3) 8": ("annual", "Rudolfsplatz 13a, 1010 Wien"),
    "ElWG 42 (3) 9": ("annual", "www.e-control.at/tarifkalkulator"),
    "ElWG 42 (3) 10": ("joint", "Im Vorjahr, 01.01.25–31.12.25 3.000 kWh", "der E-Control, pro Jahr 3.500 kWh"),
    "ElWG 42 (3) 11": ("annual", "Arbeiterkammer", "Energieberatung"),
    "ElWG 42 (5)": ("joint", "Jahresverbrauch von 3.300 kWh", "Teilbetrag beizubehalten", "höhere Nachzahlung"),
    "ElWG 43": ("annual", "Wahl zwischen Monatsrechnungen und einer Jahresabrechnung", "in Raten zu begleichen"),
    "ElWG 38": ("social", "Gestützter Preis im Kontingent", " statt 13,9"),
    "ElWG 86": ("monthly", "01.01.2024 bis 31.12.2024", "89,76 % Wasserkraft", "15,74 % Norwegen", "57,24 % der"),
    "ElWG 86: product": ("annual", "Produktmix", "65,03 % Wasserkraft"),
    # 2,900 kWh × 92 ÷ 365
    "SKZG": ("annual", "Stromkostenzuschuss", "01.10.2024 bis 31.12.2024 730,959 kWh"),
    # The meter rolls over: 750 m³ × 0.95 × 11.4
    "GWG 126: conversion": ("gas", "Zähler G-77", "Selbstablesung 99.500 250 750 0,95 11,4 10,83 8.122,5"),
    "GWG 126: contacts": ("gas", "128 (Gasnotruf)", "Schlichtungsstelle", "selbst ablesen"),
    "GWG 126: parts": ("gas", "Netzkosten 324,90", "Erdgasabgabe", "Er enthält auch die erwarteten Netzkosten"),
    "GWG 130": ("gas", "Gaskennzeichnung Zeitraum 01.01.2023", "§ 130 GWG", "G-KenV", "Herkunft 100,00 %", "201,00 g"),
}


@pytest.mark.parametrize("item", LEGAL_ITEMS)
def test_the_bill_has_each_legal_item(item):
    name, *phrases = LEGAL_ITEMS[item]
    assert missing(text(sample(name)), *phrases) == []


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs Poppler's pdftotext")
@pytest.mark.parametrize("name", BILLS)
def test_every_total_and_line_can_be_read_from_the_pdf(name):
    bill = sample(name)
    run = subprocess.run(["pdftotext", "-layout", "-", "-"], input=render(bill, SETTINGS), capture_output=True)
    found = {cell.lstrip("−").replace(".", "") for cell in re.split(r"\s{2,}|\n", run.stdout.decode())}
    amounts = [bill.net, bill.vat, bill.gross, bill.balance, *(line.amount for line in bill.lines)]
    assert missing(found, *(f"{abs(amount):.2f}".replace(".", ",") for amount in amounts)) == []
    assert run.stderr == b""


def test_page_one_says_how_much_by_when_and_how():
    first = pages(sample("monthly"))[0]
    assert missing(first, "Zu zahlen € 49,04 fällig am 17. Juli 2025", "RF022026000042", "Zahlen mit Code") == []


def test_the_fullest_summary_still_fits_page_one():
    first, second, *_ = pages(sample("joint", subsidies=sample("annual").subsidies))
    assert (
        missing(first, "Stromkostenzuschuss", "laut Kontoübersicht", "Kosten jetzt", "bisherigen Betrag bleiben") == []
    )
    assert "Die Berechnung im Detail" in second


def qr_codes(document):
    return [block.qr for block in compose(document, SETTINGS)[0].blocks if isinstance(block, Payment) and block.qr]


def test_the_qr_code_asks_for_the_balance_and_the_other_open_items():
    bill = sample("monthly", open_items=sample("joint").open_items)
    lines = ["BCD", "002", "1", "SCT", "BEISATWWXXX", SETTINGS.name, SETTINGS.iban, "EUR54.04", "", "RF022026000042"]
    assert qr_codes(bill) == ["\n".join(lines)]
    assert "Kontoübersicht Position Fällig am Betrag in € Ergebnis dieser Abrechnung 17.07.2025 49,04" in text(bill)


@pytest.mark.parametrize("name", ["annual", "gas", "reversal", "reverse_charge", "reversed_credit_note"])
def test_there_is_no_qr_code_where_nothing_is_to_be_transferred(name):
    assert qr_codes(sample(name)) == []


def test_a_preview_is_marked_and_cannot_be_paid():
    draft = sample("monthly", number="")
    assert "Rechnungsnummer Entwurf" in text(draft)
    assert qr_codes(draft) == []


def test_a_debited_customer_gets_the_pre_notification_and_no_full_iban():
    bill = sample("gas")
    iban = bill.contract.mandates[0].iban
    notice = ("am 24.01.2026", "Mandatsreferenz M1", SETTINGS.creditor_id, f"•••• {iban[-4:]}", "Vorabinformation")
    assert missing(pages(bill)[0], *notice) == []
    assert iban not in text(bill).replace(" ", "")


def test_a_debit_waits_for_the_notice_period():
    assert "am 24.01.2026 oder am nächsten" in pages(sample("gas", due=day("2026-01-12")))[0]


def test_a_credit_meets_the_next_instalments_but_is_refunded_after_a_final_bill():
    final = sample("social")
    assert "mit Ihren nächsten Teilbeträgen. Auf Wunsch zahlen wir es Ihnen aus" in pages(sample("annual"))[0]
    assert "auf Ihr Konto AT" in pages(final)[0]
    assert "Ihre IBAN bekannt" in pages(replace(final, contract=replace(final.contract, iban=None)))[0]


def test_only_a_household_with_an_increase_is_offered_its_old_instalment():
    def offered(name, previous):
        bill = sample(name)
        return "beizubehalten" in text(replace(bill, schedule=replace(bill.schedule, previous=Decimal(previous))))

    assert [offered("annual", 1), offered("annual", 999), offered("interim", 1)] == [True, False, False]


def test_an_agreed_change_is_announced_with_its_date():
    bill = sample("annual")
    product = replace(bill.product, upcoming=((day("2026-01-01"), "Arbeitspreis 15,00 ct/kWh netto"),))
    assert "Ab 01.01.2026: Arbeitspreis 15,00 ct/kWh netto" in text(replace(bill, product=product))


def test_a_part_month_is_not_compared_with_a_whole_one():
    bill = sample("joint")
    late = replace(bill, last_year=None, contract=replace(bill.contract, start=day("2025-12-02")))
    assert "keine vergleichbaren Werte" in text(late)


def test_a_reversal_and_its_successor_name_the_bill_and_the_reason():
    assert "hebt die Rechnung 2025-000001 zur Gänze auf. Grund: Zählerstand berichtigt" in text(sample("reversal"))
    assert "ersetzt die stornierte Rechnung 2025-000001" in text(sample("corrected"))


@pytest.mark.parametrize(("name", "why"), [("reverse_charge", "Steuerschuld geht"), ("small_business", "Z 27 UStG")])
def test_a_credit_note_shows_positive_amounts_and_why_it_has_no_vat(name, why):
    found = text(sample(name))
    assert missing(found, "Gutschrift", "Eingespeist 4.000 kWh", "7,5 ct/kWh", why, "Ihre UID ATU13585627") == []
    assert "−" not in found
    assert "Musterhaushalt" not in found


def test_derivations_stay_off_the_bill():
    bill = sample("gas")
    assert "for clerks" not in text(replace(bill, lines=tuple(replace(line, why="for clerks") for line in bill.lines)))


def test_every_notice_can_be_reworded_and_is_printed_somewhere():
    keys = [key for key in Notices.model_fields if not key.startswith("average") and key != "power_fault_phones"]
    own = settings("[notices]\n" + "".join(f'{key} = "<{key}>"\n' for key in keys))
    documents = [*map(sample, BILLS + LETTERS), sample("last_reminder", level=2, last=False)]
    documents.append(sample("last_reminder", supplied=False))
    said = "".join(repr(compose(document, own)) for document in documents)
    assert missing(said, *(f"<{key}>" for key in keys)) == []


def test_a_supplier_sets_its_own_average_customer_and_a_fault_phone_for_each_grid_area():
    own = settings("""
[notices]
average_household_power = { kwh = 2800 }
average_business_power = { kwh = 12000, label = "Unsere Gewerbekunden" }
power_fault_phones = { wien = "+43 1 000003" }
""")
    assert missing(text(sample("joint"), own), "Ihrer Kundengruppe, pro Jahr 2.800 kWh", "+43 1 000003") == []
    assert missing(text(sample("interim"), own), "Gewerbekunden, pro Jahr 12.000 kWh", "nennen wir Ihnen") == []


def test_a_notice_cannot_be_emptied():
    with pytest.raises(Refused, match=r"notices\.dispute"):
        settings('[notices]\ndispute = " "')


def test_the_bill_prints_its_stored_request_whatever_the_contract_says():
    bill = sample("gas")
    request = Request(amount=Euros("23.71"), due=day("2026-03-01"), others=(FEE,), still_open=(FEE, FEE))
    bill = replace(bill, request=request)
    assert missing(pages(bill)[0], "Bitte überweisen Sie € 23,71 bis 01.03.2026", "außerdem € 10,00 offen") == []
    assert "\nEUR23.71\n" in qr_codes(bill)[0]


@pytest.mark.parametrize(("name", "most"), [("annual", 3), ("second_year", 3), ("colder_year", 3), ("monthly", 2)])
def test_a_plain_bill_is_short(name, most):
    assert len(pages(sample(name))) <= most


@pytest.mark.parametrize("name", ["annual", "gas", "joint", "monthly", "interim", "day_and_night", "small_business"])
def test_no_quantity_or_price_is_padded_with_zeros(name):
    bill = sample(name)
    bill = replace(bill, product=replace(bill.product, formula=""))  # It quotes the price sheet.
    assert re.findall(r",\d*0 (?:kWh|ct|Monat|Jahr|Nm³)|,\d{2,}0\b", text(bill)) == []


def test_the_totals_never_stand_alone_on_a_page():
    bill = sample("gas")
    for count in range(18, 34, 2):
        page = next(
            page
            for page in pages(replace(bill, lines=(*bill.lines, *bill.lines[-1:] * count)))
            if "Summe brutto" in page
        )
        assert missing(page, bill.lines[-1].text, "Summe netto") == []


def test_a_reversal_is_headed_by_the_bills_own_amount():
    # 631.96 less a subsidy of 25.61, against 720.00 in instalments
    first = pages(sample("reversal"))[0]
    assert missing(first, "Stornierte Rechnung € 606,35", "Guthaben von € 113,65 entfällt", "von € 720,00") == []


def test_day_and_night_have_their_own_readings_and_lines():
    phrases = ("Zähler Z-2, Zählwerk Nacht", "10.000 12.000 2.000", "Arbeitspreis Tag", "22:00–06:00 Uhr")
    assert missing(text(sample("day_and_night")), *phrases, "420 kWh hat Ihre Energiegemeinschaft") == []


def test_a_credit_note_taxes_its_base_fee_and_not_the_energy():
    found = text(with_base_fee(sample("reverse_charge")))
    assert missing(found, "7,5 ct 7,5 ct", "Grundpreis −48,00", "Umsatzsteuer 20 % auf € 48,00 −9,60") == []


def test_a_final_bill_promises_no_guarantee_and_names_overpaid_vat_without_a_minus():
    # 3 × 8.00 were paid, and 20 % of 47.38 is 9.48.
    printed = text(sample("social"))
    assert missing(printed, "Letzter Arbeitspreis", "mit den Teilbeträgen bezahlt € 24,00, also € 14,52 zu viel") == []
    assert "Preisgarantie" not in printed


@pytest.mark.parametrize(("edition", "volume"), [(1, "−99.249"), (2, "750")])
def test_a_rollover_s_volume_takes_the_meter_s_digits_from_either_reading(edition, volume):
    # 250 + 100,000 − 99,500 = 750 m³. A bill of edition 1 stays as it was issued.
    bill = sample("gas", edition=edition)
    parts = tuple(replace(part, closing=replace(part.closing, digits=None)) for part in bill.consumption)
    assert missing(text(replace(bill, consumption=parts)), f"99.500 250 {volume} 0,95") == []
