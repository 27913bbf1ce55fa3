"""What follows from the code with which a bank returns or rejects a debit."""

from typing import NamedTuple

from billing.messages import Message, msg


class Reason(NamedTuple):
    cause: Message
    suspends: bool = False
    """Any further debit on the mandate would come back too, and cost another fee."""
    ours: bool = False
    """The supplier or a bank is at fault. The customer then bears no fee, and is asked again before any reminder."""


_OF_THE_FILE = ("AM09", "AM10", "AM16", "AM17", "AM18", "FF02", "FF03", "FF04", "TECH")
TWICE = ("AM05", "DU01", "DU02", "DU03", "DUPL")
REASONS = {
    "AC01": Reason(msg("the account number is wrong"), suspends=True),
    "AC04": Reason(msg("the account is closed"), suspends=True),
    "AC06": Reason(msg("the account is blocked"), suspends=True),
    "AC13": Reason(msg("the account allows no debits"), suspends=True),
    "AG01": Reason(msg("the account allows no debits"), suspends=True),
    "MD01": Reason(msg("the bank knows no mandate"), suspends=True),
    "MD07": Reason(msg("the account holder has died"), suspends=True),
    "SL01": Reason(msg("the customer has blocked or limited debits by this creditor"), suspends=True),
    "DNOR": Reason(msg("the customer's bank takes no direct debits"), suspends=True, ours=True),
    "AM04": Reason(msg("the account had too little money")),
    "MD06": Reason(msg("the customer has demanded the money back")),
    "MS02": Reason(msg("the customer has refused the debit")),
    **dict.fromkeys(TWICE, Reason(msg("the debit was submitted twice"), ours=True)),
    "BE05": Reason(msg("the creditor ID is wrong"), ours=True),
    **dict.fromkeys(
        ("AG02", "CNOR", "DT01", "FF01", "FF05", "MD02", "RC01", "RR01", "RR02", "RR03", "TM01", *_OF_THE_FILE),
        Reason(msg("the order had a formal error"), ours=True),
    ),
    **dict.fromkeys(("ED05", "FOCR", "RR04"), Reason(msg("the supplier or a bank has stopped the debit"), ours=True)),
}
_UNKNOWN = Reason(msg("the bank gives no reason"))


def of(code: str | None) -> Reason:
    return REASONS.get((code or "").upper(), _UNKNOWN)


def is_customers(code: str) -> bool:
    """Whether it is known to lie with the customer."""
    return code in REASONS and not REASONS[code].ours
