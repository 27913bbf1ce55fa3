"""How every figure of a bill came about, from what the bill itself holds."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from billing.messages import NOTHING, Message, listing, msg
from billing.metering.meter import Consumption, MeterUnit
from billing.metering.readings import digits_of, rolled_over, totals
from billing.period import Period
from billing.pricing.lines import Line, Unit
from billing.settlement.bill import Bill

# What a quantity counts, and what its price is in.
_UNITS = {
    Unit.KWH: ("kWh", "ct"),
    Unit.NM3: ("Nm³", "ct"),
    Unit.EUR: ("EUR", "%"),
    Unit.PIECE: ("", "EUR"),
    Unit.MONTH: (msg("months"), "EUR"),
    Unit.YEAR: (msg("years"), "EUR"),
    Unit.DAY: (msg("days"), "EUR"),
    Unit.KW: ("kW", "EUR"),
}


def _consumption(use: Consumption) -> Message:
    text = msg("{days}: {kwh} kWh ({method})", days=use.period, kwh=use.kwh, method=use.method)
    text += msg(", register {register}", register=use.register) * bool(use.register)
    if not (use.opening and use.closing):
        return text
    opening, closing = use.opening, use.closing
    steps = listing((msg("{value} on {day}", value=one.value, day=one.day) for one in (closing, opening)), " - ")
    if rolled_over(use):
        steps += msg(" + {turn} for the rollover", turn=10 ** (digits_of(opening, closing) or 0))
    if closing.unit is MeterUnit.M3:
        steps = msg(
            "({steps}) m³ × state number {state} × calorific value {value}",
            steps=steps,
            state=closing.state_number,
            value=closing.calorific_value,
        )
    return msg("{text}, meter {meter}: {steps}", text=text, meter=closing.meter, steps=steps)


def _shared(uses: Iterable[Consumption], days: Period) -> Message:
    found = (
        msg("{kwh} kWh for {days}", kwh=use.kwh, days=use.period)
        + msg(", register {register}", register=use.register) * bool(use.register)
        for use in uses
        if use.period.overlap(days)
    )
    return listing(found, "; ") or msg("the interval values")


def _quantity(line: Line, bill: Bill) -> Message:
    if line.measured is not None and abs(line.measured) == abs(line.quantity):
        return msg("the sum of the interval values")
    uses = [use for use in totals(list(bill.consumption), bill.period) if use.period.overlap(line.period)]
    if line.zone:
        return msg("what falls to this zone, of {shared}", shared=_shared(bill.consumption, line.period))
    if all(line.period.covers(use.period) for use in uses) and not line.measured:
        return msg("the consumption of these days, whole")
    weight = msg("weight {weight}", weight=line.weight)
    weight += msg(", with {count} degree days", count=line.degree_days) * (line.degree_days is not None)
    if line.measured:
        return msg(
            "{kwh} kWh of interval values, and the gaps' share of what the readings have beyond them; {weight}",
            kwh=line.measured,
            weight=weight,
        )
    own = [other for other in bill.lines if other.is_work and uses[0].period.covers(other.period)]
    if len(uses) == 1 and sum(other.period.days for other in own) == uses[0].period.days:
        whole = sum(other.weight or Decimal(0) for other in own)
        return msg(
            "{kwh} kWh × {part} ÷ {whole}; {weight}", kwh=uses[0].kwh, part=line.weight, whole=whole, weight=weight
        )
    return msg("its share of {shared}; {weight}", shared=_shared(uses, line.period), weight=weight)


def _line(line: Line, bill: Bill) -> Iterator[Message]:
    counts, price_in = _UNITS[line.unit]
    product = listing((line.quantity, counts, "×", line.unit_price, price_in, "=", line.amount), " ")
    yield msg("{text}, {days}: {product}", text=line.text, days=line.period, product=product)
    if line.is_work:
        yield msg("  quantity: {why}", why=_quantity(line, bill))
        yield msg("  price: {why}", why=line.why)
    else:
        yield msg("  basis: {why}", why=line.why)


def _totals(bill: Bill) -> Iterator[Message]:
    yield msg("net: the sum of the lines = {net}", net=bill.net)
    yield msg("VAT: {percent} % of {net} = {vat}", percent=bill.vat_percent, net=bill.taxed_net, vat=bill.vat)
    yield msg("gross: {net} + {vat} = {gross}", net=bill.net, vat=bill.vat, gross=bill.gross)
    for part in bill.subsidies:
        yield msg(
            "subsidy, {days}: {kwh} kWh × {ct} ct = {amount}",
            days=part.period,
            kwh=part.kwh,
            ct=part.ct,
            amount=part.amount,
        )
        if part.granted:
            yield msg("  basis: {why}", why=msg("an interim bill has granted this already"))
            continue
        yield msg(
            "  quantity: the lower of the consumption and the quota of {quota} kWh for {days} days",
            quota=part.quota,
            days=part.period.days,
        )
        yield msg(
            "  price: the lower of {mean} ct (energy, base fee and bonuses ÷ kWh) and {upper} ct, less {lower} ct",
            mean=part.average_ct,
            upper=part.upper_ct,
            lower=part.lower_ct,
        )
    for one in bill.instalments:
        yield msg(
            "instalment due {due}: {paid} of {amount} paid, with {vat} VAT",
            due=one.due,
            paid=one.paid,
            amount=one.amount,
            vat=one.paid_vat,
        )
    yield msg(
        "balance: {gross} - {subsidy} subsidy - {paid} instalments paid = {balance}",
        gross=bill.gross,
        subsidy=bill.subsidy,
        paid=bill.instalments_paid,
        balance=bill.balance,
    )
    for item in bill.open_items:
        yield msg("also open: {text}, due {due}: {amount}", text=item.text, due=item.due, amount=item.amount)


def _plan(bill: Bill) -> Iterator[Message]:
    if (plan := bill.schedule) is None:
        return
    if bill.annual_kwh is None:
        yield msg(
            "{kwh} kWh a year as before, since the weights of the past twelve months are not known", kwh=plan.annual_kwh
        )
    else:
        yield msg(
            "{annual} kWh a year: {kwh} kWh, scaled by the weights to the twelve months up to {last}",
            annual=plan.annual_kwh,
            kwh=bill.kwh,
            last=bill.period.last,
        )
    first = plan.instalments[0]
    yield msg(
        "from {due}: ({kwh} kWh × {ct} ct, with zones, base fee, discounts, levies{grid} and VAT, less subsidy) "
        "÷ 12 = {amount}",
        due=first.due,
        kwh=plan.annual_kwh,
        ct=plan.work_price,
        grid=msg(", grid") if plan.covers_grid else NOTHING,
        amount=first.amount,
    )


def explain(bill: Bill) -> list[tuple[Message, list[Message]]]:
    """Headings, each with its lines. Empty sections are left out."""
    head = [
        msg(
            "{kind} bill for contract {contract}, {product}, {days}, issued {issued}",
            kind=bill.kind,
            contract=bill.contract.id,
            product=bill.product.name,
            days=bill.period,
            issued=bill.issued,
        )
    ]
    if bill.corrects:
        head.append(msg("corrects {number}: {reason}", number=bill.corrects, reason=bill.reason))
    if bill.released:
        head.append(msg("released by a clerk although {doubt}", doubt=bill.released))
    consumption = [*map(_consumption, bill.consumption), msg("billed: {kwh} kWh", kwh=bill.kwh)]
    if any(line.is_work and line.measured != line.quantity for line in bill.lines):
        consumption.append(msg("shared out in whole Wh, by largest remainder, by {weights}", weights=bill.weighting))
    consumption += [
        msg("{kwh} kWh came from an energy community, and are not billed as energy", kwh=one.kwh)
        for one in bill.covered
    ]
    if bill.substitute_days:
        consumption.append(
            msg(
                "{kwh} kWh are substitute values, on {days}",
                kwh=bill.substitute_kwh,
                days=listing(bill.substitute_days),
            )
        )
    sections = [
        (msg("Bill {number}", number=bill.number), head),
        (msg("Consumption"), consumption),
        (msg("Lines"), [text for line in bill.lines for text in _line(line, bill)]),
        (msg("Totals"), list(_totals(bill))),
        (msg("New instalment"), list(_plan(bill))),
    ]
    return [(heading, lines) for heading, lines in sections if lines]
