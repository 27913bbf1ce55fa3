"""Made-up documents of every kind as release 1.0.0 stored them, with the fingerprints of the pages that it drew."""

import json
import lzma
from pathlib import Path

import msgspec
import pytest

from billing import messages
from billing.documents.kinds import Document
from invoices.pdf import render
from tests.invoices.reading import image
from tests.invoices.samples import SETTINGS
from tests.released import fingerprint

ISSUED = json.loads(lzma.decompress(Path(__file__).with_name("first_edition.json.xz").read_bytes()))


@pytest.mark.parametrize("name", ISSUED)
def test_a_document_of_the_first_edition_keeps_its_pages(name):
    stored = ISSUED[name]
    document = msgspec.convert(
        stored["document"] | {"edition": 1}, Document, dec_hook=lambda _, plain: messages.unpack(plain)
    )
    drawn = [fingerprint(render(document, SETTINGS, logo)) for logo in (None, image("PNG", (301, 77)))]
    assert drawn == [stored["pages"], stored["with_logo"]]
