"""What follows from the code with which a bank returns or rejects a debit."""

from typing import NamedTuple

from billing.messages import Message, msg


class Reason(NamedTuple):
    cause: Message
    suspends: bool = False
    """Any further debit on the mandate would come back too, and cost another fee."""
    ours: bool = False
    """The supplier or a bank is at fault. The customer then bears no fee, and is asked again before any reminder."""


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
    "AM05": Reason(msg("the debit was submitted twice"), ours=True),
    "BE05": Reason(msg("the creditor ID is wrong"), ours=True),
    **dict.fromkeys(
        ("AG02", "CNOR", "DT01", "FF01", "FF05", "MD02", "RC01", "RR01", "RR02", "RR03", "TM01"),
        Reason(msg("the order had a formal error"), ours=True),
    ),
    **dict.fromkeys(("ED05", "FOCR", "RR04"), Reason(msg("the supplier or a bank has stopped the debit"), ours=True)),
}
_UNKNOWN = Reason(msg("the bank gives no reason"))


def of(code: str | None) -> Reason:
    return REASONS.get((code or "").upper(), _UNKNOWN)
