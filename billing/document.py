"""What every bill and letter has."""

from datetime import date

from msgspec import Struct

from billing.contracts.contract import Contract
from billing.request import Request

EDITION = 2
"""The look that new documents get. An issued document keeps its own. Release 1.0.0 issued edition 1."""


class Issued(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """The ledger keeps number, edition, request and cover beside the document, and fills them in when it is loaded."""

    number: str = ""
    """Empty until the document is issued."""
    issued: date
    contract: Contract
    """For a document of a whole account, one of its contracts."""
    edition: int = EDITION
    request: Request | None = None
    """None for a draft, a plan letter, a part of a cover, a letter that asks for nothing, and in edition 1."""
    cover: str = ""
    """The number of the account's document that this one goes out in. That one then makes the request."""
