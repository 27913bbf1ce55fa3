"""Fonts, flow, logo and colour, whatever a document says."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
import segno
from msgspec.structs import replace

from billing.contracts.contract import Address
from billing.pricing.lines import Line, LineKind, Unit
from invoices.colours import palette
from invoices.pdf import check_logo, render
from invoices.pdf.fonts import typeset, wrap
from invoices.pdf.qr import modules
from tests.builders import settings
from tests.invoices.reading import image, opened, pages, text
from tests.invoices.samples import BILLS, LETTERS, SETTINGS, sample

MM = 72 / 25.4


def addressed(name, document="plan"):
    bill = sample(document)
    return replace(bill, contract=replace(bill.contract, customer=replace(bill.contract.customer, name=name)))


def placed(page):
    """Each piece of text with its distance from the sheet's left and top edges, in mm."""
    found, origins = [], [(0, 0)]
    for operands, operator in page.get_contents().operations:
        if operator == b"q":
            origins.append(origins[-1])
        elif operator == b"Q":
            origins.pop()
        elif operator == b"cm":
            origins[-1] = (origins[-1][0] + operands[4], origins[-1][1] + operands[5])
        elif operator == b"Td":
            x, y = (origins[-1][0] + operands[0]) / MM, 297 - (origins[-1][1] + operands[1]) / MM
        elif operator == b"Tj":
            found.append((operands[0].original_bytes.decode("latin-1").strip(), x, y))
    return found


@pytest.mark.parametrize("name", BILLS + LETTERS)
def test_every_page_is_a4_and_numbered_and_its_fonts_are_embedded(name):
    found = opened(sample(name)).pages
    for number, (page, words) in enumerate(zip(found, pages(sample(name)), strict=True), 1):
        assert [round(side / MM) for side in page.mediabox.upper_right] == [210, 297]
        assert f"Seite {number} von {len(found)}" in words
        assert all("/FontFile2" in font["/FontDescriptor"] for font in page["/Resources"]["/Font"].values())
        assert "[U+" not in words


@pytest.mark.parametrize("name", ["Dvořák Şule Győző Łukasz Đorđević", "Пётр Νίκος Nguyễn", "<b>A & B</b> (x) \\ Tj"])
def test_a_name_is_printed_as_it_is_written(name):
    assert name in pages(addressed(name))[0]


def test_accents_typed_apart_are_joined():
    assert "Dvořák" in pages(addressed("Dvor\u030ca\u0301k"))[0]


def test_a_character_without_a_glyph_is_spelled_out():
    assert "Li [U+674E] [U+1F600]" in pages(addressed("Li 李 😀"))[0]


@pytest.mark.parametrize("name", ["Muster", "Muster " * 28], ids=["short", "long"])
def test_the_address_and_nothing_else_shows_in_the_window(name):
    shown = [
        words for words, x, y in placed(opened(addressed(name, "last_reminder")).pages[0]) if x < 110 and 45 < y < 99
    ]
    assert shown[1] == "EINSCHREIBEN"
    assert " ".join(shown[2:]).split() == f"{name} Musterweg 1 4020 Linz".split()


def test_a_word_longer_than_the_line_is_broken_and_loses_nothing():
    lines = wrap("vor " + "Donau" * 60 + " nach", False, 10, 100)
    assert "".join(lines).replace(" ", "") == "vor" + "Donau" * 60 + "nach"
    assert max(typeset(line, False, 10)[0] for line in lines) <= 100.001


def test_a_long_table_flows_and_repeats_its_heading():
    bill = sample("gas")
    lines = [
        Line(LineKind.GRID, f"Posten {number}.", bill.period, Decimal(1), Unit.PIECE, Decimal(2), Decimal("2.00"))
        for number in range(150)
    ]
    found = [page for page in pages(replace(bill, lines=(*bill.lines, *lines))) if "Posten" in page]
    assert len(found) >= 3
    assert all("Position Zeitraum" in page for page in found)
    assert all("".join(found).count(f"Posten {number}.") == 1 for number in range(150))


def test_the_longest_texts_stay_on_the_sheet():
    long = "Wortungetüm" * 18
    bill = addressed(long, "annual")
    far = Address(long, "4020", long)
    bill = replace(bill, contract=replace(bill.contract, address=far, site=far), corrects="1", reason="Grund " * 3000)
    own = SETTINGS.model_copy(update=dict.fromkeys(("name", "street", "city", "seat", "website", "phone"), long))
    places = [place for page in opened(bill, own).pages for place in placed(page)]
    assert all(24 < x < 193 and 10 < y < 290 for _, x, y in places)
    assert sum(words.count("Grund ") + words.endswith("Grund") for words, _, _ in places) == 3000


def test_a_document_gives_the_same_bytes_in_a_fresh_process_and_after_others():
    bill, logo = addressed("Győző", "joint"), image("PNG")
    render(addressed("Şule Dvořák"), settings('colour = "#ff0000"'))
    script = "import sys, pickle, invoices.pdf as p; sys.stdout.buffer.write(p.render(*pickle.load(sys.stdin.buffer)))"
    fresh = subprocess.run(
        [sys.executable, "-c", script],
        input=pickle.dumps((bill, SETTINGS, logo)),
        env=os.environ | {"PYTHONHASHSEED": "7", "SOURCE_DATE_EPOCH": "1700000000", "TZ": "Asia/Tokyo"},
        capture_output=True,
        check=True,
    )
    assert render(bill, SETTINGS, logo) == fresh.stdout


def test_threads_do_not_disturb_each_other():
    bills = [addressed(name) for name in ("Ώ", "Ж", "ễ", "ŋ", "ǔ", "ḏ")]
    with ThreadPoolExecutor(6) as pool:
        at_once = list(pool.map(lambda bill: render(bill, SETTINGS), bills))
    assert at_once == [render(bill, SETTINGS) for bill in bills]


@pytest.mark.parametrize(
    ("logo", "colour"),
    [
        (image("PNG"), (255, 0, 0)),
        (image("PNG", mode="RGBA", colour=(0, 0, 0, 0)), (255, 255, 255)),
        (image("PNG", mode="I;16", colour=128 * 257), (128, 128, 128)),
        (image("JPEG", (2000, 500), "CMYK", (0, 0, 0, 255)), (0, 0, 0)),
    ],
    ids=["plain", "transparent", "16-bit", "cmyk"],
)
def test_the_logo_is_on_the_first_page_in_its_own_colours(logo, colour):
    first, *others = opened(sample("annual"), logo=logo).pages
    assert [each.image.getpixel((5, 5)) for each in first.images] == [colour]
    assert not any(page.images for page in others)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "not a readable"),
        (b"<svg/>", "not a readable"),
        (image("GIF"), "not a readable"),
        (image("PNG")[:-60], "not a readable"),
        (image("PNG", (1, 1)), "16 to 6000 pixels"),
        (image("PNG", (7000, 20)), "16 to 6000 pixels"),
        (image("PNG") + bytes(5_000_000), "larger than 5 MB"),
    ],
    ids=["empty", "svg", "gif", "cut off", "tiny", "wide", "heavy"],
)
def test_an_unusable_logo_is_refused_with_the_cause(data, cause):
    with pytest.raises(ValueError, match=cause):
        check_logo(data)


@pytest.mark.parametrize("colour", ["#ffffff", "#ffe600", "#9fd8ff", "#ff0000", "#777777", "#14586b", "#000000"])
def test_text_stays_readable_in_any_colour(colour):
    def luminance(rgb):
        linear = [
            value / 12.92 if value <= 0.04045 else ((value + 0.055) / 1.055) ** 2.4 for value in map(float, rgb.split())
        ]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05

    colours = palette(colour)
    for pair in ((colours.ink, "1 1 1"), (colours.ink, colours.tint), (colours.on_fill, colours.fill)):
        dark, light = sorted(map(luminance, pair))
        assert light / dark >= 4.5


def test_a_year_without_consumption_has_a_bill_too():
    bill = sample("annual")
    lines = tuple(replace(line, quantity=Decimal(0), amount=Decimal("0.00")) for line in bill.lines)
    assert "Verbrauch 0 kWh" in text(replace(bill, lines=lines, kwh=Decimal(0), annual_kwh=Decimal(0)))


def test_a_qr_code_derived_from_an_earlier_one_is_the_one_that_segno_encodes():
    for amount, number in (("10.00", "022026000042"), ("97.35", "682027314159"), ("1234.56", "682027314159")):
        payload = f"BCD\n002\n1\nSCT\n\nGrün GmbH\n{SETTINGS.iban}\nEUR{amount}\n\nRF{number}".encode()
        matrix = segno.make_qr(payload, error="m", mode="byte", mask=2, boost_error=False).matrix
        assert modules(payload) == ["".join(map(str, row)) for row in matrix]
