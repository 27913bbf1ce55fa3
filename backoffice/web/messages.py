"""The jobs' English messages in German, by the patterns of messages.toml. What no pattern fits stays English."""

import re
import tomllib
from functools import cache
from importlib.resources import files

UNTOLD = "Das ist im Moment nicht möglich. Bitte wenden Sie sich an unseren Kundenservice."
_SENTENCES = re.compile(r"(?<=\.) (?=[A-Z`]|--)")
_DATE = r"\d{4}-\d\d-\d\d"
_LONGEST = 1500


@cache
def _patterns(section: str) -> list[tuple[re.Pattern[str], str]]:
    """The pattern with the most words of its own comes first."""
    pairs = tomllib.loads(files(__package__).joinpath("messages.toml").read_text(encoding="utf-8"))[section]
    ordered = sorted(pairs, key=lambda english: -len(english.replace("{}", "")))
    return [(re.compile("(.+?)".join(map(re.escape, english.split("{}")))), pairs[english]) for english in ordered]


def _local(text: str) -> str:
    """Dates and decimals as Austrians write them. A user's own text, in quotes, stays as it is."""
    if '"' in text:
        return text
    text = re.sub(rf"(?<=\d) to (?={_DATE})", " bis ", text)
    text = re.sub(
        r"(?<![\w.])(\d+)\.(\d+)(?!\w|\.\d)", lambda found: f"{found[1]},{found[2]}".removesuffix(",000"), text
    )
    text = re.sub(
        r"\b(\d{4})-(\d\d)-(\d\d)(?!\d)T?", lambda m: f"{m[3]}.{m[2]}.{m[1]}" + " " * m[0].endswith("T"), text
    )
    return re.sub(r"(?<![\w-])(20\d\d)-(\d\d)(?![\w-])", r"\2/\1", text)


def translated(text: str, *sections: str) -> str | None:
    for section in sections if len(text) < _LONGEST else ():
        for pattern, wording in _patterns(section):
            if found := pattern.fullmatch(text):
                parts = (part if part.startswith('"') else _phrase(part) for part in found.groups())
                return wording.format(*parts)
    return None


def _phrase(text: str) -> str:
    return translated(text, "parts", "causes") or _local(text)


def sentences(text: str) -> list[str]:
    return [sentence.removesuffix(".") for sentence in _SENTENCES.split(text)]


def german(text: str) -> str:
    """For clerks: a message with its advice, a derivation, or an action of the audit trail."""
    found = []
    for sentence in sentences(text):
        whole = translated(sentence, "causes", "advice") if text.endswith((".", "?")) else None
        found.append(whole or "; ".join(map(_phrase, sentence.split("; "))))
    joined = ". ".join(found) + "." * text.endswith(".")
    return joined[:1].upper() + joined[1:] if joined != text else text


def derivation(why: str) -> str:
    """How a line came about. Formulas and statutes stay, and a rate's source in English words is left out."""
    parts = ((translated(part, "parts"), part) for part in why.split("; "))
    return "; ".join(known or _local(part) for known, part in parts if known or not re.search(r"\b[a-z]{3,}\b", part))


def for_customer(text: str) -> str:
    """Only what the catalogue words for customers. Never advice for clerks, and never English."""
    cause, *rest = (translated(sentence, "customers") for sentence in sentences(text))
    return " ".join(f"{sentence}." for sentence in (cause, *rest) if sentence) if cause else UNTOLD
