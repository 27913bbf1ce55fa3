"""The wording of letters, by topic. The supplier's file can replace any part of it, under [letters.TOPIC]."""

import re
from functools import cache
from importlib.resources import files

from billing.errors import Invalid, suggestion
from billing.messages import msg
from billing.supplier.notices import Notice
from billing.toml import Part, Words, parse


class Wording(Part):
    """A {name} stands for a value of the letter. In the text, an empty line starts a new paragraph."""

    title: Words | None = None
    lead: Notice | None = None
    text: Notice | None = None

    def values(self) -> set[str]:
        return set(re.findall(r"\{(\w+)\}", f"{self.title} {self.lead} {self.text}"))


@cache
def shipped_wording() -> dict[str, Wording]:
    found = (files("billing") / "data" / "letters").iterdir()
    return {file.name.removesuffix(".toml"): parse(Wording, file.read_text("utf-8"), file.name) for file in found}


def checked(own: dict[str, Wording]) -> dict[str, Wording]:
    for topic, wording in own.items():
        if (shipped := shipped_wording().get(topic)) is None:
            raise Invalid(msg('no letter "{topic}".{hint}', topic=topic, hint=suggestion(topic, shipped_wording())))
        rest = f"{wording.title} {wording.lead} {wording.text}"
        for name in shipped.values():
            rest = rest.replace(f"{{{name}}}", "")
        if odd := re.search(r"\{[^}]{0,40}\}?|\}", rest):
            known = ", ".join(f"{{{name}}}" for name in sorted(shipped.values()))
            raise Invalid(
                msg("the letter {topic} has no value {name}. It has: {known}", topic=topic, name=odd[0], known=known)
            )
    return own
