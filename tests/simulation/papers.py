"""What must hold of a document by itself, and against what the customer knows."""

from decimal import Decimal

from tests.simulation.customers import announced, bills_of, kind_of, parts_of
from tests.simulation.model import DAY, NOTICE, cents, euros, month, months, reference, require
from tests.simulation.population import MONTHLY_FEE

_MONTHS = "Jänner Februar März April Mai Juni Juli August September Oktober November Dezember"


def balance(bill):
    return cents(bill.gross - sum(one.amount for one in bill.subsidies) - sum(one.paid for one in bill.instalments))


def summary(document):
    request, said = document.request, [getattr(document, "topic", kind_of(document)), document.number]
    for part in parts_of(document):
        if kind_of(part) == "Bill":
            days = f"{part.period.first} to {part.period.last}"
            said.append(f"[{part.contract.id} {part.kind} {days}: {part.gross}, balance {euros(balance(part))}]")
        if plan := getattr(part, "schedule", None):
            first, way = plan.instalments[0], "debit" if plan.mandate else "transfer"
            said.append(f"[{part.contract.id} {first.amount} a month from {first.due} by {way}]")
    if request:
        said.append(f"asks {request.amount.amount} by {request.due} by {'debit' if request.mandate else 'transfer'}")
        said += [f"in {len(document.rates)} rates"] if hasattr(document, "rates") else []
        said += [f"in place of {', '.join(request.replaces)}"] * bool(request.replaces)
    return " ".join(said)


def check(customer, document):
    """Before the customer reads it."""
    account = customer.account(document.contract.id)
    for part in parts_of(document):
        require(customer.supplies[part.contract.id] in account, "one document", customer, f"{part.number} strays")
        if kind_of(part) == "Bill":
            _bill(customer, part)
        if getattr(part, "schedule", None):
            _plan(customer, document, part)
    if not (request := document.request):
        return
    amount, number = cents(request.amount.amount), document.number
    if request.mandate:
        _promise(customer, document, request.mandate, request.due)
    if kind_of(document) == "Reminder":
        costs = document.supplier_fee + document.grid_fee + document.interest
        shown = cents(sum(one.amount for one in document.items) + costs)
    elif kind_of(document) == "PaymentPlanLetter":
        shown = cents(sum(rate for _, rate in document.rates))
        named = cents(sum(one.amount for one in document.items))
        require(named == amount, "rule 5", customer, f"{number} names items of {euros(named)}")
    else:
        shown = sum(map(balance, bills_of(document))) + sum(cents(one.amount) for one in request.others)
    require(shown == amount, "one sum", customer, f"{number} shows {euros(shown)}, and asks for {euros(amount)}")


def _promise(customer, document, mandate, day):
    number, usable = document.number, {one.mandate for one in customer.account(document.contract.id)}
    require(mandate.reference in usable, "rule 3", customer, f"{number} promises a debit that cannot be made")
    require(day >= document.issued + NOTICE, "rule 2", customer, f"{number} announces a debit as soon as {day}")


def _plan(customer, document, part):
    plan, old = part.schedule, customer.instalments[part.contract.id]
    if plan.mandate:
        _promise(customer, document, plan.mandate, plan.debit_from or plan.instalments[0].due)
    for new in announced(document, part):
        if new.day >= document.issued + NOTICE:
            break
        if (told := old.get(month(new.day))) and getattr(part, "cause", "") != "kept":
            require(new.cents <= told.cents, "notice", customer, f"{part.number} raises the instalment of {new.day}")


def _bill(customer, bill):
    supply, number, days = customer.supplies[bill.contract.id], bill.number, bill.period
    require(sum(line.amount for line in bill.lines) == bill.net, "bills", customer, f"{number} does not add up")
    vat = 0 if supply.feeds_in else cents(bill.net / 5)
    require((cents(bill.vat), bill.gross) == (vat, bill.net + bill.vat), "bills", customer, f"{number} has wrong VAT")
    if bill.kind == "reversal":
        [old] = [one for one in supply.bills if one.number == bill.corrects]
        require(balance(bill) == -balance(old), "bills", customer, f"{number} is not the opposite of {old.number}")
        supply.bills.remove(old)
        return
    for other in supply.bills:
        apart = other.period.last < days.first or days.last < other.period.first
        require(apart, "bills", customer, f"{number} bills days of {other.number} again")
    supply.bills = sorted([*supply.bills, bill], key=lambda one: one.period.first)
    for line in (line for line in bill.lines if line.kind == "energy"):
        price = [price for day, price in supply.prices if day <= line.period.first][-1]
        right = abs(cents(line.amount)) == cents(abs(line.quantity) * price / 100)
        require(right, "bills", customer, f"{number} has {line.amount} for {line.quantity} kWh at {price} ct")
    fees = [cents(line.amount) for line in bill.lines if line.kind == "base_fee"]
    off = sum(fees) - MONTHLY_FEE * months(days.first, days.last) * (not supply.feeds_in)
    require(abs(off) <= 0.52 * len(fees), "bills", customer, f"{number} has a base fee of {euros(sum(fees))}")
    used = [(first, last, kwh) for first, last, kwh in supply.used if days.first <= first and last <= days.last]
    whole = sum((last - first + DAY).days for first, last, _ in used) == (days.last - days.first + DAY).days
    if whole and not supply.estimated:
        kwh = sum(kwh for *_, kwh in used)
        require(abs(bill.kwh) == kwh, "bills", customer, f"{number} has {bill.kwh} kWh, and the meter {kwh}")


def _printed(amount):
    return f"{abs(Decimal(amount)):,.2f}".translate(str.maketrans(",.", ".,"))


def check_pdf(customer, document, text):
    """The page says what the stored document does."""
    request, text, wanted = document.request, "".join(text.split()), [document.number]
    if request and (amount := request.amount.amount):
        rates = getattr(document, "rates", None)
        wanted.append(_printed(rates[0][1] if rates else amount))
        if amount > 0:
            wanted.append(request.mandate.reference if request.mandate else reference(document.number))
            due = request.due
            spelled = f"{due.day}.{_MONTHS.split()[due.month - 1]}{due.year}"
            wanted.append(spelled if spelled in text else f"{due:%d.%m.%Y}")
        wanted += request.replaces[-1:]
    for part in parts_of(document):
        wanted += [_printed(part.gross)] if kind_of(part) == "Bill" else []
        wanted += [_printed(part.schedule.instalments[0].amount)] if getattr(part, "schedule", None) else []
    missing = [one for one in wanted if one not in text]
    require(not missing, "print", customer, f"the PDF of {document.number} lacks {missing}")
