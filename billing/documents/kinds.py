"""Every kind of document. With the supplier's settings of its day, each holds all that it prints."""

from billing.instalments.plan import PlanLetter
from billing.receivables.letters import PaymentPlanLetter, Reminder
from billing.settlement.bill import Bill

Document = Bill | PlanLetter | Reminder | PaymentPlanLetter
