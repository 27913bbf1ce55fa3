"""XML from outside: no DOCTYPE, no entities, no network. Elements are matched by local name, in any namespace."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from lxml import etree

from billing.messages import msg
from formats.limits import XML_BYTES, XML_NODES, check_size, refusal
from formats.text import encoding_of, opened

Element = etree._Element
_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*\?>")
_LATIN = re.compile(rb"""<\?xml[^>]*encoding=["'](ISO-8859-(?:[1-9]|1[013-6]))["']""", re.IGNORECASE)
_DOCTYPE = "<!DOCTYPE"
_ROOT = re.compile(r"<(?:[\w.-]+:)?([\w.-]+)")
_BLOCK = 1 << 18


def blocks(path: Path, name: str) -> Iterator[bytes]:
    """A document as UTF-8, a piece at a time. One that is too large or has a DOCTYPE anywhere is refused."""
    check_size(path, XML_BYTES, name)
    # Editors save in another encoding and leave the declaration as it was, so the bytes decide.
    encoding, lines, tail = encoding_of(path, name), 1, ""
    with path.open("rb") as raw:
        if not encoding.startswith("utf") and (declared := _LATIN.match(raw.read(200))):
            encoding = declared[1].decode()
    with opened(path, encoding, name) as file:
        block = _DECLARATION.sub(r"\1", file.read(_BLOCK).lstrip("\ufeff"))
        while block:
            if (found := (tail + block).find(_DOCTYPE)) >= 0:
                line = lines + block.count("\n", 0, max(found - len(tail), 0))
                raise refusal(name, msg("XML with a DOCTYPE is not accepted."), line)
            yield block.encode()
            lines, tail, block = lines + block.count("\n"), block[-len(_DOCTYPE) :], file.read(_BLOCK)


def parse(path: Path, name: str | None = None) -> Element:
    """The root element. `name` is what messages call the file."""
    name, nodes = name or str(path), 0
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True, remove_pis=True
    )
    try:
        for block in blocks(path, name):
            if (nodes := nodes + block.count(b"<") - block.count(b"</") + block.count(b"=")) > XML_NODES:
                raise refusal(
                    name,
                    msg("the file is past the limit of {most:,} elements and attributes. Split it.", most=XML_NODES),
                )
            parser.feed(block)
        return parser.close()
    except etree.XMLSyntaxError as error:
        raise refusal(name, msg("this is not well-formed XML: {msg}.", msg=error.msg), error.lineno) from None


def opening(path: Path, name: str) -> list[str]:
    """The local names of the first elements, which tell what kind of document it is."""
    head = next(blocks(path, name), b"").decode()
    return [found[1] for found in islice(_ROOT.finditer(re.sub(r"(?s)<!--.*?(-->|\Z)", "", head)), 5)]


def local_name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def line_of(element: Element) -> int:
    line: object = element.sourceline
    return line if isinstance(line, int) else 0


def children(element: Element, path: str) -> Iterator[Element]:
    """The elements at a path of local names, such as "Period/Point"."""
    return iter(element.findall("/".join(f"{{*}}{step}" for step in path.split("/"))))


def child(element: Element, path: str) -> Element | None:
    return next(children(element, path), None)


def text_at(element: Element, path: str) -> str:
    """The trimmed text of the first element at a path, or "" if there is none."""
    found = child(element, path)
    return "" if found is None else (found.text or "").strip()
