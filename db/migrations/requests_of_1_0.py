"""Release 1.0.0 stored no requests. This writes down what its documents had announced and asked for.

It reads the rows as that release wrote them, and uses nothing of today's code, so that it never changes.
"""

import json
import tomllib
from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import groupby
from typing import Any

import sqlalchemy as sa
import zstandard

_DAYS = {"day", "due", "made_on", "first", "first_due", "deadline", "returned"}
_COLUMNS = "id entry document due cents debit since notice deferred failed apart level interest_until added"
_TYPES = dict.fromkeys(("due", "since", "notice", "interest_until"), sa.Date) | dict.fromkeys(
    ("debit", "deferred", "failed", "apart"), sa.Boolean
)
_ITEMS = sa.table("request_items", *(sa.column(name, _TYPES.get(name, sa.BigInteger)) for name in _COLUMNS.split()))
_OWN = "contract BETWEEN :first AND :last"
_OPEN = "JOIN open_items o ON o.entry = x.entry AND o.contract BETWEEN :first AND :last"
_QUERIES = {
    "plans": f'SELECT id, contract, "first", made_on, cause, change FROM plans WHERE {_OWN} ORDER BY id',
    "letters": f"SELECT id, contract, kind, day, change FROM documents WHERE {_OWN} ORDER BY id",
    "claims": """SELECT e.id, o.contract, e.kind, e.day, e.due, e.document, e.change, e.cents AS whole, o.cents
        FROM open_items o JOIN entries e ON e.id = o.entry
        WHERE o.contract BETWEEN :first AND :last AND o.cents > 0 ORDER BY e.due, e.id""",
    "reminded": f"SELECT o.contract, x.* FROM reminded x {_OPEN} ORDER BY x.document",
    "deferrals": f"SELECT * FROM payment_plans WHERE {_OWN} ORDER BY id",
    "debits": """SELECT b.contract, x.entry, b.returned, b.retry, x.collecting FROM bank_orders b
        JOIN bank_order_items x ON x.bank_order = b.id JOIN open_items o ON o.entry = x.entry
        WHERE b.contract BETWEEN :first AND :last ORDER BY b.id""",
}
Row = dict[str, Any]


@dataclass
class _Account:
    """One contract's rows."""

    mandate: bool
    notice: timedelta
    today: date
    plans: list[Row] = field(default_factory=list)
    letters: list[Row] = field(default_factory=list)
    claims: list[Row] = field(default_factory=list)
    reminded: list[Row] = field(default_factory=list)
    deferrals: list[Row] = field(default_factory=list)
    debits: list[Row] = field(default_factory=list)

    def item(self, claim: Row, document: int, due: date, told: date, **more: object) -> Row:
        """As the debit run saw it: debited after its notice period, unless the latest debit of it came back since."""
        last = next((one for one in reversed(self.debits) if one["entry"] == claim["id"]), {})
        failed = bool(
            last.get("returned") and not last["retry"] and last["returned"] >= told and due <= last["returned"]
        )
        debit = self.mandate or bool(last.get("collecting"))
        notice = told + self.notice if (debit or due < told) and due < told + self.notice else None
        plain = {"deferred": False, "apart": False, "level": 0, "interest_until": None, "cents": claim["cents"]}
        own = {"entry": claim["id"], "document": document, "due": due, "since": due, "debit": debit}
        return plain | own | {"notice": notice, "failed": failed and debit} | more

    def asking(self, claim: Row) -> Row | None:
        after = self.deferrals[-1]["change"] if self.deferrals else 0
        if letters := [one for one in self.reminded if one["entry"] == claim["id"] and one["change"] > after]:
            last, interest = letters[-1], [one["day"] for one in letters if one["with_interest"]]
            found = self.item(
                claim,
                last["document"],
                last["deadline"],
                last["day"],
                since=claim["due"],
                level=len(letters),
                interest_until=max(interest, default=None),
            )
            retried = any(
                one["entry"] == claim["id"] and (one["retry"] or one["collecting"]) for one in self.debits[-50:]
            )
            return (
                found | {"notice": None, "failed": False, "debit": retried} | ({"due": claim["due"]} if retried else {})
            )
        if claim["kind"] == "instalment":
            begun = [plan for plan in self.plans if plan["first"] <= claim["due"] and plan.get("document")]
            plan = max(reversed(begun), key=lambda one: one["cause"] != "start", default=None)
            return (
                self.item(claim, plan["document"], claim["due"], plan["made_on"], cents=claim["whole"])
                if plan
                else None
            )
        if claim["kind"] == "bill":
            return self.item(claim, claim["document"], claim["due"], claim["day"])
        if bill := next(
            (
                one
                for one in self.letters
                if one["kind"] == "bill" and one["change"] >= claim["change"] and one["id"] > (claim["document"] or 0)
            ),
            None,
        ):
            return self.item(claim, bill["id"], max(claim["due"], bill["day"] + self.notice), bill["day"])
        if reminder := next((one for one in self.reminded if one["document"] == claim["document"]), None):
            return self.item(
                claim,
                claim["document"],
                reminder["deadline"],
                claim["day"],
                since=claim["day"],
                debit=False,
                notice=None,
            )
        return None

    def rates(self) -> Iterator[Row]:
        """A running plan's last rates, on the claims that it covers. Each claim keeps what they leave of it."""
        plan: Row = self.deferrals[-1] if self.deferrals else {}
        letters = (one for one in self.letters if one["kind"] == "payment_plan" and one["change"] == plan.get("change"))
        if not (plan.get("cents") and (letter := next(letters, None))):
            return
        share, rest = divmod(plan["cents"], plan["months"])
        rates: list[list[Any]] = [
            [_months_later(plan["first_due"], month), share + (month < rest)] for month in range(plan["months"])
        ]
        own = [
            one
            for one in self.claims
            if one["change"] < plan["change"] and (one["kind"] != "instalment" or one["due"] <= plan["made_on"])
        ]
        left = sum(one["cents"] for one in own)
        if own and not self.mandate:
            # Transfers had met the oldest item, whatever they were meant for, so later items may stand for the plan's.
            own, left = self.claims, max(left, sum(cents for due, cents in rates if due > self.today))
        shares = []
        for claim in own:
            shares.append((claim, min(claim["cents"], left)))
            left -= shares[-1][1]
        for claim, cents in reversed(shares):
            while cents and rates:
                due, part = rates[-1][0], min(cents, rates[-1][1])
                earlier = (
                    {}
                    if due >= self.today or not (dunned := self.asking(claim)) or not dunned["level"]
                    else dunned | {"since": due}
                )
                yield self.item(claim, letter["id"], due, plan["made_on"], deferred=True) | earlier | {"cents": part}
                claim["cents"] = claim["whole"] = claim["cents"] - part
                cents, rates[-1][1] = cents - part, rates[-1][1] - part
                rates = rates if rates[-1][1] else rates[:-1]

    def items(self) -> list[Row]:
        return [*self.rates(), *filter(None, (self.asking(claim) for claim in self.claims if claim["cents"]))]


def _months_later(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def _day(value: Any) -> Any:
    return date.fromisoformat(value) if isinstance(value, str) else value


def _mandate(contract: Row, day: date) -> str | None:
    return next((one["reference"] for one in contract.get("mandates", ()) if one["period"][1] >= str(day)), None)


def _announce(connection: sa.Connection, accounts: dict[str, _Account]) -> None:
    """Each plan gets the amounts that its letter or bill printed."""
    made = {}
    for own in accounts.values():
        for plan in own.plans:
            kind = "bill" if plan["cause"] == "settlement" else "plan"
            alone = plan["cause"] != "start" or sum(one["change"] == plan["change"] for one in own.plans) == 1
            if alone and (
                letters := [one["id"] for one in own.letters if (one["change"], one["kind"]) == (plan["change"], kind)]
            ):
                made[letters[-1]] = plan
    query = sa.text("SELECT id, body FROM documents WHERE id IN :ids").bindparams(sa.bindparam("ids", expanding=True))
    updates = []
    for key, body in connection.execute(query, {"ids": list(made)}):
        document = json.loads(zstandard.decompress(body))
        if told := document.get("schedule", {}).get("instalments"):
            steps = [next(run) for _, run in groupby(told, lambda one: one[1:3])]
            made[key]["document"], mandate = key, _mandate(document["contract"], _day(told[0][0]))
            updates.append({"id": made[key]["id"], "announced": json.dumps(steps), "mandate": mandate, "document": key})
    if updates:
        connection.execute(
            sa.text("UPDATE plans SET announced = :announced, mandate = :mandate, document = :document WHERE id = :id"),
            updates,
        )


def write(connection: sa.Connection) -> None:
    if not (latest := connection.execute(sa.text("SELECT id, day FROM changes ORDER BY id DESC LIMIT 1")).first()):
        return
    settings = connection.scalar(sa.text("SELECT toml FROM rule_files WHERE kind = 'settings' AND replaced IS NULL"))
    notice, today = timedelta(tomllib.loads(settings).get("instalments", {}).get("notice_days", 14)), _day(latest.day)
    after, count = "", 0
    while batch := connection.execute(
        sa.text("SELECT id, record FROM contracts WHERE id > :after ORDER BY id LIMIT 1000"), {"after": after}
    ).all():
        accounts = {key: _Account(bool(_mandate(json.loads(record), today)), notice, today) for key, record in batch}
        after = batch[-1].id
        for name, query in _QUERIES.items():
            for row in connection.execute(sa.text(query), {"first": batch[0].id, "last": after}).mappings():
                getattr(accounts[row["contract"]], name).append(
                    {key: _day(value) if key in _DAYS else value for key, value in row.items()}
                )
        _announce(connection, accounts)
        items = [item for own in accounts.values() for item in own.items()]
        if items:
            connection.execute(
                _ITEMS.insert(),
                [item | {"id": number, "added": latest.id} for number, item in enumerate(items, count + 1)],
            )
        count += len(items)
