"""What is accepted and billed, but probably not what the supplier means."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise

from billing.contracts.contract import Contract, Grid
from billing.messages import Message, listing, msg
from billing.period import Period
from billing.pricing import price_changes
from billing.pricing.legal_rates import MeteringFee
from billing.pricing.rules import Rules
from billing.pricing.tariff import Commodity, Tariff
from billing.pricing.work_prices import FixedPrice, FuturesFloater

_QUARTER_DAYS = 92
_LONGEST_CLOSURE = 3
"""Fixing days that are closer than this can move onto the same Monday."""


def _typed_list(tariff: Tariff) -> Message | None:
    last = tariff.work_price[-3:]
    close = all((later.first - one.first).days <= _QUARTER_DAYS for one, later in pairwise(last))
    if len(last) < 3 or not close or not all(isinstance(entry, FixedPrice) for entry in last):
        return None
    return msg(
        "its fixed prices look like a floater's price list. The last one, from {first}, never runs out, and bills call "
        'it a fixed price. Use kind = "formula" with a series instead: a month without a value then holds the bill.',
        first=last[-1].first,
    )


def of_tariff(tariff: Tariff) -> Iterator[Message]:
    found = [_typed_list(tariff)]
    if tariff.terms.price_guarantee_months and len(tariff.work_price) > 1 and not tariff.offer:
        found.append(
            msg(
                "after its guarantee, every contract follows the later [[work_price]] entries. "
                "If a price is meant only for new customers, write it as an [[offer]]."
            )
        )
    for entry in tariff.work_prices:
        days = sorted(entry.fixing_days) if isinstance(entry, FuturesFloater) else []
        if isinstance(entry, FuturesFloater) and any(b - a < _LONGEST_CLOSURE for a, b in pairwise(days)):
            found.append(
                msg(
                    "a fixing day on a weekend moves to Monday, so with the days {days} a Monday can count more than "
                    'once. For the mean of all trading days, use kind = "formula" with {formula}.',
                    days=listing(days),
                    formula=f"futures({entry.product}, from_day={days[0]}, to_day={days[-1]})",
                )
            )
    return (msg("tariff {tariff}: {cause}", tariff=tariff.id, cause=cause) for cause in dict.fromkeys(found) if cause)


def unannounced(tariff: str, entry: date) -> Message:
    return msg(
        "the prices of {tariff} from {first} reach contracts that were not told of them. Send the letters with "
        "`teilbetrag price-change announce`, or mark the entries `agreed = true` if the contract provides for them.",
        tariff=tariff,
        first=entry,
    )


def of_bill(contract: Contract, billed: Period, rules: Rules) -> Iterator[Message]:
    """For a billing run. It is quick enough to ask for every bill."""
    for tariff, entry in price_changes.untold(contract, billed, rules):
        yield unannounced(tariff, entry)
    power_grid = contract.grid is Grid.CALCULATED and rules.commodity(contract) is Commodity.POWER
    if power_grid and not rules.rates.for_estimates().table(MeteringFee):
        yield msg("this ledger has no dated metering fee, so the setting runs on. Run `teilbetrag rates update`.")
