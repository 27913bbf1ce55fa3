"""Finding contracts by what a caller can tell, listing them, and the next free numbers."""

import re
from collections.abc import Collection, Iterator, Sequence
from datetime import date

from sqlalchemy import ColumnElement, Connection, Select, and_, func, or_, select, true

from billing.contracts.contract import Contract
from billing.contracts.spelling import dialled, folded
from billing.contracts.states import FROM_EVENTS, State
from billing.period import LATEST
from db.contracts import contracts as store
from db.schema.contracts import accounts, contract_words, contracts, customers, life_events
from db.schema.inputs import readings
from db.schema.ledger import documents

_TABLES = {"contract": contracts, "customer": customers, "account": accounts}
_MOST_WORDS, _MOST_ZEROS = 8, 12


def _named(connection: Connection, text: str) -> ColumnElement[bool]:
    forms = {text, text.upper(), "".join(text.upper().split())}
    numbered = connection.scalars(select(documents.c.contract).where(documents.c.number.in_(forms)))
    own = contracts.c
    return or_(own.id.in_([*forms, *numbered]), own.customer.in_(forms), own.meter_point.in_(forms))


def _likely(text: str) -> Iterator[Select[str]]:
    """The contracts that a text may mean, the likeliest first."""
    words = folded(text).split()[:_MOST_WORDS]
    known = contract_words.c.words
    found = select(contract_words.c.contract)
    compact = re.sub(r"[\W_]", "", text)
    digits = sum(map(str.isdigit, compact))
    if digits and len(words) == 1:
        yield select(contracts.c.id).where(contracts.c.id.endswith(text.upper(), autoescape=True))
    if digits >= 3 and digits * 2 >= len(compact):
        # A number, which may have been read out in groups.
        forms = {folded(compact), dialled(text) if digits == len(compact) else folded(compact)}
        yield found.where(or_(*(known.contains(form) for form in forms)))
    if digits >= 3:
        meter = func.upper(func.replace(func.replace(readings.c.meter, "-", ""), " ", ""))
        points = select(readings.c.meter_point).where(meter.contains(compact.upper()))
        yield select(contracts.c.id).where(contracts.c.meter_point.in_(points))
    if words:
        # House number 1 is not in every number that has a 1.
        short = len(words) > 1
        yield found.where(
            *(known.contains(f" {one} " if short and re.fullmatch(r"\d{1,3}", one) else one) for one in words)
        )


def _cleaned(text: str) -> str:
    return text.replace("\0", "").encode(errors="ignore").decode().strip()[:200]


def search(connection: Connection, text: str, limit: int = 50, offset: int = 0) -> list[Contract]:
    """A whole contract, customer, meter point or document number gives only what it names."""
    text, most = _cleaned(text), offset + limit
    queries = [select(contracts.c.id).where(_named(connection, text))]
    ids: dict[str, None] = {}
    for query in queries if connection.scalar(queries[0].limit(1)) else _likely(text):
        if len(ids) < most:
            ids |= dict.fromkeys(connection.scalars(query.order_by(query.selected_columns[0]).limit(most)))
    found = store.by_id(connection, page := list(ids)[offset:most])
    return [found[one] for one in page]


def _in_state(state: State, on: date) -> ColumnElement[bool]:
    own, void = contracts.c, contracts.c.meter_point.startswith(store.VOID)
    if state in FROM_EVENTS:
        return own.id.in_(select(life_events.c.contract).filter_by(kind=state.value, undone=None))
    return {
        State.COMING: and_(own.first > on, ~void),
        State.ACTIVE: and_(own.first <= on, own.last == LATEST),
        State.ENDING: and_(own.first <= on, own.last >= on, own.last < LATEST, ~void),
        State.ENDED: and_(own.last < on, ~void),
        State.VOID: void,
        State.DECEASED: customers.c.record.contains('"died":'),
        State.INSOLVENT: customers.c.record.contains('"insolvency":'),
    }[state]


def listed(
    connection: Connection, on: date, state: State | None, tariff: str | None, text: str, after: str, batch: int
) -> Iterator[Contract]:
    """In the order of their numbers."""
    wanted = [_in_state(state, on) if state else true()]
    if text := _cleaned(text):
        named = _named(connection, text)
        exact = connection.scalar(select(contracts.c.id).where(named).limit(1))
        wanted.append(
            named if exact else or_(named, *(contracts.c.id.in_(one.correlate(None)) for one in _likely(text)))
        )
    if tariff:
        wanted.append(contracts.c.record.contains(f'"tariff":"{_cleaned(tariff)}"', autoescape=True))
    after = _cleaned(after)
    while found := store.load_where(connection, and_(contracts.c.id > after, *wanted), batch):
        yield from (one for one in found if not tariff or one.terms_on(on).tariff == tariff)
        after = found[-1].id


def with_more_zeros(connection: Connection, kind: str, numbers: Sequence[str]) -> dict[str, str]:
    """For each new number, the stored one that it would be but for leading zeros, which a spreadsheet drops."""
    own, plain = _TABLES[kind].c.id, {one for one in numbers if one.isdigit()}
    if not plain:
        return {}
    plain -= set(connection.scalars(select(own).where(own.in_(plain))))
    forms: Collection[str] = {one.lstrip("0") for one in plain}
    if connection.scalar(select(own).where(own >= "0", own < "1").limit(1)):
        forms = [*forms, *("0" * count + one for one in forms for count in range(1, _MOST_ZEROS))]
    stored = {one.lstrip("0"): one for one in connection.scalars(select(own).where(own.in_(forms)))}
    return {one: stored[bare] for one in plain if (bare := one.lstrip("0")) in stored}


def next_number(connection: Connection, kind: str, first: str) -> str:
    """One more than the highest that is written like the latest contract's: V1005 after V1004."""
    own = _TABLES[kind].c.id
    source = contracts.c.id if kind == "contract" else contracts.c.customer
    latest = connection.scalars(select(source).order_by(contracts.c.change.desc(), source.desc()).limit(100))
    prefix = next((found[1] for one in latest if (found := re.fullmatch(r"(.*?)[0-9]+", one))), first.rstrip("01"))
    alike = select(own).where(own >= f"{prefix}0", own < f"{prefix}:").order_by(func.length(own).desc(), own.desc())
    with connection.execute(alike.execution_options(yield_per=100)) as rows:
        digits = next((rest for (one,) in rows if re.fullmatch("[0-9]+", rest := one[len(prefix) :])), None)
    return f"{prefix}{int(digits) + 1:0{len(digits)}}" if digits else first
