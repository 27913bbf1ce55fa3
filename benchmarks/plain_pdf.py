"""The peer for PDF speed: the same content as `invoices.pdf`, set the usual way.

That is platypus paragraphs and tables, reportlab's charts and QR widget, and the same two fonts. Styles and fonts are
set up once, and the pages are built in one pass, so it numbers them without their total.
"""

from collections.abc import Callable, Iterator, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import font_source_sans_pro
from reportlab.graphics.barcode.qr import QrCodeWidget
from reportlab.graphics.charts.barcharts import HorizontalBarChart, VerticalBarChart
from reportlab.graphics.charts.linecharts import HorizontalLineChart
from reportlab.graphics.charts.piecharts import Pie
from reportlab.graphics.shapes import Drawing
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import PageBreak, Paragraph, SimpleDocTemplate, Table

from billing.documents.kinds import Document
from billing.supplier.settings import Settings
from invoices import german
from invoices.content import blocks, compose

REGULAR, BOLD = "SourceSansPro-Regular", "SourceSansPro-Semibold"
for _name in (REGULAR, BOLD):
    pdfmetrics.registerFont(TTFont(_name, str(Path(font_source_sans_pro.font_directory, f"{_name}.ttf"))))

WIDTH = 470
BODY = ParagraphStyle("body", fontName=REGULAR, fontSize=9, leading=11.5, spaceBefore=4)
SMALL = ParagraphStyle("small", BODY, fontSize=7.5, leading=9.5)
STRONG = ParagraphStyle("strong", BODY, fontName=BOLD, spaceBefore=8)
LARGE = ParagraphStyle("large", STRONG, fontSize=16, leading=20)
GRID: list[Any] = [("FONT", (0, 0), (-1, -1), REGULAR, 8.5), ("VALIGN", (0, 0), (-1, -1), "TOP")]


def render(bill: Document, settings: Settings) -> bytes:
    [letter] = compose(bill, settings)
    address = [_text(line) for line in (letter.return_address, letter.dispatch, *letter.recipient)]
    story = [
        _columns([_text(letter.sender, LARGE)], [_text(line, SMALL) for line in letter.service]),
        _columns(address, [Table(letter.references, style=GRID)]),
        _text(letter.title, LARGE),
        _text(letter.subtitle),
        *(flowable for block in letter.blocks for flowable in _flowables(block)),
    ]

    def margins(canvas: Any, template: Any) -> None:
        canvas.setFont(REGULAR, 7)
        canvas.drawString(62, 810, f"{letter.sender} · {letter.running_head} · Seite {template.page}")
        for column, lines in enumerate(letter.footer):
            for row, line in enumerate(lines):
                canvas.drawString(62 + 160 * column, 45 - 9 * row, line)

    file = BytesIO()
    template = SimpleDocTemplate(file, pagesize=A4, leftMargin=56, rightMargin=56, topMargin=45, invariant=1)
    template.build(story, onFirstPage=margins, onLaterPages=margins)
    return file.getvalue()


def _text(text: str, style: ParagraphStyle = BODY) -> Paragraph:
    return Paragraph(escape(text).replace("\n\n", "<br/>"), style)


def _columns(*cells: Sequence[Any]) -> Table:
    return Table([list(cells)], WIDTH / len(cells), style=GRID)


def _flowables(block: blocks.Block) -> Iterator[Any]:
    match block:
        case blocks.Part():
            yield from [PageBreak()] * block.after_cover
            yield _text(block.text, LARGE)
        case blocks.Heading():
            yield _text(block.text, STRONG)
        case blocks.Text():
            yield _text(block.text, SMALL if block.small else BODY)
        case blocks.Alert() | blocks.Banner():
            yield from (_text(block.title, STRONG), _text(block.text))
        case blocks.Facts():
            yield Table(list(zip(*block.pairs, strict=True)), style=GRID)
        case blocks.Terms():
            yield Table([(label, _text(text)) for label, text in block.pairs], (110, WIDTH - 110), style=GRID)
        case blocks.Notes():
            half = (len(block.pairs) + 1) // 2
            sides = block.pairs[:half], block.pairs[half:]
            yield _columns(*([_text(f"{label}: {text}", SMALL) for label, text in side] for side in sides))
        case blocks.Beside():
            yield _columns(*([_table(one)] for one in block.tables))
        case blocks.Cards():
            yield _columns(*([_text(each.label), _text(each.figure, LARGE), _text(each.text)] for each in block.cards))
        case _:
            yield _LARGER[type(block)](block)


def _payment(block: blocks.Payment) -> Table:
    words: list[Any] = [_text(block.title, STRONG), _text(block.text)]
    if block.pairs:
        words.append(Table(block.pairs, style=GRID))
    code = Drawing(80, 80, QrCodeWidget(block.qr, barLevel="M", barWidth=80, barHeight=80)) if block.qr else ""
    return Table([[words, code]], (WIDTH - 90, 90), style=GRID)


def _table(block: blocks.Table) -> Table:
    rows = [block.head]
    style: list[Any] = [*GRID, ("ALIGN", (1, 0), (-1, -1), "RIGHT"), ("LINEBELOW", (0, 0), (-1, -1), 0.3, "grey")]
    for row in block.rows:
        if row.role is not blocks.Role.ITEM:
            style.append(("FONT", (0, len(rows)), (-1, len(rows)), BOLD, 8.5))
        first: Any = _text(row.cells[0]) if len(row.cells[0]) > 40 else row.cells[0]
        rows.append((first, *[""] * (len(block.head) - len(row.cells)), *row.cells[1:]))
        if row.note:
            style.append(("SPAN", (0, len(rows)), (-1, len(rows))))
            rows.append((row.note, *[""] * (len(block.head) - 1)))
    return Table(rows, style=style, repeatRows=1)


def _placed(chart: Any, box: tuple[int, int, int, int], data: list[list[float]], names: list[str]) -> Any:
    chart.x, chart.y, chart.width, chart.height = box
    chart.data, chart.categoryAxis.categoryNames, chart.valueAxis.visible = data, names, False
    chart.categoryAxis.labels.fontName = REGULAR
    return chart


def _chart(block: blocks.Chart) -> Drawing:
    months = block.months
    series = [[float(month.kwh) for month in months]]
    if any(month.year_before for month in months):
        series.append([float(month.year_before or 0) for month in months])
    columns = _placed(VerticalBarChart(), (0, 20, WIDTH, 60), series, [month.name for month in months])
    columns.barLabelFormat, columns.barLabels.fontName, columns.valueAxis.valueMin = "%.0f", REGULAR, 0
    line = _placed(HorizontalLineChart(), (0, 100, WIDTH, 30), [[float(month.price) for month in months]], [])
    line.lineLabelFormat, line.lineLabels.fontName = "%.2f", REGULAR
    return Drawing(WIDTH, 150, columns, line) if block.price else Drawing(WIDTH, 100, columns)


def _bars(block: blocks.Bars) -> Drawing:
    names = [f"{bar.label}: {german.kwh(bar.kwh, 0)}" for bar in block.bars]
    chart = _placed(HorizontalBarChart(), (250, 0, 200, 26), [[float(bar.kwh) for bar in block.bars]], names)
    chart.valueAxis.valueMin = 0
    return Drawing(WIDTH, 30, chart)


def _rings(block: blocks.Rings) -> Table:
    cells = []
    for ring in block.rings:
        pie: Any = Pie()
        shares = [float(share) for _, share in ring.shares]
        pie.x, pie.y, pie.width, pie.height, pie.data = 0, 0, 36, 36, [*shares, max(100 - sum(shares), 0)]
        legend = (_text(f"{german.percent(share, 2)} {name}", SMALL) for name, share in ring.shares)
        cells.append([_text(ring.title, SMALL), Drawing(40, 40, pie), *legend])
    return _columns(*cells)


_LARGER: dict[type, Callable[[Any], Any]] = {
    blocks.Payment: _payment,
    blocks.Table: _table,
    blocks.Chart: _chart,
    blocks.Bars: _bars,
    blocks.Rings: _rings,
}
