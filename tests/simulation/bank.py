"""A model bank. It knows only the SEPA files that it is given, and answers with pain.002 and camt."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from random import Random
from xml.etree import ElementTree

from tests.bank.statements import camt, detail, entry, tag
from tests.simulation.model import DAY, cents, euros, require

RETURN_FEE = 350
OUR_FAULT = "FF01"
CLOSED = "AC04"


@dataclass(eq=False)
class Order:
    id: str
    file: str
    day: date
    cents: int
    """What it brings the supplier, so a refund is negative."""
    iban: str
    mandate: str | None
    customer: object
    items: dict = field(default_factory=dict)
    """By entry, what the ledger says that it collects. The bank does not look at this."""
    asks: list = field(default_factory=list)
    """Which request items the auditor has counted it against, each with its cents."""


@dataclass(eq=False)
class Movement:
    """One thing that the bank has to tell: "transfer", "executed", "returned", "rejected" or "other"."""

    kind: str
    day: date
    cents: int
    customer: object = None
    order: Order | None = None
    reason: str = ""
    """A code of the bank, or a payment's reference."""
    fee: int = 0
    meant_for: str = ""
    cleared: date | None = None
    """When a clerk takes it out of suspense."""


class Bank:
    def __init__(self, seed, customers):
        self.seed, self.customers, self.closed = seed, customers, set()
        self.coming, self.balance, self.statements, self.references = [], 0, 0, 0

    def take(self, path, today):
        """The orders of a file. What becomes of each is settled now, and told when its day has come."""
        root = ElementTree.parse(path).getroot()
        name, debits = root.findtext(".//{*}MsgId"), root.findall(".//{*}DrctDbtTxInf")
        day = date.fromisoformat(root.findtext(".//{*}ReqdColltnDt") or root.findtext(".//{*}ReqdExctnDt/{*}Dt"))
        orders = []
        for one in debits or root.findall(".//{*}CdtTrfTxInf"):
            iban, amount = one.findtext(".//{*}IBAN"), cents(Decimal(one.findtext(".//{*}InstdAmt")))
            whose, key = self.customers[int(iban[-8:])], one.findtext(".//{*}EndToEndId")
            require(amount > 0, "sepa", whose, f"{key} is for {euros(amount)}")
            orders.append(
                Order(key, name, day, amount if debits else -amount, iban, one.findtext(".//{*}MndtId"), whose)
            )
        total = sum(abs(one.cents) for one in orders)
        require(total == cents(Decimal(root.findtext(".//{*}CtrlSum"))), "sepa", None, f"{name} does not add up")
        require(day >= today + DAY * bool(debits), "sepa", None, f"{name} comes too late for {day}")
        whole = Random(f"{self.seed}/{today}/file").random() < 0.01
        for order in orders:
            self.coming += [_answer("rejected", order, today, "file")] if whole else self._fate(order, today)
        return orders

    def _fate(self, order, today):
        customer, dice = order.customer, order.customer.dice
        done, roll, soon = _answer("executed", order, order.day), dice.random(), order.day + DAY * dice.randint(1, 5)
        if roll < 0.01:
            return [_answer("rejected", order, today, OUR_FAULT)]
        if order.iban in self.closed:
            return [done, _answer("returned", order, soon, CLOSED)]
        if not order.mandate or customer.faithful or not (roll < 0.15 or customer.is_short(order.day)):
            return [done]
        how = dice.random()
        if how < 0.2:
            return [_answer("rejected", order, today, "MS02")]
        if how < 0.4:
            return [done, _answer("returned", order, order.day + DAY * dice.randint(10, 56), "MD06")]
        return [done, _answer("returned", order, soon, "AM04")]

    def news(self, today):
        """What has happened before today, and is not told yet."""
        found = sorted((one for one in self.coming if one.day < today), key=lambda one: one.day)
        self.coming = [one for one in self.coming if one.day >= today]
        return found

    def files(self, news, today):
        """Status reports, and a statement. Some days it comes after a notification of the same entries."""
        dice, rejected, batches, entries = Random(f"{self.seed}/{today}/statement"), {}, {}, []
        itemised, notified = dice.random() < 0.6, dice.random() < 0.05
        for one in news:
            if one.kind in ("rejected", "executed"):
                (rejected if one.kind == "rejected" else batches).setdefault(one.order.file, []).append(one)
        for one in news:
            if one.kind == "executed" and (own := batches.pop(one.order.file, None)):
                details = [detail(str(euros(each.cents)), e2e=each.order.id) for each in own] * itemised
                entries.append(self._entry(sum(each.cents for each in own), one.day, *details, batch=one.order.file))
            elif one.kind not in ("rejected", "executed"):
                entries.append(self._single(one))
        found = [_status(name, own) for name, own in rejected.items()]
        if entries:
            opening, self.statements = self.balance, self.statements + 1
            self.balance += sum(one.cents - one.fee for one in news if one.kind != "rejected")
            found += [camt(*entries, kind=54, name=f"N{self.statements}")] * notified
            balances = str(euros(opening)), str(euros(self.balance))
            found.append(camt(*entries, name=f"S{self.statements}", balances=balances))
        return found

    def _entry(self, amount, day, *details, **more):
        self.references += 1
        return entry(str(euros(amount)), *details, ref=f"B{self.references}", day=str(day), **more)

    def _single(self, one):
        if one.kind == "returned":
            said = detail(e2e=one.order.id, reason=one.reason)
            return self._entry(one.cents - one.fee, one.day, said, reversal=True)
        if one.kind == "other":
            return self._entry(one.cents, one.day, detail(text=one.reason))
        payer = {"name": one.customer.name, "iban": one.customer.ibans[-1]}
        return self._entry(one.cents, one.day, detail(rf=one.reason, text="Danke" * (not one.reason), **payer))


def _answer(kind, order, day, reason=""):
    back = kind == "returned"
    fee = RETURN_FEE * (back and bool(order.mandate))
    return Movement(kind, day, -order.cents if back else order.cents, order.customer, order, reason, fee)


def _status(name, own):
    group = tag("OrgnlMsgId", name)
    if own[0].reason == "file":
        body = tag("OrgnlGrpInfAndSts", group + tag("GrpSts", "RJCT") + tag("StsRsnInf/Rsn/Cd", OUR_FAULT))
    else:
        said = (
            tag("OrgnlEndToEndId", one.order.id) + tag("TxSts", "RJCT") + tag("StsRsnInf/Rsn/Cd", one.reason)
            for one in own
        )
        listed = "".join(tag("TxInfAndSts", one) for one in said)
        body = tag("OrgnlGrpInfAndSts", group + tag("GrpSts", "PART"))
        body += tag("OrgnlPmtInfAndSts", tag("OrgnlPmtInfId", name) + listed)
    return f'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:pain.002.001.10">{tag("CstmrPmtStsRpt", body)}</Document>'
