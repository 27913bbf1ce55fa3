"""The accrual, against what the meters and the bills say."""

from collections import Counter
from fractions import Fraction

from tests.simulation.model import DAY, cents, euros, months, require

_REVENUE = ("energy", "feed_in", "levies")


def unbilled(owners, until, rows, held):
    """On the day of a closing: each unbilled day is valued, from the meter's data where there is some."""
    rows = {row.contract: row for row in rows}
    for key, customer in owners.items():
        supply, row = customer.supplies[key], rows.get(key)
        if supply.estimated and "bill rebill" in held.get(key, ""):
            continue  # The estimate was too high, and a clerk is about to correct it.
        first, last = supply.billed_until + DAY, min(until, supply.end)
        due = supply.known and first <= last
        require(
            bool(row) == due, "accrual", customer, f"{key} is {'not ' * due}in the accrual at {until}: {held.get(key)}"
        )
        used = [one for one in supply.used if one[1] >= first and one[0] <= last]
        if row and not supply.estimated and all(first <= one[0] and one[1] <= last for one in used):
            measured, kwh = abs(row.kwh - row.estimated_kwh), sum(kwh for *_, kwh in used)
            require(measured == kwh, "accrual", customer, f"{key} has {measured} kWh unbilled, and the meter {kwh}")


def _size(bill, line, last):
    """How much of what a line counts lies up to a month's end. Energy lines never run over one."""
    first, size = line.period.first, Fraction(0)
    if line.unit == "month":
        return months(first, min(last, line.period.last))
    for one in bill.lines:
        if one.kind == "energy" and first <= one.period.first and one.period.last <= min(last, line.period.last):
            size += Fraction(abs(one.quantity))
    return size


def _supplied(bills, until):
    """The cents that the bills have for the days up to a month's end, and how many lines had to be cut for that."""
    found, cut = 0, 0
    for bill in bills:
        for line in (line for line in bill.lines if line.period.first <= until):
            whole = line.period.last > until and _size(bill, line, line.period.last)
            found += cents(line.amount) * (_size(bill, line, until) / whole if whole else 1)
            cut += bool(whole)
    return round(found), cut


def earned(books, owners, accruals):
    """Once all is billed: between two days, the books' revenue plus the change in the accrual is what was supplied."""
    bills, before = [bill for key, one in owners.items() for bill in one.supplies[key].bills], Counter()
    for until, accrual in sorted(accruals.items()):
        own = (entry for entry in books.entries.values() if entry.day <= until)
        revenue = -sum(entry.postings.get(name, 0) for entry in own for name in _REVENUE)
        supplied, cut = _supplied(bills, until)
        booked, by_hand = revenue + cents(accrual) - before["booked"], supplied - before["supplied"]
        text = f"up to {until}, revenue and accrual come to {euros(booked)}, and the bills to {euros(by_hand)}"
        require(abs(booked - by_hand) <= cut + before["cut"], "accrual", None, text)
        before = Counter(booked=revenue + cents(accrual), supplied=supplied, cut=cut)
