"""XML from outside: no DOCTYPE, no entities, no network. Elements are matched by local name, in any namespace."""

import re
from collections.abc import Iterator
from pathlib import Path

from lxml import etree

from billing.messages import msg
from formats.limits import XML_BYTES, check_size, refusal
from formats.text import read_text

Element = etree._Element
_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*\?>")
_LATIN = re.compile(rb"""<\?xml[^>]*encoding=["'](ISO-8859-\d+)""", re.IGNORECASE)


def parse(path: Path, name: str | None = None, limit: int = XML_BYTES) -> Element:
    """The root element. `name` is what messages call the file."""
    name = name or str(path)
    check_size(path, limit, name)
    # Editors save in another encoding and leave the declaration as it was, so the bytes decide.
    text = _DECLARATION.sub(r"\1", _text(path, limit, name))
    if (found := text.find("<!DOCTYPE")) >= 0:
        raise refusal(name, msg("XML with a DOCTYPE is not accepted."), text.count("\n", 0, found) + 1)
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True, remove_pis=True
    )
    try:
        return etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        raise refusal(name, msg("this is not well-formed XML: {msg}.", msg=error.msg), error.lineno) from None


def _text(path: Path, limit: int, name: str) -> str:
    data = path.read_bytes()
    if declared := _LATIN.match(data):
        for encoding in ("utf-8", declared[1].decode()):
            try:
                return data.decode(encoding)
            except (UnicodeError, LookupError):
                continue
    return read_text(path, limit, name)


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
