"""Bills and letters as PDF. The same document, settings and logo always give the same bytes."""

import zlib
from collections.abc import Iterable, Sequence
from html import escape

from billing.documents.kinds import Document
from billing.supplier.settings import Settings
from invoices.colours import palette
from invoices.content import compose
from invoices.content.blocks import Content
from invoices.pdf import fonts, tags
from invoices.pdf.file import File, stream, string
from invoices.pdf.logo import check_logo, pixels, placed
from invoices.pdf.pages import PAGE, pages

__all__ = ["check_logo", "render"]

_METADATA = (
    '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?><x:xmpmeta xmlns:x="adobe:ns:meta/">'
    '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    '<rdf:Description rdf:about="" xmlns:dc="http://purl.org/dc/elements/1.1/">'
    '<dc:title><rdf:Alt><rdf:li xml:lang="x-default">{}</rdf:li></rdf:Alt></dc:title>'
    '</rdf:Description></rdf:RDF></x:xmpmeta><?xpacket end="r"?>'
)


def render(document: Document, settings: Settings, logo: bytes | None = None) -> bytes:
    contents, is_tagged = compose(document, settings), document.edition > 1
    drawn, starts = pages(contents, palette(settings.colour), has_logo=bool(logo))
    if logo:
        drawn[0] = tags.figure(settings.name, placed(logo)) + drawn[0]
    if is_tagged:
        codes, file = tags.with_tags(drawn)
        extras = f"/StructTreeRoot {tags.ROOT} 0 R/MarkInfo<</Marked true>>"
    else:
        codes, file, extras = map(tags.without_tags, drawn), File(len(drawn) + 1, {tags.ROOT: b"null"}, {}), ""
    # Most documents are small and many, so time counts. An account's can be large, and must fit into an e-mail.
    level = 6 if len(contents) > 1 else 1
    tree = _page_tree(file, codes, fonts.embed(file, drawn), logo, is_tagged, level)
    if len(contents) > 1:
        extras += f"/Outlines {_bookmarks(file, contents, starts)}"
    title = contents[0].running_head
    packet = _METADATA.format(escape("".join(filter(str.isprintable, title)))).encode()
    metadata = file.add(b"<</Type/Metadata/Subtype/XML/Length %d>>\nstream\n%b\nendstream" % (len(packet), packet))
    root = f"/Pages {tree}/Lang(de-AT)/Metadata {metadata}/ViewerPreferences<</DisplayDocTitle true>>{extras}"
    info = (
        f"<</Title{string(title)}/Author{string(settings.name)}/Subject{string(contents[0].subtitle)}"
        f"/Creator(teilbetrag)/CreationDate(D:{document.issued:%Y%m%d})>>"
    )
    return file.finished(file.add(f"<</Type/Catalog{root}>>"), file.add(info))


def _page_tree(
    file: File, codes: Iterable[str], font_list: str, logo: bytes | None, is_tagged: bool, level: int
) -> str:
    tree, kids, image = file.number(), [], ""
    if logo:
        width, height, data = pixels(logo)
        entries = f"/Type/XObject/Subtype/Image/Width {width}/Height {height}/ColorSpace/DeviceRGB/BitsPerComponent 8"
        image = f"/XObject<</FormXob.logo {file.add(stream(data, entries))}>>"
    for index, code in enumerate(codes):
        # The first and last line do nothing. Pages of edition 1 were issued with them.
        content = file.add(stream(zlib.compress(f"1 0 0 1 0 0 cm \n{code}\n \n".encode(), level)))
        structure = f"/StructParents {index}/Tabs/S" if is_tagged else ""
        page = (
            f"<</Type/Page/Parent {tree} 0 R/MediaBox[0 0 {PAGE[0]:.4f} {PAGE[1]:.4f}]"
            f"/Resources<</Font {font_list}{'' if index else image}>>/Contents {content}{structure}>>"
        )
        kids.append(file.put(tags.FIRST_PAGE + index, page))
    return file.put(tree, f"<</Type/Pages/Count {len(kids)}/Kids[{' '.join(kids)}]>>")


def _bookmarks(file: File, contents: Sequence[Content], starts: Sequence[int]) -> str:
    """One for each part of an account's document."""
    top, first, *_, last = (file.number() for _ in range(len(contents) + 1))
    for number, (content, start) in enumerate(zip(contents, starts, strict=True), first):
        links = f"/Prev {number - 1} 0 R" * (number > first) + f"/Next {number + 1} 0 R" * (number < last)
        page = tags.FIRST_PAGE + start
        file.put(number, f"<</Title{string(content.running_head)}/Parent {top} 0 R{links}/Dest[{page} 0 R/Fit]>>")
    return file.put(top, f"<</Type/Outlines/First {first} 0 R/Last {last} 0 R/Count {len(contents)}>>")
