"""A table's columns, and where a header has them."""

from collections.abc import Sequence
from typing import NamedTuple

from formats.tables import headings
from formats.tables.grid import Cells
from formats.tables.kinds import IDENTIFIER, TEXT, Kind, folded

_SOUGHT = ("from", "end")
_POSTCODE_AND_CITY = {"plzort", "plzundort", "postleitzahlort", "postleitzahlundort"}


class Part(NamedTuple):
    """A column whose cell is joined to that of another."""

    headings: Sequence[str]
    form: str
    """Such as "{part} {whole}"."""
    alone: bool = False
    """It may stand in for an empty whole."""
    adjacent: Sequence[str] = ()
    """Headings that name it only right after the whole or another part. Elsewhere, "Nr." counts the rows."""


NAME_PARTS = (
    Part(("Vorname", "Vornamen", "Vorn.", "first name"), "{part} {whole}"),
    Part(("Titel", "akad. Titel", "akad. Grad", "Titel vorangestellt"), "{part} {whole}"),
    Part(("Name 2", "Namenszusatz"), "{whole} {part}"),
    Part(("Titel nachgestellt",), "{whole}, {part}"),
    Part(("Firma", "Firmenname", "Firmenwortlaut", "company"), "{part}, {whole}", alone=True),
)


def street_parts(*prefixes: str) -> tuple[Part, ...]:
    """They give Musterweg 12a/2/4. With a prefix such as "Anlage", each heading begins with it."""
    forms = (
        (("Hausnummer", "Hausnr", "HNr", "house number"), "{whole} {part}"),
        (("Hausnummernzusatz", "Hausnummer Zusatz", "Hausnr Zusatz"), "{whole}{part}"),
        (("Stiege", "Stg"), "{whole}/{part}"),
        (("Stock", "Stockwerk", "Etage"), "{whole}/{part}. Stock"),
        (("Tür", "Türnummer", "Türnr", "Top", "Top Nr", "Tür/Top", "Stiege/Tür", "door"), "{whole}/{part}"),
        (("Wohnung", "Wohnungsnummer", "Wohnungsnr"), "{whole}/{part}"),
        (("Adresszusatz",), "{whole}, {part}"),
    )
    adjacent = {"Hausnummer": ("Nr", "Nummer", "Haus", "ON"), "Adresszusatz": ("Zusatz",)}
    return tuple(
        Part(
            [f"{prefix} {word}" for prefix in prefixes or [""] for word in words],
            form,
            adjacent=adjacent.get(words[0], ()),
        )
        for words, form in forms
    )


class Column(NamedTuple):
    name: str
    kind: Kind = TEXT
    required: bool = True
    aliases: Sequence[str] = ()
    sparse: bool = False
    """A required column whose cells may be empty, or hold a placeholder."""
    parts: Sequence[Part] = ()
    """In the order in which they are joined."""


class Names:
    """A column's own names win over those that it shares with other tables."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.own = {folded(alias): column.name for column in columns for alias in column.aliases}
        self.own |= {folded(column.name): column.name for column in columns}
        # An optional column is not guessed at: "Gemeinde-Nr." is no municipality.
        sought = [
            column for column in columns if column.required or column.kind is IDENTIFIER or column.name in _SOUGHT
        ]
        self._shared = {word: column.name for column in sought for word in headings.words_for(column.name)}
        self._shared |= {word: name for word, name in self.own.items() if name in {column.name for column in sought}}
        self._parts = {
            folded(word): (column.name, rank)
            for column in columns
            for rank, part in enumerate(column.parts)
            for word in part.headings
        }

    def places(self, cells: Cells) -> dict[str, list[int]]:
        """For each column that is found, the places that name it."""
        own, shared = dict[str, list[int]](), dict[str, list[int]]()
        for index, cell in enumerate(cells):
            if not cell or self.part(cell):
                continue
            if name := self.own.get(folded(cell[:200])) or self.own.get(headings.bare(cell)):
                own.setdefault(name, []).append(index)
            elif folded(cell[:200]) in _POSTCODE_AND_CITY and "postcode" in self.own:
                shared |= {"postcode": [index], "city": [index]}
            elif words := self._shared.keys() & {headings.bare(cell), *headings.stems(cell)}:
                shared.setdefault(self._shared[max(words)], []).append(index)
        return shared | own

    def part(self, heading: str) -> tuple[str, int] | None:
        """The column that it is a part of, and which part."""
        word = folded(heading[:200])
        return None if word in self.own else self._parts.get(word)
