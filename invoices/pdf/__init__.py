"""Bills and letters as PDF. The same document, settings and logo always give the same bytes."""

from hashlib import md5
from typing import Any

from reportlab.pdfbase.pdfdoc import PDFZCompress
from reportlab.pdfgen.canvas import Canvas

from billing.documents.kinds import Document
from billing.supplier.settings import Settings
from invoices.content import compose
from invoices.pdf import fonts, pen
from invoices.pdf.colours import palette
from invoices.pdf.logo import check_logo, pixels
from invoices.pdf.pages import LOGO, MARGIN, PAGE, pages

__all__ = ["check_logo", "render"]


def render(document: Document, settings: Settings, logo: bytes | None = None) -> bytes:
    letters = compose(document, settings)
    letter, colours = letters[0], palette(settings.colour)
    drawn = [page for one in letters for page in pages(one, colours, has_logo=bool(logo) and one is letter)]
    canvas: Any = Canvas(
        "", PAGE, pageCompression=0, invariant=1, initialFontName=fonts.font(False).ttf.fontName, lang="de-AT"
    )
    canvas.setTitle(letter.running_head)
    canvas.setAuthor(settings.name)
    canvas.setSubject(letter.subtitle)
    canvas.setCreator("teilbetrag")
    canvas.setDateFormatter(lambda *_: f"D:{document.issued:%Y%m%d}")
    if logo:
        _draw_logo(canvas, logo)
    for page in drawn:
        canvas.addLiteral(pen.moved(MARGIN, -PAGE[1], page))
        canvas.showPage()
    code, file = "".join(drawn), canvas._doc
    fonts.embed(file, code)
    file.defaultStreamFilters = [PDFZCompress]  # The canvas's own compression adds ASCII85, a quarter more bytes.
    file.signature = md5(code.encode(), usedforsecurity=False)  # The file's ID, which otherwise depends on a clock.
    return bytes(canvas.getpdfdata())


def _draw_logo(canvas: Any, logo: bytes) -> None:
    width, height, data = pixels(logo)
    image = fonts.deflated(
        data, Type="/XObject", Subtype="/Image", Width=width, Height=height, ColorSpace="/DeviceRGB", BitsPerComponent=8
    )
    canvas._doc.addForm("logo", image)
    left, top, most_width, most_height = LOGO
    scale = min(most_width / width, most_height / height)
    canvas.saveState()
    canvas.translate(left, PAGE[1] - top - (most_height + height * scale) / 2)
    canvas.scale(width * scale, height * scale)
    canvas.doForm("logo")
    canvas.restoreState()
