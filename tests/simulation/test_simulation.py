"""A quick run, and the proof that it notices faults. `python -m tests.simulation` is the long one."""

from contextlib import closing
from datetime import timedelta
from decimal import Decimal

import pytest
from msgspec.structs import replace

from backoffice.bank import routing
from billing.journal import EntryKind
from billing.receivables import bookings, claims, dunning
from db.receivables import issuing
from db.receivables.unwritten import Unwritten
from tests.simulation.world import World

SEED, ACCOUNTS = 1, range(1, 9)


def test_a_few_lives_run_clean(tmp_path):
    world = World(tmp_path, SEED, ACCOUNTS, 0.5, acts_a_year=8)
    assert [str(rule) for rule in world.run()] == []
    happened = ("bank: executed", "documents: Reminder", "entries: reversal", "accruals")
    assert [name for name in happened if not world.seen[name]] == []


def debits_early(real, found, day):
    return real(found, day + timedelta(14))


def books_more_than_told(real, contract, due, *more, **options):
    return real(contract, replace(due, amount=due.amount + Decimal("0.01")), *more, **options)


def hides_what_it_replaces(real, *arguments, **options):
    return replace(real(*arguments, **options), replaces=())


def delays_vat(real, rows, entry):
    late = entry.kind is EntryKind.ADVANCE
    return real(rows, replace(entry, day=entry.day + timedelta(62)) if late else entry)


def loses_a_cent(real, key, contract, day, money, text):
    return real(key, contract, day, type(money)(money.amount - Decimal("0.01")), text)


def books_a_deposit_as_a_charge(real, *arguments):
    return replace(real(*arguments), kind=EntryKind.ADJUSTMENT)


def duns_at_once(real, standing, on, rules):
    found = real(standing, on + timedelta(20), rules)
    return found and (replace(found[0], issued=on), found[1])


@pytest.mark.parametrize(
    ("owner", "name", "fault", "rules"),
    [
        (issuing, "enter", hides_what_it_replaces, {"rule 1"}),
        (claims, "collectable", debits_early, {"rule 2"}),
        (dunning, "next_reminder", duns_at_once, {"rule 4", "faithful"}),
        (bookings, "deposit", books_a_deposit_as_a_charge, {"rule 7"}),
        (Unwritten, "entry", delays_vat, {"rule 8"}),
        (routing, "payment", loses_a_cent, {"rule 9"}),
        (bookings, "instalment", books_more_than_told, {"announced"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_planted_fault_is_caught(tmp_path, monkeypatch, owner, name, fault, rules):
    real = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments, **options: fault(real, *arguments, **options))
    with closing(World(tmp_path, SEED, ACCOUNTS, 0.5, acts_a_year=8).run()) as broken:
        assert next(broken).rule in rules
