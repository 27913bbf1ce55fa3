"""Checks of account numbers and the like. Each returns the compact form, or raises ValueError with the cause."""

import re
from importlib import import_module

from billing.errors import Invalid
from billing.messages import msg


def _valid(scheme: str, text: str, what: str) -> str:
    module = import_module(f"stdnum.{scheme}")
    if not (text.isascii() and module.is_valid(text)):
        raise Invalid(msg('"{text}" is not a valid {what}', text=text, what=what))
    return str(module.compact(text))


def iban(text: str) -> str:
    return _valid("iban", text, "IBAN")


def bic(text: str) -> str:
    return _valid("bic", text, "BIC")


def creditor_id(text: str) -> str:
    return _valid("eu.at_02", text, msg("creditor ID"))


def vat_id(text: str) -> str:
    return _valid("eu.vat", text, msg("VAT ID (UID)"))


def email(text: str) -> str:
    if len(text) > 254 or not re.fullmatch(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w-]+(\.[\w-]+)+", text):
        raise Invalid(msg('"{text}" is not an e-mail address', text=text))
    return text


def mandate_reference(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9/?:().,'+ -]{1,35}", text) or "//" in f"/{text}/":
        raise Invalid(
            msg(
                '"{text}" is not a SEPA reference: up to 35 letters, digits and -?:().,\'+/, with no slash at '
                "either end",
                text=text,
            )
        )
    return text


def payment_reference(number: str) -> str:
    """The RF reference (ISO 11649) for a document's or contract's number."""
    body = re.sub(r"[^A-Z0-9]", "", number.upper())[-21:]
    digits = "".join(str(int(character, 36)) for character in f"{body}RF00")
    return f"RF{98 - int(digits) % 97:02}{body}"
