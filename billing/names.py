"""Names as people and banks vary them."""

import re
import unicodedata
from functools import lru_cache

_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_TITLES = frozenset(
    ("dr", "mag", "ing", "di", "dipl", "herr", "frau", "und", "familie", "bsc", "msc", "mba", "gmbh", "kg", "og", "ag")
)


@lru_cache(maxsize=1 << 12)
def name_words(name: str) -> frozenset[str]:
    """Its words in any order, without titles and accents, and with umlauts spelt out."""
    letters = unicodedata.normalize("NFKD", unicodedata.normalize("NFC", name).casefold().translate(_SPELT_OUT))
    plain = "".join(one for one in letters if not unicodedata.combining(one))
    return frozenset(re.findall(r"[^\W\d]{2,}", plain)) - _TITLES


def is_called(name: str, written: str) -> bool:
    """Whether a text has the whole name, or is that name with some of it left out or cut to initials."""
    own, said = name_words(name), name_words(written)
    if not (own and said):
        return False
    initials = {one.casefold() for one in re.findall(r"\b[^\W\d]\b", written)}
    return own <= said or (said <= own and (len(said) > 1 or any(word[0] in initials for word in own - said)))
