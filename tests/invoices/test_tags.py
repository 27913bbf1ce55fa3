"""What a screen reader finds."""

import pytest

from tests.invoices.reading import image, opened
from tests.invoices.samples import cover, sample

PAINTING = {b"Tj", b"f", b"S", b"Do"}
DOCUMENTS = {
    "bill": lambda: sample("joint"),
    "reminder": lambda: sample("last_reminder"),
    "account": lambda: cover([sample("gas"), sample("day_and_night")]),
}


def walk(element):
    yield element
    for kid in element["/K"]:
        if not isinstance(kid, int) and "/S" in kid.get_object():
            yield from walk(kid.get_object())


def elements(reader):
    return list(walk(reader.root_object["/StructTreeRoot"]["/K"]))


@pytest.mark.parametrize("name", DOCUMENTS)
def test_all_that_is_drawn_is_either_decoration_or_in_the_structure_once(name):
    reader = opened(DOCUMENTS[name](), logo=image("PNG"))
    drawn, claimed = [], []
    for page in reader.pages:
        depth = 0
        for operands, operator in page.get_contents().operations:
            depth += (operator in (b"BMC", b"BDC")) - (operator == b"EMC")
            assert depth == 1 if operator in PAINTING else depth in (0, 1)
            if operator == b"BDC":
                drawn.append((page.indirect_reference.idnum, operands[1]["/MCID"]))
    parents = reader.root_object["/StructTreeRoot"]["/ParentTree"]["/Nums"][1::2]
    by_page = {page.indirect_reference.idnum: parents[page["/StructParents"]] for page in reader.pages}
    for element in elements(reader):
        for kid in element["/K"]:
            if isinstance(kid, int) or "/MCID" in kid.get_object():
                holder, place = (element, kid) if isinstance(kid, int) else (kid, kid["/MCID"])
                claimed.append((holder.raw_get("/Pg").idnum, place))
                assert by_page[claimed[-1][0]][place] == element.indirect_reference
    assert sorted(claimed) == sorted(drawn)


@pytest.mark.parametrize("name", DOCUMENTS)
def test_tables_are_regular_and_headed_and_no_heading_level_is_skipped(name):
    found = elements(opened(DOCUMENTS[name]()))
    tables = [element for element in found if element["/S"] == "/Table"]
    assert tables
    for table in tables:
        head, *rows = ([cell.get_object() for cell in row.get_object()["/K"]] for row in table["/K"])
        assert {cell["/A"]["/Scope"] for cell in head} == {"/Column"}
        assert {(row[0]["/A"]["/Scope"], row[0]["/A"]["/ColSpan"] + len(row) - 1) for row in rows} == {
            ("/Row", len(head))
        }
    levels = [int(element["/S"][2]) for element in found if element["/S"][:2] == "/H"]
    assert all(level <= before + 1 for before, level in zip([0, *levels], levels, strict=False))


def test_it_has_language_and_title_and_its_pictures_have_texts():
    reader = opened(sample("second_year"))
    assert (reader.root_object["/Lang"], reader.root_object["/MarkInfo"]["/Marked"]) == ("de-AT", True)
    assert reader.xmp_metadata.dc_title["x-default"] == "Jahresabrechnung Strom 2026-000042 vom 10.01.2027"
    code, chart, bar, *_ = (element["/Alt"] for element in elements(reader) if element["/S"] == "/Figure")
    assert code.startswith("QR-Code")
    assert chart.startswith("Säulendiagramm, Verbrauch in kWh. Jän 2026: ")
    assert bar == "Ihr Verbrauch 01.01.26–31.12.26: 3.600\xa0kWh"
