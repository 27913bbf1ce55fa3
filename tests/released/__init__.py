"""A ledger from each release, with what it must still say. Its customers and prices are made up."""

import hashlib
from io import BytesIO

from pypdf import PdfReader

from backoffice.documents import rendering


def facts(office):
    """Every balance, and a fingerprint of every document."""
    contracts = [name for (name,) in office.sql("SELECT id FROM contracts ORDER BY id")]
    numbers = [number for (number,) in office.sql("SELECT number FROM documents ORDER BY id")]
    return {
        "balances": {contract: office.balance(contract) for contract in contracts},
        "documents": {number: fingerprint(rendering.pdf(office.database, number)) for number in numbers},
    }


def fingerprint(pdf):
    """Of what the pages draw. The file's own bytes also depend on the machine's zlib."""
    pages = PdfReader(BytesIO(pdf)).pages
    return hashlib.sha256(b"".join(page.get_contents().get_data() for page in pages)).hexdigest()[:16]
