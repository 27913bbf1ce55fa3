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
