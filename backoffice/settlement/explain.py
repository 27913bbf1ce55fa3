"""How every figure of a bill came about, from what the bill itself holds."""

from collections.abc import Iterator
from decimal import Decimal

from billing.metering.meter import Consumption, MeterUnit
from billing.metering.readings import rolled_over
from billing.pricing.lines import Line, LineKind, Unit
from billing.settlement.bill import Bill

_UNITS = {Unit.KWH: "kWh × {} ct", Unit.NM3: "Nm³ × {} ct", Unit.EUR: "EUR × {} %", Unit.PIECE: "× {} EUR"}


def _consumption(use: Consumption) -> str:
    text = f"{use.period}: {use.kwh} kWh ({use.method})"
    if not (use.opening and use.closing):
        return text
    opening, closing = use.opening, use.closing
    steps = f"{closing.value} on {closing.day} - {opening.value} on {opening.day}"
    if rolled_over(use):
        steps += f" + {10 ** (closing.digits or opening.digits or 0)} for the rollover"
    if closing.unit is MeterUnit.M3:
        steps = f"({steps}) m³ × state number {closing.state_number} × calorific value {closing.calorific_value}"
    return f"{text}, meter {closing.meter}: {steps}"


def _quantity(line: Line, bill: Bill) -> str:
    if line.measured is not None and abs(line.measured) == abs(line.quantity):
        return "the sum of the interval values"
    uses = [use for use in bill.consumption if use.period.overlap(line.period)]
    if all(line.period.covers(use.period) for use in uses) and not line.measured:
        return "the consumption of these days, whole"
    weight = f"weight {line.weight}" + (
        f", with {line.degree_days} degree days" if line.degree_days is not None else ""
    )
    if line.measured:
        return (
            f"{line.measured} kWh of interval values, "
            f"and the gaps' share of what the readings have beyond them; {weight}"
        )
    own = [other for other in bill.lines if other.kind is LineKind.ENERGY and uses[0].period.covers(other.period)]
    if len(uses) == 1 and sum(other.period.days for other in own) == uses[0].period.days:
        return f"{uses[0].kwh} kWh × {line.weight} ÷ {sum(other.weight or Decimal(0) for other in own)}; {weight}"
    return f"its share of {' and of '.join(f'{use.kwh} kWh for {use.period}' for use in uses)}; {weight}"


def _line(line: Line, bill: Bill) -> Iterator[str]:
    times = _UNITS.get(line.unit, f"{line.unit}s × {{}} EUR").format(line.unit_price)
    yield f"{line.text}, {line.period}: {line.quantity} {times} = {line.amount}"
    if line.kind is LineKind.ENERGY:
        yield f"  quantity: {_quantity(line, bill)}"
        yield f"  price: {line.why}"
    else:
        yield f"  basis: {line.why}"


def _totals(bill: Bill) -> Iterator[str]:
    yield f"net: the sum of the lines = {bill.net}"
    yield f"VAT: {bill.vat_percent} % of {bill.net} = {bill.vat}"
    yield f"gross: {bill.net} + {bill.vat} = {bill.gross}"
    for part in bill.subsidies:
        yield f"subsidy, {part.period}: {part.kwh} kWh × {part.ct} ct = {part.amount}"
        yield f"  quantity: the lower of the consumption and the quota of {part.quota} kWh for {part.period.days} days"
        yield (
            f"  price: the lower of {part.average_ct} ct (energy, base fee and bonuses ÷ kWh) and {part.upper_ct} ct, "
            f"less {part.lower_ct} ct"
        )
    for due in bill.instalments:
        yield f"instalment due {due.due}: {due.paid} of {due.amount} paid, with {due.paid_vat} VAT"
    yield f"balance: {bill.gross} - {bill.subsidy} subsidy - {bill.instalments_paid} instalments paid = {bill.balance}"
    yield from (f"also open: {item.text}, due {item.due}: {item.amount}" for item in bill.open_items)


def _plan(bill: Bill) -> Iterator[str]:
    if (plan := bill.schedule) is None:
        return
    if bill.annual_kwh is None:
        yield f"{plan.annual_kwh} kWh a year as before, since the weights of the past twelve months are not known"
    else:
        yield (
            f"{plan.annual_kwh} kWh a year: "
            f"{bill.kwh} kWh, scaled by the weights to the twelve months up to {bill.period.last}"
        )
    first = plan.instalments[0]
    parts = "base fee, free days, levies" + ", grid" * plan.covers_grid
    yield (
        f"from {first.due}: "
        f"({plan.annual_kwh} kWh × {plan.work_price} ct, with {parts} and VAT, less subsidy) ÷ 12 = {first.amount}"
    )


def explain(bill: Bill) -> dict[str, list[str]]:
    """Lines of text, by heading. Empty sections are left out."""
    head = [
        f"{bill.kind} bill for contract {bill.contract.id}, {bill.product.name}, {bill.period}, issued {bill.issued}"
    ]
    if bill.corrects:
        head.append(f"corrects {bill.corrects}: {bill.reason}")
    if bill.released:
        head.append(f"released by a clerk although {bill.released}")
    consumption = [*map(_consumption, bill.consumption), f"billed: {bill.kwh} kWh"]
    if any(line.kind is LineKind.ENERGY and line.measured != line.quantity for line in bill.lines):
        consumption.append(f"shared out in whole Wh, by largest remainder, by {bill.weighting}")
    if bill.substitute_days:
        consumption.append(
            f"{bill.substitute_kwh} kWh are substitute values, on {', '.join(map(str, bill.substitute_days))}"
        )
    sections = {
        f"Bill {bill.number}": head,
        "Consumption": consumption,
        "Lines": [text for line in bill.lines for text in _line(line, bill)],
        "Totals": list(_totals(bill)),
        "New instalment": list(_plan(bill)),
    }
    return {heading: lines for heading, lines in sections.items() if lines}
