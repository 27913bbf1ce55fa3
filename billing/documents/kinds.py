"""Every kind of document. With the supplier's settings of its day, each holds all that it prints."""

from billing.document import Issued
from billing.documents.letter import Letter
from billing.instalments.plan import PlanLetter
from billing.receivables.letters import PaymentPlanLetter, Reminder
from billing.settlement.bill import Bill


class Cover(Issued, frozen=True, omit_defaults=True, kw_only=True, tag="account"):
    """What one run has for an account, as one document: an overview with one sum, and then each part."""

    parts: tuple[Bill | PlanLetter, ...] = ()
    """They are documents of their own, and are filled in when this one is loaded. There are at least two."""


Document = Bill | PlanLetter | Reminder | PaymentPlanLetter | Letter | Cover
