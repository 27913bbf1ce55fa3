"""A rate that is lacking, as a form to fill in: its blanks, with last year's values and a draft's beside them."""

import json
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from billing.messages import Message, listing, msg, verbatim
from billing.period import DAY, LATEST, Period
from billing.pricing.legal_rates import MunicipalLevy, Rate
from billing.pricing.rates import Rates

SOURCE = "source"
_UNFILLED = '"?"'


class Blank(NamedTuple):
    name: str
    """The key in a rate file. A gas zone's price is zones.1, zones.2 and so on."""
    before: Decimal | None
    draft: Decimal | None
    required: bool


class Form(NamedTuple):
    kind: type[Rate]
    whose: str
    """The grid area, municipality or the like, if the table has several rates for a day."""
    days: Period
    contracts: int
    fixed: dict[str, object]
    """The keys that say whom the rate is for."""
    blanks: list[Blank]
    before: Rate | None
    draft: Rate | None

    @property
    def id(self) -> str:
        return f"{self.kind.table} {self.whose} {self.days.first}".replace("  ", " ")

    @property
    def title(self) -> Message:
        return listing((self.kind.table, self.whose, self.days))


def _numbers(rate: Rate | None) -> dict[str, Decimal]:
    values = rate.values() if rate else {}
    found = {name: Decimal(value) for name, value in values.items() if type(value) is Decimal or type(value) is int}
    zones = getattr(rate, "zones", ())
    return found | {f"zones.{number}": zone.ct_per_kwh for number, zone in enumerate(zones, 1)}


def _scope(kind: type[Rate], key: str) -> dict[str, object]:
    """From the key, for a table that has no rate to copy it from."""
    name = key.removesuffix("interruptible").strip()
    fields = [field for field in ("area", "commodity", "customer_type", "community") if field in kind.model_fields]
    return {**dict.fromkeys(fields, name), **({"interruptible": True} if name != key else {})}


def form(kind: type[Rate], key: str, days: Period, contracts: int, rates: Rates) -> Form:
    earlier = [rate for valid, rate in rates.table(kind, key) if valid.first <= days.first - DAY]
    drafts = [rate for _, rate in rates.for_estimates().within(kind, days, key) if rate.provisional]
    before, draft = earlier[-1] if earlier else None, drafts[0] if drafts else None
    old = _numbers(before)
    new = _numbers(draft)
    model = draft or before or rates.nearest(kind, days.first, key)
    if model:
        stated = {name: value for name, value in model.values().items() if name in model.model_fields_set}
        fixed = {name: value for name, value in stated.items() if name not in _numbers(model)}
        needed = [name for name in _numbers(model) if name in stated or "." in name]
    else:
        fixed = _scope(kind, key)
        needed = [name for name, field in kind.model_fields.items() if field.is_required()]
        needed = [name for name in needed if name not in (*fixed, "first", SOURCE)]
    # What a draft has dropped may be left out.
    dropped = [name for name in old if name not in needed and before and name in before.model_fields_set]
    blanks = [Blank(name, old.get(name), new.get(name), name in needed) for name in (*needed, *dropped)]
    whose = model.municipality if isinstance(model, MunicipalLevy) else key
    return Form(kind, whose, days, contracts, fixed, blanks, before, draft)


def _literal(value: object) -> str:
    return f"{value:f}" if isinstance(value, Decimal) else json.dumps(value, ensure_ascii=False)


def label(blank: Blank) -> Message:
    """What a blank asks for, with its unit."""
    name, _, number = blank.name.partition(".")
    words = {
        "percent": msg("Per cent"),
        "ct_per_kwh": msg("ct/kWh"),
        "ct_per_nm3": msg("ct/Nm³"),
        "eur_per_year": msg("EUR a year"),
        "eur_per_month": msg("EUR a month"),
        "usage_ct": msg("Grid usage, ct/kWh"),
        "loss_ct": msg("Grid losses, ct/kWh"),
        "summer_usage_ct": msg("Summer price, ct/kWh"),
        "household_ct_per_kwh": msg("For households, ct/kWh"),
        "energy_percent": msg("On energy, per cent"),
        "grid_percent": msg("On the grid, per cent"),
        "grid_ct_per_kwh": msg("On the grid, ct/kWh"),
        "usage_percent": msg("Off the usage price, per cent"),
        "quota_kwh": msg("Quota, kWh a year"),
        "persons_included": msg("Persons included"),
        "eur_per_further_person": msg("For each further person, EUR a year"),
        "from_hour": msg("From the hour"),
        "to_hour": msg("To the hour"),
        "flat_eur_per_month": msg("Flat fee, EUR a month"),
        "metering_eur_per_month": msg("Metering, EUR a month"),
        "calorific_value": msg("Calorific value, kWh/Nm³"),
        "zones": msg("Zone {number}, ct/kWh", number=number),
    }
    return words.get(name) or verbatim(name)


def beside(one: Form, blank: Blank) -> Message:
    """With the decimal point that the file takes."""
    last = min(one.before.last if one.before else LATEST, one.days.first - DAY)
    before = msg("until {day}: {value!s}", day=last, value=blank.before) * (blank.before is not None)
    return listing((before, msg("provisional: {value!s}", value=blank.draft) * (blank.draft is not None)))


def lines(one: Form, values: Mapping[str, object] | None = None) -> Iterator[tuple[str, Message | None]]:
    """The lines of its entry in a rate file, each with a comment. An unfilled blank is a "?", which is refused."""
    given, zones = values or {}, one.fixed.get("zones")
    yield f"[[{one.kind.table}]]", None
    yield from ((f"{name} = {_literal(value)}", None) for name, value in one.fixed.items() if name != "zones")
    yield from ((f"from = {one.days.first}", None), (f"to = {one.days.last}", None))
    source = msg("the ordinance or sheet that states it")
    yield f"{SOURCE} = {_literal(given.get(SOURCE, ''))}", source
    if given.get("provisional"):
        yield "provisional = true", None
    for blank in sorted(one.blanks, key=lambda blank: "." in blank.name):
        name, _, number = blank.name.partition(".")
        value = _UNFILLED if given.get(blank.name) is None else _literal(given[blank.name])
        if number and isinstance(zones, tuple):
            yield f"[[{one.kind.table}.zones]]\nabove_kwh = {_literal(zones[int(number) - 1]['above_kwh'])}", None
            name = "ct_per_kwh"
        mark = "# " if value == _UNFILLED and not blank.required else ""
        yield f"{mark}{name} = {value}", beside(one, blank)
