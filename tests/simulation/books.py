"""An auditor's copy of the ledger, read from its tables by plain SQL. It works out what is open by itself."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date


@dataclass(eq=False, slots=True)
class Entry:
    id: int
    key: str
    contract: str | None
    kind: str
    day: date
    due: date
    text: str
    cents: int
    open: int
    postings: dict = field(default_factory=dict)
    asks: list = field(default_factory=list)
    """The items of standing requests."""
    freed: date = date.min
    """When a clearing of it was last taken back."""
    came: date | None = None
    """For a payment that waited in suspense, the day of the bank."""

    @property
    def is_cost(self):
        return self.kind in ("fee", "interest")

    def parts(self):
        """What is open under each request. What is paid has met the earliest."""
        left = self.open
        for ask in sorted(self.asks, key=lambda ask: (ask.since, ask.id), reverse=True):
            if (share := min(left, ask.cents)) > 0:
                left -= share
                yield ask, share

    def __str__(self):
        return f'{self.contract} "{self.text}" (entry {self.id})'


@dataclass(eq=False, slots=True)
class Ask:
    id: int
    entry: Entry
    document: int | None
    due: date
    since: date
    cents: int
    debit: bool
    apart: bool
    level: int
    # The rest is not the ledger's word, but that of the documents and the bank.
    earliest: date = date.min
    """Before this day it is neither debited nor overdue."""
    failed: bool = False
    rate: bool = False
    debited: int = 0
    """By orders that have not failed."""


@dataclass
class News:
    entries: list
    clearings: list
    asked: list
    withdrawn: list


def _day(value):
    return date.fromisoformat(value) if isinstance(value, str) else value


class Books:
    def __init__(self, query):
        self.query, self.entries, self.asks, self.clearings = query, {}, {}, {}
        self.open, self.of_contract, self.totals = defaultdict(dict), defaultdict(list), Counter()
        self.all_of, self.first_open_month = defaultdict(list), 0
        self._last = dict.fromkeys(("entry", "clearing", "ask", "change"), 0)

    def read(self):
        """What has been written since the last time."""
        [(change,)] = self.query("SELECT max(id) FROM changes")
        if change == self._last["change"]:
            return None
        news = News(self._entries(), self._clearings(), self._asks(), [])
        for (key,) in self.query(f"SELECT id FROM request_items WHERE replaced > {self._last['change']}"):
            news.withdrawn.append(ask := self.asks.pop(key))
            ask.entry.asks.remove(ask)
        self._last["change"] = change
        return news

    def _rows(self, name, columns, table):
        rows = self.query(f"SELECT id, {columns} FROM {table} WHERE id > {self._last[name]} ORDER BY id")
        self._last[name] = rows[-1][0] if rows else self._last[name]
        return rows

    def _entries(self):
        after, found = self._last["entry"], []
        for *names, day, due, text, amount in self._rows(
            "entry", "key, contract, kind, day, due, text, cents", "entries"
        ):
            found.append(one := Entry(*names, _day(day), _day(due), text, amount, 0))
            self.entries[one.id] = one
            self.all_of[one.contract].append(one)
            if amount:
                self.of_contract[one.contract].append(one)
                self._move(one, amount)
        postings = f"SELECT entry, account, cents FROM postings WHERE entry > {after}"
        for key, account, amount in self.query(postings) if found else ():
            self.entries[key].postings[account] = amount
            self.totals[account] += amount
        return found

    def _move(self, entry, amount):
        entry.open += amount
        if entry.open:
            self.open[entry.contract][entry.id] = entry
        else:
            del self.open[entry.contract][entry.id]

    def _clearings(self):
        found = []
        for key, debit, credit, amount, day in self._rows("clearing", "debit, credit, cents, day", "clearings"):
            claim, credit = self.entries[debit], self.entries[credit]
            self._move(claim, -amount)
            self._move(credit, amount)
            if amount < 0:
                claim.freed = credit.freed = _day(day)
            found.append(self.clearings.setdefault(key, (claim, credit, amount)))
        return found

    def _asks(self):
        found, columns = [], "entry, document, due, since, cents, level, debit, apart"
        for key, entry, document, due, since, amount, level, *flags in self._rows("ask", columns, "request_items"):
            ask = Ask(key, self.entries[entry], document, _day(due), _day(since), amount, *map(bool, flags), level)
            found.append(self.asks.setdefault(key, ask))
            ask.entry.asks.append(ask)
        return found

    def open_of(self, supplies):
        return [entry for one in supplies for entry in self.open[one.id].values()]

    def balance(self, supplies):
        return sum(entry.open for entry in self.open_of(supplies))

    def booked(self, supplies, *kinds):
        return [entry for one in supplies for entry in self.of_contract[one.id] if entry.kind in kinds]

    def order_items(self, order_ids):
        """By order and entry, the cents that it collects."""
        found, ids = defaultdict(dict), ", ".join(map(str, order_ids))
        for order, entry, amount in self.query(
            f"SELECT bank_order, entry, cents FROM bank_order_items WHERE bank_order IN ({ids})"
        ):
            found[order][self.entries[entry]] = amount
        return found
