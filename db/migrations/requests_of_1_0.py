"""Release 1.0.0 stored no requests. This writes down what its documents had announced and asked for.

It reads the rows as that release wrote them, and uses nothing of today's code, so that it never changes.
"""

import json
import tomllib
from calendar import monthrange
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import accumulate, groupby
from typing import Any, NamedTuple

import sqlalchemy as sa
import zstandard

Row = dict[str, Any]
_BATCH = 500
_RETURNABLE = timedelta(days=70)
"""A customer can have a debit returned for eight weeks, and the bank takes some days to report it."""
_PAID_AHEAD = timedelta(days=20)
"""Money that comes so long before an instalment may be meant for it."""
_DAYS = {"day", "due", "made_on", "first", "first_due", "deadline", "returned"}
_COLUMNS = "id entry document due cents debit since notice deferred failed apart level interest_until added"
_TYPES = dict.fromkeys(("due", "since", "notice", "interest_until"), sa.Date) | dict.fromkeys(
    ("debit", "deferred", "failed", "apart"), sa.Boolean
)
_ITEMS = sa.table("request_items", *(sa.column(name, _TYPES.get(name, sa.BigInteger)) for name in _COLUMNS.split()))
_OWN = "contract BETWEEN :first AND :last"
_CLAIM = "e.id, e.contract, e.kind, e.text, e.day, e.due, e.document, e.change, e.cents AS whole"
_DEBITED = "bank_orders b JOIN bank_order_items x ON x.bank_order = b.id"
_QUERIES = {
    "plans": f'SELECT id, contract, "first", made_on, cause, change FROM plans WHERE {_OWN} ORDER BY id',
    "letters": f"SELECT id, contract, kind, day, change FROM documents WHERE {_OWN} ORDER BY id",
    "claims": f"""SELECT {_CLAIM}, o.cents FROM open_items o JOIN entries e ON e.id = o.entry
        WHERE o.{_OWN} AND o.cents > 0 ORDER BY e.due, e.id""",
    "collected": f"""SELECT DISTINCT {_CLAIM}, e.cents FROM {_DEBITED} JOIN entries e ON e.id = x.entry
        WHERE b.{_OWN} AND b.paid >= :since AND b.returned IS NULL
        AND NOT EXISTS (SELECT 1 FROM open_items WHERE entry = e.id) ORDER BY e.id""",
    "reminded": f"""SELECT o.contract, x.* FROM open_items o JOIN reminded x ON x.entry = o.entry
        WHERE o.{_OWN} ORDER BY x.document""",
    "deferrals": f"SELECT * FROM payment_plans WHERE {_OWN} ORDER BY id",
    "debits": f"""SELECT b.contract, b.change, x.entry, b.returned, b.retry, x.collecting FROM {_DEBITED}
        JOIN open_items o ON o.entry = x.entry WHERE b.{_OWN} ORDER BY b.id""",
    "entries": f"""SELECT contract, kind, day, cents FROM entries
        WHERE contract IN (SELECT contract FROM payment_plans WHERE {_OWN})""",
}


class _Terms(NamedTuple):
    today: date
    notice: timedelta
    grace: timedelta
    """How long an overdue item waits for its first reminder."""


@dataclass
class _Account:
    """One contract's rows. A letter that the conversion needs has its `body`."""

    terms: _Terms
    mandate: Row | None
    plans: list[Row] = field(default_factory=list)
    letters: list[Row] = field(default_factory=list)
    claims: list[Row] = field(default_factory=list)
    collected: list[Row] = field(default_factory=list)
    """Claims that a debit has paid, which may yet come back."""
    reminded: list[Row] = field(default_factory=list)
    deferrals: list[Row] = field(default_factory=list)
    debits: list[Row] = field(default_factory=list)
    entries: list[Row] = field(default_factory=list)

    def _asked(self, claim: Row, letter: Row, due: date, promised: bool = False) -> Row:
        """A debit if the letter promised one or the debit run would have made one, and then after its notice period."""
        last = next((one for one in reversed(self.debits) if one["entry"] == claim["id"]), {})
        debit, told = promised or bool(self.mandate or last.get("collecting")), letter["day"]
        failed = bool(last.get("returned") and not last["retry"] and told <= last["returned"] >= due)
        if self.mandate and not last:
            told = max(told, _day(self.mandate["signed"]))
        notice = told + self.terms.notice
        return {
            "entry": claim["id"],
            "document": letter["id"],
            "cents": claim["cents"],
            "due": due,
            "since": due,
            "debit": debit,
            "failed": failed and debit,
            "deferred": False,
            "apart": False,
            "level": 0,
            "notice": notice if (debit or due < told) and due < notice else None,
            "interest_until": None,
        }

    def _by_bill(self, claim: Row, letter: Row) -> Row:
        bill, due = letter["body"], _day(letter["body"]["due"])
        promised = _mandate(bill["contract"], max(due, letter["day"] + self.terms.notice))
        return self._asked(claim, letter, due, promised is not None)

    def _first_request(self, claim: Row) -> Row | None:
        if claim["kind"] == "instalment":
            begun = [plan for plan in self.plans if plan["first"] <= claim["due"] and "letter" in plan]
            if not (plan := max(reversed(begun), key=lambda one: one["cause"] != "start", default=None)):
                return None
            return self._asked(claim, plan["letter"], claim["due"], bool(plan["mandate"])) | {"cents": claim["whole"]}
        letter = next((one for one in self.letters if one["id"] == claim["document"]), None)
        if letter and claim["kind"] == "bill":
            return self._by_bill(claim, letter)
        if letter and letter["kind"] == "reminder":
            return self._by_reminder(claim, letter, claim["due"])
        return None

    def _by_reminder(self, claim: Row, letter: Row, since: date) -> Row:
        """It asks for a transfer, unless a clerk has asked for another debit that is yet to be ordered."""
        asked = self._asked(claim, letter, _day(letter["body"]["deadline"])) | {"since": since, "notice": None}
        last = next((one for one in reversed(self.debits) if one["entry"] == claim["id"]), {})
        return asked | {"failed": False} | ({"due": since} if last.get("retry") else {"debit": False})

    def _reminders(self, claim: Row) -> list[Row]:
        """After a payment plan, the procedure began afresh."""
        after = self.deferrals[-1]["change"] if self.deferrals else 0
        return [one for one in self.reminded if one["entry"] == claim["id"] and one["change"] > after]

    def _history(self, claim: Row) -> Row:
        sent = self._reminders(claim)
        free = [one["day"] for one in sent if one["with_interest"]]
        free += [one["made_on"] for one in self.deferrals[-1:] if one["made_on"] > claim["due"]]
        return {"level": len(sent), "interest_until": max(free, default=None)}

    def _request(self, claim: Row) -> Row | None:
        """The latest that asked for it. A bill that only lists what is to be transferred anyway changes nothing."""
        found, reminders = self._first_request(claim), {one["document"] for one in self._reminders(claim)}
        listed = claim["kind"], claim["text"], str(claim["due"])
        for letter in self.letters:
            if letter["id"] in reminders:
                found = self._by_reminder(claim, letter, claim["due"])
            elif any(
                (one["kind"], one["text"], one["due"]) == listed for one in letter.get("body", {}).get("open_items", ())
            ):
                new = self._by_bill(claim, letter)
                found = new if not found or found["debit"] or new["debit"] else found
        return found and found | self._history(claim)

    def _still_deferred(self, plan: Row, rates: Sequence[list[Any]]) -> int:
        """Money had met the oldest item, whatever it was meant for, so later items may stand for the plan's.

        The plan defers no more than the account has owed at all times since: once it was paid off, it is over.
        """
        by_day = Counter[date]()
        for one in self.entries:
            by_day[one["day"] - _PAID_AHEAD * (one["kind"] == "instalment")] += one["cents"]
        balances = zip(sorted(by_day), accumulate(by_day[day] for day in sorted(by_day)), strict=True)
        since = [balance for day, balance in balances if day >= plan["made_on"]]
        after = self.terms.today - (timedelta() if self.mandate else self.terms.grace)
        coming: int = sum(cents for due, cents in rates if due > after)
        return min([coming, *since])

    def _rates(self) -> Iterator[Row]:
        """A running plan's unpaid rates. As in that release, the oldest claims are deferred the longest."""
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
        left = max(sum(one["cents"] for one in own), self._still_deferred(plan, rates))
        for claim in (*own, *(one for one in self.claims if one not in own)):
            sent = self._reminders(claim)
            while rates and (part := min(claim["cents"], left, rates[-1][1])) > 0:
                due = rates[-1][0]
                asked = self._asked(claim, letter, due) | {"deferred": True}
                if sent and due + self.terms.grace <= sent[-1]["day"]:
                    reminder = next(one for one in self.letters if one["id"] == sent[-1]["document"])
                    asked = self._by_reminder(claim, reminder, due) | self._history(claim)
                yield asked | {"cents": part}
                claim["cents"] = claim["whole"] = claim["cents"] - part
                left, rates[-1][1] = left - part, rates[-1][1] - part
                rates = rates if rates[-1][1] else rates[:-1]

    def items(self) -> list[Row]:
        rates, plain = list(self._rates()), (self._request(claim) for claim in self.claims if claim["cents"])
        paid = (asked | {"debit": True} for claim in self.collected if (asked := self._request(claim)))
        return [*rates, *filter(None, plain), *paid]

    def wanted_letters(self) -> Iterator[Row]:
        """Those that have announced a plan, and the bills and reminders since the oldest claim."""
        for plan in self.plans:
            kind = "bill" if plan["cause"] == "settlement" else "plan"
            alike = [one for one in self.letters if (one["change"], one["kind"]) == (plan["change"], kind)]
            # Of several plans of one change, the last is the one that was announced.
            if alike and plan is [one for one in self.plans if one["change"] == plan["change"]][-1]:
                plan["told in"] = alike[-1]
                yield alike[-1]
        if first := min((one["change"] for one in (*self.claims, *self.collected)), default=None):
            yield from (one for one in self.letters if one["change"] >= first and one["kind"] in ("bill", "reminder"))

    def announced(self) -> Iterator[Row]:
        """Each plan gets the amounts that its letter or bill printed."""
        for plan in self.plans:
            letter = plan.get("told in")
            if letter and (told := letter["body"].get("schedule", {}).get("instalments")):
                steps = [next(run) for _, run in groupby(told, lambda one: one[1:3])]
                mandate = _mandate(letter["body"]["contract"], _day(told[0][0]))
                plan["letter"], plan["mandate"] = letter, mandate and mandate["reference"]
                yield {"id": plan["id"], "announced": json.dumps(steps), "mandate": plan["mandate"], "of": letter["id"]}


def _months_later(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def _day(value: Any) -> Any:
    return date.fromisoformat(value) if isinstance(value, str) else value


def _mandate(contract: Row, day: date) -> Row | None:
    """The one that holds on a day, or next."""
    return next((one for one in contract.get("mandates", ()) if one["period"][1] >= str(day)), None)


def _terms(connection: sa.Connection) -> _Terms:
    """Today is the day of the latest run, since an import may have been given no business date."""
    runs = "SELECT day FROM changes ORDER BY action LIKE '% run' DESC, id DESC LIMIT 1"
    text = connection.scalar(sa.text("SELECT toml FROM rule_files WHERE kind = 'settings' AND replaced IS NULL"))
    settings = tomllib.loads(text)
    notice, grace = settings.get("instalments", {}).get("notice_days"), settings.get("dunning", {}).get("overdue_days")
    return _Terms(
        _day(connection.scalar(sa.text(runs))),
        timedelta(14 if notice is None else int(notice)),
        timedelta(7 if grace is None else int(grace)),
    )


def _read_bodies(connection: sa.Connection, letters: dict[int, Row]) -> None:
    query = sa.text("SELECT id, body FROM documents WHERE id IN :ids").bindparams(sa.bindparam("ids", expanding=True))
    ids, unpack = list(letters), zstandard.ZstdDecompressor().decompress
    for start in range(0, len(ids), _BATCH):
        for key, body in connection.execute(query, {"ids": ids[start : start + _BATCH]}):
            letters[key]["body"] = json.loads(unpack(body))


def _batches(connection: sa.Connection) -> Iterator[list[_Account]]:
    terms, after = _terms(connection), ""
    contracts = sa.text(f"SELECT id, record FROM contracts WHERE id > :after ORDER BY id LIMIT {_BATCH}")
    while batch := connection.execute(contracts, {"after": after}).all():
        accounts = {key: _Account(terms, _mandate(json.loads(record), terms.today)) for key, record in batch}
        bounds = {"first": batch[0].id, "last": (after := batch[-1].id), "since": str(terms.today - _RETURNABLE)}
        for name, query in _QUERIES.items():
            result = connection.execute(sa.text(query), bounds)
            names = list(result.keys())
            days = _DAYS.intersection(names)
            for values in result.all():
                row = dict(zip(names, values, strict=True))
                getattr(accounts[row["contract"]], name).append(row | {key: _day(row[key]) for key in days})
        _read_bodies(connection, {one["id"]: one for own in accounts.values() for one in own.wanted_letters()})
        yield list(accounts.values())


def write(connection: sa.Connection) -> None:
    if not (latest := connection.scalar(sa.text("SELECT max(id) FROM changes"))):
        return
    count = 0
    update = sa.text("UPDATE plans SET announced = :announced, mandate = :mandate, document = :of WHERE id = :id")
    for accounts in _batches(connection):
        if plans := [plan for own in accounts for plan in own.announced()]:
            connection.execute(update, plans)
        if items := [item for own in accounts for item in own.items()]:
            rows = [item | {"id": number, "added": latest} for number, item in enumerate(items, count + 1)]
            connection.execute(_ITEMS.insert(), rows)
            count += len(rows)
