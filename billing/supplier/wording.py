"""The wording of letters, by topic. The supplier's file can replace any part of it, under [letters.TOPIC]."""

import re
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from tomllib import loads
from typing import NamedTuple

from billing.errors import Invalid, suggestion
from billing.messages import msg
from billing.supplier.notices import Notice
from billing.toml import Part, Words, parse

_FOLDER = files("billing") / "data" / "letters"
_EARLIER = "document-edition-"


class Wording(Part):
    """A {name} stands for a value of the letter. In the text, an empty line starts a new paragraph."""

    title: Words | None = None
    lead: Notice | None = None
    text: Notice | None = None


class Shipped(Wording):
    more: tuple[str, ...] = ()
    """Values that it does not use, and that a supplier may."""

    def values(self) -> set[str]:
        return {*re.findall(r"\{(\w+)\}", f"{self.title} {self.lead} {self.text}"), *self.more}


class Filled(NamedTuple):
    title: str
    lead: str
    paragraphs: tuple[str, ...]


@cache
def shipped_wording(edition: int | None = None) -> dict[str, Shipped]:
    """Today's, or an edition's. Some documents are worded each time they are printed, so each past one has a file."""
    if edition and (kept := _FOLDER / f"{_EARLIER}{edition}.toml").is_file():
        earlier = loads(kept.read_text("utf-8"))
        return shipped_wording(edition + 1) | {topic: Shipped(**parts) for topic, parts in earlier.items()}
    found = (file for file in _FOLDER.iterdir() if not file.name.startswith(_EARLIER))
    return {file.name.removesuffix(".toml"): parse(Shipped, file.read_text("utf-8"), file.name) for file in found}


def filled(topic: str, own: Mapping[str, Wording], values: Mapping[str, str], edition: int | None = None) -> Filled:
    """In the supplier's words, or else in the shipped ones. A paragraph whose value is empty is left out."""
    shipped = shipped_wording(edition)[topic]
    title, lead, text = (
        getattr(own.get(topic), part, None) or getattr(shipped, part) or "" for part in ("title", "lead", "text")
    )
    empty = [f"{{{name}}}" for name, value in values.items() if not value]
    paragraphs = [one for one in re.split(r"\n\s*\n", text) if one.strip() and not any(name in one for name in empty)]
    title, lead, *paragraphs = (" ".join(one.split()).format_map(values).strip() for one in (title, lead, *paragraphs))
    return Filled(title, lead, tuple(paragraphs))


def of_topic(topic: str) -> Shipped:
    if (shipped := shipped_wording().get(topic)) is None:
        raise Invalid(msg('no letter "{topic}".{hint}', topic=topic, hint=suggestion(topic, shipped_wording())))
    return shipped


def as_setting(topic: str) -> str:
    """The shipped wording as a table for the supplier's file."""
    shipped, parts = of_topic(topic), [f"[letters.{topic}]"]
    parts.append("# " + " ".join(f"{{{name}}}" for name in sorted(shipped.values())))
    for name in Wording.model_fields:
        if text := getattr(shipped, name):
            parts.append(f"{name} = '''\n{text}\n'''" if "\n" in text else f"{name} = '{text}'")
    return "\n".join(parts)


def checked(own: dict[str, Wording]) -> dict[str, Wording]:
    for topic, wording in own.items():
        shipped = of_topic(topic)
        rest = f"{wording.title} {wording.lead} {wording.text}"
        for name in shipped.values():
            rest = rest.replace(f"{{{name}}}", " ")
        if odd := re.search(r"\{[^}]{0,40}\}?|\}", rest):
            known = ", ".join(f"{{{name}}}" for name in sorted(shipped.values()))
            raise Invalid(
                msg("the letter {topic} has no value {name}. It has: {known}", topic=topic, name=odd[0], known=known)
            )
    return own
