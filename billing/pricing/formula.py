"""Reading a price formula. Python's parser gives its structure; only what is listed here passes, and nothing is run."""

import ast
import re
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Annotated

from msgspec import Struct
from pydantic import AfterValidator

from billing.errors import Invalid, suggestion
from billing.market.data import series_name
from billing.messages import msg
from billing.pricing.fixings import DELIVERY_MONTHS, Futures

MAX_CHARACTERS, MAX_DEPTH, MAX_MONTHS_BACK = 500, 30, 120
OWN_PRICE = "price"
"""In a zone's formula, the price of the entry that the zone belongs to."""
_SIGNS = str.maketrans("×·÷−–", "**/--")
_OPERATORS: dict[type[ast.operator], str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
_USAGE = {
    "min": "min(a, b)",
    "max": "max(a, b)",
    "abs": "abs(a)",
    "round": "round(a, 2)",
    "lag": "lag(a, 1)",
    "mean": "mean(a, 12)",
    "spot": "spot(), spot(days), spot(H0)",
    "futures": "futures(power, from_day=1, to_day=22)",
}
_FUTURES_LIMITS = {"from_day": 31, "to_day": 31, "first": 500, "last": 500, "months": 36, "ahead": 12}


class Spot(Struct, frozen=True):
    of: str
    """hours, days, or a load profile."""


class Step(Struct, frozen=True):
    """An operator or function. The count is the decimals of `round`, or the months of `lag` and `mean`."""

    name: str
    of: tuple["Node", ...]
    count: int = 0


Source = str | Spot | Futures
"""A string names a series."""
Node = Fraction | Source | Step


def _whole(node: ast.expr, least: int, most: int) -> int:
    if isinstance(node, ast.Constant) and type(node.value) is int and least <= node.value <= most:
        return node.value
    raise Invalid(
        msg('"{text}" must be a whole number from {least} to {most}', text=ast.unparse(node), least=least, most=most)
    )


def _futures(product: str, options: list[ast.keyword]) -> Futures:
    if product not in DELIVERY_MONTHS:
        raise Invalid(msg('no future "{name}".{hint}', name=product, hint=suggestion(product, DELIVERY_MONTHS)))
    days, numbers = tuple[int, ...](), {}
    for option in options:
        name = option.arg or ""
        if name == "days":
            days = tuple(_whole(day, 1, 28) for day in getattr(option.value, "elts", [option.value]))
        elif name in _FUTURES_LIMITS:
            numbers[name] = _whole(option.value, name != "ahead", _FUTURES_LIMITS[name])
        else:
            hint = suggestion(name, ["days", *_FUTURES_LIMITS])
            raise Invalid(msg('futures() has no option "{name}".{hint}', name=name, hint=hint))
    found = Futures(product, days, **numbers)
    if found.from_day > found.to_day or (days and numbers.keys() - {"months", "ahead"}):
        raise Invalid(msg("futures() takes either days, or a range whose from_day is not after its to_day"))
    return found


def _call(name: str, call: ast.Call, text: str, depth: int) -> Node:
    name = {"least": "min", "greatest": "max"}.get(name, name)
    if name not in _USAGE:
        raise Invalid(msg('no function "{name}".{hint}', name=name, hint=suggestion(name, _USAGE)))
    match name, call.args, call.keywords:
        case "futures", [ast.Name(product)], options:
            return _futures(product, options)
        case "spot", [], []:
            return Spot("hours")
        case "spot", [ast.Name(of)], []:
            return Spot(of if of in ("hours", "days") else of.upper())
        case ("min" | "max", [_, _, *_], []) | ("abs", [_], []):
            return Step(name, tuple(_node(one, text, depth) for one in call.args))
        case "round" | "lag" | "mean", [value, count], []:
            limits = (0, 6) if name == "round" else (1, MAX_MONTHS_BACK)
            return Step(name, (_node(value, text, depth),), _whole(count, *limits))
    raise Invalid(msg("{name} is written like this: {usage}", name=name, usage=_USAGE[name]))


def _node(node: ast.expr, text: str, depth: int) -> Node:
    if (depth := depth + 1) > MAX_DEPTH:
        raise Invalid(msg("the formula has more than {limit} steps within each other", limit=MAX_DEPTH))
    written = ast.get_source_segment(text, node) or ""
    match node:
        case ast.Constant() if re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,12})?", written):
            return Fraction(written)
        case ast.Name(name):
            return series_name(name)
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, value):
            return Step("-" if isinstance(sign, ast.USub) else "+", (Fraction(), _node(value, text, depth)))
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return Step(_OPERATORS[type(operator)], (_node(left, text, depth), _node(right, text, depth)))
        case ast.Call(ast.Name(name)):
            return _call(name, node, text, depth)
    raise Invalid(msg('"{text}" is not allowed in a formula', text=written))


def sources(node: Node) -> Iterator[tuple[Source, int, int]]:
    """What a formula reads, each with the fewest and the most months by which it looks back."""
    if isinstance(node, Step):
        least, most = {"lag": (node.count, node.count), "mean": (0, node.count - 1)}.get(node.name, (0, 0))
        for inner in node.of:
            yield from ((source, near + least, far + most) for source, near, far in sources(inner))
    elif not isinstance(node, Fraction):
        yield node, 0, 0


def _months_back(node: Node) -> int:
    if not isinstance(node, Step):
        return 0
    return max(map(_months_back, node.of)) + {"lag": node.count, "mean": node.count - 1}.get(node.name, 0)


@lru_cache(maxsize=1024)
def parsed(formula: str) -> Node:
    text = " ".join(formula.translate(_SIGNS).split())
    if len(text) > MAX_CHARACTERS:
        raise Invalid(msg("may have at most {limit} characters", limit=MAX_CHARACTERS))
    if odd := re.search(r"[^\w .,()\[\]=+*/-]|\b[0-9][0-9.]*[^\W0-9]", text):
        raise Invalid(msg('"{text}" is not allowed in a formula', text=odd[0]))
    if comma := re.search(r"\b[0-9]+,[0-9]+", text):
        raise Invalid(msg('"{text}": write a decimal point, or else a blank after the comma', text=comma[0]))
    try:
        tree = ast.parse(text, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError) as error:
        rest = text[max((getattr(error, "offset", 0) or len(text)) - 1, 0) :][:30]
        raise Invalid(msg('the formula cannot be read at "{text}"', text=rest)) from None
    if _months_back(node := _node(tree, text, 0)) > MAX_MONTHS_BACK:
        raise Invalid(msg("the formula looks back more than {limit} months", limit=MAX_MONTHS_BACK))
    return node


def _in_a_zone(formula: str) -> str:
    if any(source == OWN_PRICE and far for source, _, far in sources(parsed(formula))):
        raise Invalid(msg('"price" is this month\'s price, and takes no lag or mean'))
    return " ".join(formula.split())


def _by_itself(formula: str) -> str:
    if any(source == OWN_PRICE for source, _, _ in sources(parsed(formula))):
        raise Invalid(msg('"price" is known only in a zone\'s formula. Give the series another name'))
    return " ".join(formula.split())


Formula = Annotated[str, AfterValidator(_by_itself)]
ZoneFormula = Annotated[str, AfterValidator(_in_a_zone)]
