"""A list is declared by its headings and its rows. This pages it, filters it, and downloads it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from anyascii import anyascii
from flask import Blueprint, g, render_template, request, url_for
from flask.typing import ResponseReturnValue

from backoffice.web import downloads, fields, forms, wording
from backoffice.web.fields import Field
from backoffice.web.outcome import Link, Noted, Table

PAGE = 50
TEXT = Field("q", "Enthält")
Row = Sequence[object]
T = TypeVar("T")


@dataclass(frozen=True)
class Listing:
    title: str
    lead: str
    headings: str
    rows: Callable[..., Iterable[Row]]
    """It gets the parts of the address and the filters by name, and should be lazy."""
    filters: Sequence[Field] | Callable[[], Sequence[Field]] = ()
    """Unless `TEXT` is among them, the rows are searched here."""
    links: Sequence[Link] = ()
    empty: str = "Nichts."
    file: Callable[..., bytes] | None = None
    """A download with more columns than the page has."""


def fetched(fetch: Callable[[int, int], Sequence[T]]) -> Iterator[T]:
    """All that a job hands out by offset and limit, as far as it is read."""
    offset, limit = 0, PAGE + 1
    while True:
        yield from (found := fetch(offset, limit))
        if len(found) < limit:
            return
        offset, limit = offset + limit, min(limit * 4, 5000)


def _words(value: object) -> str:
    if isinstance(value, Noted | list):
        return " ".join(map(_words, value))
    return value.text if isinstance(value, Link) else wording.cell(value)


def _containing(rows: Iterable[Row], text: str) -> Iterator[Row]:
    wanted = anyascii(text).lower().split()
    for row in rows:
        own = anyascii(" ".join(map(_words, row))).lower() if wanted else ""
        if all(word in own for word in wanted):
            yield row


def show(listing: Listing, name: str, /, **parts: Any) -> ResponseReturnValue:
    own = listing.filters() if callable(listing.filters) else listing.filters
    shown = [TEXT, *(one for one in own if one is not TEXT)]
    values, errors = fields.read(shown, request.args)
    text = "" if TEXT in own else values.pop("q", "")
    page = min(max(request.args.get("seite", 1, int), 1), 10**6)
    with forms.or_not_found():
        if "csv" in request.args and listing.file and not errors:
            return downloads.of_bytes(listing.file(**parts, **values), f"{name}-{g.on}.csv")
        rows = iter(()) if errors else _containing(listing.rows(**parts, **values), text)
        if "csv" in request.args and not errors:
            return downloads.table(f"{name}-{g.on}", listing.headings, rows)
        found = list(islice(rows, (page - 1) * PAGE, page * PAGE + 1))
    kept: dict[str, Any] = parts | {one.name: request.args[one.name] for one in shown if request.args.get(one.name)}
    return render_template(
        "list.html",
        listing=listing,
        parts=parts,
        title=listing.title.format(**parts),
        fields=shown,
        errors=errors,
        table=Table("", listing.headings, found[:PAGE], empty="Nichts gefunden." if kept != parts else listing.empty),
        first=(page - 1) * PAGE + 1,
        previous=page > 1 and url_for(request.endpoint or "", seite=page - 1, **kept),
        following=len(found) > PAGE and url_for(request.endpoint or "", seite=page + 1, **kept),
        download=url_for(request.endpoint or "", csv=1, **kept),
    )


def add(pages: Blueprint, rule: str, name: str, listing: Listing) -> None:
    file = rule.strip("/").split("/<")[0].split("/")[-1]
    pages.add_url_rule(rule, name, lambda **parts: show(listing, file, **parts))
