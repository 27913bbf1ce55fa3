"""What must hold when a day, a month and the whole simulation have ended."""

import csv
from datetime import date
from decimal import Decimal

from tests.simulation.model import DAY, cents, euros, month, require, sixth

_GRACE = 60 * DAY
"""Longer than any claim waits for a document, or for a reminder."""


def accounts(customer):
    return {one.account: customer.account(one.id) for one in customer.supplies.values() if one.known}.values()


def day(audit, bank):
    books = audit.books
    for customer in audit.touched:
        _cash(audit, customer)
        for account in accounts(customer):
            _account(audit, customer, account)
    audit.touched = {}
    refunds = sum(order.cents for own in audit.under_way.values() for order in own if not order.mandate)
    booked, stated = books.totals["bank"] - refunds, bank.balance
    require(booked == stated, "rule 9", None, f"the books have {euros(booked)}, and the bank {euros(stated)}")
    booked, waiting = -books.totals["suspense"], sum(one.cents for one in audit.waiting)
    require(booked == waiting, "rule 9", None, f"suspense has {euros(booked)}, and {euros(waiting)} wait")


def _cash(audit, customer):
    entries = audit.books.booked(customer.supplies.values(), "payment", "return", "refund")
    booked = sum(entry.postings.get("bank", 0) for entry in entries)
    booked += sum(one.cents for one in audit.waiting if one.customer is customer)
    paid = customer.cash + sum(order.cents for order in audit.under_way[customer] if not order.mandate)
    require(booked == paid, "rule 9", customer, f"they have paid {euros(paid)}, and {euros(booked)} are booked")


def _account(audit, customer, account):
    books = audit.books
    entries, lost = books.open_of(account), -sum(entry.cents for entry in books.booked(account, "write_off"))
    if credit := -sum(entry.open for entry in entries if entry.open < 0):
        require(not lost, "rule 6", customer, f"a credit of {euros(credit)} lies beside a write-off of {euros(lost)}")
        for entry in entries:
            late = [ask for ask, _ in entry.parts() if ask.earliest + 7 * DAY <= audit.today and not ask.apart]
            require(not late, "credit", customer, f"a credit of {euros(credit)} has not met {entry}")
    for supply in account:
        held = sum(entry.cents for entry in books.booked([supply], "deposit"))
        require(held == supply.deposit, "rule 7", customer, f"{supply.id} has a deposit of {euros(held)}")


def refund(audit, entry):
    """A refund has just been ordered."""
    customer = audit.owners[entry.contract]
    account = customer.account(entry.contract)
    lost, left = sum(one.cents for one in audit.books.booked(account, "write_off")), audit.books.balance(account)
    require(not lost, "rule 6", customer, f"{euros(entry.cents)} go out, though {euros(-lost)} are written off")
    require(left <= 0, "refund", customer, f"{euros(entry.cents)} go out, and leave a debt of {euros(left)}")


def nothing_forgotten(audit, customer, today, spared):
    """After the runs: a claim is asked for, a promised debit is made, and what is overdue is dunned."""
    for account in accounts(customer):
        entries = [one for one in audit.books.open_of(account) if one.open > 0 and not one.is_cost]
        if not entries or max(customer.blocks.get(one.id, date.min) for one in account) + _GRACE >= today:
            continue
        parts = [(ask, part) for entry in entries for ask, part in entry.parts()]
        old = [entry for entry in entries if max(entry.day, entry.freed) + _GRACE < today]
        unasked = sum(entry.open - sum(part for _, part in entry.parts()) for entry in old)
        if not audit.under_way[customer]:
            require(unasked < 500, "forgotten", customer, f"nobody asks for {euros(unasked)} of {account[0].id}")
            due = [ask for ask, _ in parts if ask.debit and not ask.failed and ask.earliest < today]
            require(not due, "forgotten", customer, f"a promised debit is not made: {due and due[0].entry}")
        late = sum(part for ask, part in parts if ask.earliest + _GRACE < today and not ask.apart)
        if late >= 500 and not any(ask.level for ask, _ in parts) and not spared & {one.id for one in account}:
            ahead = sum(ask.cents - part for ask, part in parts if ask.due >= today)
            require(late - ahead < 500, "forgotten", customer, f"{euros(late)} of {account[0].id} are not dunned")


def vat_file(books, path, last, exported):
    """The file has the VAT of all entries up to its month that no earlier file had. Returns its sum."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        stated = sum(cents(Decimal(row["vat"].replace(",", "."))) for row in csv.DictReader(file, delimiter=";"))
    # An entry without a contract is the payment to the tax office.
    own = (entry for entry in books.entries.values() if entry.contract and entry.day <= last)
    due = -sum(entry.postings.get("vat", 0) for entry in own) - exported
    require(stated == due, "rule 8", None, f"{path.name} has {euros(stated)}, and the supplies {euros(due)}")
    books.first_open_month = month(last) + 1
    return stated


def life(books, customer):
    """All supply has ended and is billed, and the bank has told all."""
    supplies = [one for one in customer.supplies.values() if one.known]
    bills = [bill for one in supplies for bill in one.bills]
    for one in supplies:
        days = sum((bill.period.last - bill.period.first).days + 1 for bill in one.bills)
        supplied = 0 if one.void else (one.end - one.first).days + 1
        require(days == supplied, "bills", customer, f"{one.id} is billed for {days} of {supplied} days")
        kwh, used = sum(abs(bill.kwh) for bill in one.bills), sum(kwh for *_, kwh in one.used) * (not one.void)
        require(kwh == used, "bills", customer, f"{one.id} is billed for {kwh} of {used} kWh")
    written_off = books.booked(supplies, "write_off")
    billed = sum(cents(bill.gross - sum(one.amount for one in bill.subsidies)) for bill in bills)
    owed = billed + customer.agreed + sum(entry.cents for entry in written_off) - customer.cash
    balance = books.balance(supplies)
    require(balance == owed, "balance", customer, f"the account has {euros(balance)}, and by hand it is {euros(owed)}")
    for account in accounts(customer):
        left = books.balance(account)
        require(left >= 0, "refund", customer, f"{account[0].id} is left with a credit of {euros(-left)}")
        require(not (left and customer.faithful), "faithful", customer, f"{account[0].id} still owes {euros(left)}")
    _vat(books, customer, supplies, bills, written_off)


def _vat(books, customer, supplies, bills, written_off):
    entries = [entry for one in supplies for entry in books.all_of[one.id]]
    for name in ("advances", "instalments_requested", "deposits"):
        left = sum(entry.postings.get(name, 0) for entry in entries)
        require(not left, "books", customer, f"{euros(left)} are left on the account {name}")
    relief = sum(entry.postings.get("vat", 0) for entry in written_off)
    lost = -sum(entry.cents for entry in written_off)
    fair = -len(written_off) <= relief <= sixth(lost) + len(written_off) if lost else relief == 0
    require(fair, "rule 6", customer, f"write-offs of {euros(lost)} take back VAT of {euros(relief)}")
    booked = -sum(entry.postings.get("vat", 0) for entry in entries)
    due = sum(cents(bill.vat) for bill in bills) + customer.other_vat - relief
    require(booked == due, "vat", customer, f"{euros(booked)} of VAT are booked, and by hand it is {euros(due)}")
