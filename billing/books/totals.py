"""What a month's entries add up to: VAT, and revenue by tariff and month."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from billing.books.shares import shares
from billing.journal import Account, Entry, EntryKind
from billing.money import ZERO, from_cents, from_wh
from billing.period import by_month
from billing.pricing.lines import LineKind
from billing.pricing.rules import Rules
from billing.settlement.bill import Bill

_WITH_VAT = {
    EntryKind.ADVANCE: ("advances received", Account.ADVANCES),
    EntryKind.ADJUSTMENT: ("credits and charges", Account.ADJUSTMENTS),
    EntryKind.WRITE_OFF: ("write-offs", Account.BAD_DEBTS),
}
_COLUMNS = {LineKind.GRID: 2, LineKind.LEVY: 3}
_AGES = ((0, "not due"), (30, "1-30 days"), (60, "31-60 days"), (90, "61-90 days"))
AGE_GROUPS = ("credit", *(name for _, name in _AGES), "over 90 days")


def age_group(amount: Decimal, due: date, on: date) -> str:
    late = (name for days, name in _AGES if (on - due).days <= days)
    return AGE_GROUPS[0] if amount < 0 else next(late, AGE_GROUPS[-1])


class Totals:
    def __init__(self) -> None:
        self.vat: dict[str, list[Decimal]] = defaultdict(lambda: [ZERO, ZERO])
        """The net amount and the VAT, by case. What the supplier earns and owes is positive."""
        self.revenue: dict[tuple[str, str], list[Decimal]] = defaultdict(lambda: [Decimal("0.000"), ZERO, ZERO, ZERO])
        """kWh, energy, grid and levies, by tariff and month of supply."""
        self.billed = ZERO
        """What the bills have posted to the revenue accounts."""
        self.tax_office = ZERO
        """Paid to the tax office, less its refunds. That moves the VAT account, and is no VAT on a supply."""

    def _vat(self, case: str, net: Decimal, vat: Decimal) -> None:
        if net or vat:
            self.vat[case][0] += net
            self.vat[case][1] += vat

    def add_entry(self, entry: Entry) -> None:
        vat = -entry.postings.get(Account.VAT, ZERO)
        if entry.kind is EntryKind.BANK:
            self.tax_office -= vat
        elif entry.kind in (EntryKind.FEE, EntryKind.INTEREST):
            self._vat("fees and interest, without VAT", entry.amount, vat)
        elif entry.kind in _WITH_VAT:
            case, account = _WITH_VAT[entry.kind]
            self._vat(case if vat else f"{case}, without VAT", -entry.postings.get(account, ZERO), vat)
        elif vat and entry.kind is EntryKind.OPENING:
            self._vat("advances declared by the old system", -entry.postings.get(Account.OPENING, ZERO), vat)
        elif vat:
            self._vat(f"other: {entry.kind}", entry.amount - vat, vat)

    def add_bill(self, entry: Entry, bill: Bill, rules: Rules) -> None:
        accounts = (Account.ENERGY, Account.GRID, Account.LEVIES, Account.FEED_IN)
        self.billed -= sum(entry.postings.get(account, ZERO) for account in accounts)
        credited = bill.total(LineKind.ENERGY) if bill.contract.feed_in else ZERO
        self._vat(f"feed-in, {bill.contract.feed_in}", credited, ZERO)
        self._vat(f"bills at {bill.vat_percent} %", bill.net - credited, bill.vat)
        self._vat("advances deducted on bills", bill.instalments_vat - bill.instalments_paid, -bill.instalments_vat)
        for days, kind, wh, cents in shares(bill, by_month, rules, by_days=True):
            sums = self.revenue[bill.contract.terms_on(days.first).tariff, f"{days.first:%Y-%m}"]
            sums[0] += from_wh(wh)
            sums[_COLUMNS.get(kind, 1)] += from_cents(cents)
