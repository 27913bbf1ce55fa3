"""Reads a rendered document back, as a customer's PDF viewer would."""

from functools import cache
from io import BytesIO

from PIL import Image
from pypdf import PdfReader

from invoices.pdf import render
from tests.invoices.samples import SETTINGS


def opened(document, settings=SETTINGS, logo=None):
    return PdfReader(BytesIO(render(document, settings, logo)), strict=True)


def pages(document, settings=SETTINGS):
    """Each page's text, with single spaces for all white space."""
    return _pages(render(document, settings))


@cache
def _pages(pdf):
    return [" ".join(page.extract_text().split()) for page in PdfReader(BytesIO(pdf), strict=True).pages]


def text(document, settings=SETTINGS):
    return " ".join(pages(document, settings))


def image(kind, size=(300, 100), mode="RGB", colour="red"):
    file = BytesIO()
    Image.new(mode, size, colour).save(file, kind)
    return file.getvalue()


def missing(found, *phrases):
    return [phrase for phrase in phrases if phrase not in found]
