"""What the due bills lack, all at once, and which rates are about to run out."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from functools import partial
from itertools import chain
from typing import NamedTuple

from backoffice.workers import IN_PROCESS, Runner
from billing.messages import Message
from billing.settlement import cycle, missing
from billing.settlement.case import Case
from db.database import Database
from db.pricing import rulebooks
from db.settlement import cases

_EXAMPLES = 5
Found = tuple[tuple[str, Message, bool], str]
"""Kind, cause and urgency as in `Lack`, and a contract that has this lack."""


class Lack(NamedTuple):
    kind: str
    """meter, weights, prices, rates or grid."""
    cause: Message
    due: bool
    """A bill that is due needs it. Otherwise it is a warning of a rate that runs out."""
    affected: int
    contracts: list[str]
    """The first few."""


def _chunk(database: Database, on: date, ids: Sequence[str]) -> list[Found]:
    with database.reading() as connection:
        rules = rulebooks.load(connection)
        outlined = cases.outline_by_id(connection, ids)
        due = [case for case in outlined if (planned := cycle.scheduled(case, rules)) and planned.period.last < on]
        cases.add_meter_data(connection, due)
        probes: list[tuple[bool, Sequence[Case], Callable[[Case], Iterator[tuple[str, Message]]]]] = [
            (True, due, lambda case: missing.of_due_bills(case, on, rules)),
            (False, outlined, lambda case: missing.rates_until(case, on + missing.AHEAD, rules)),
        ]
        return [
            ((*lack, now), case.contract.id)
            for now, own, probe in probes
            for case in own
            for lack in dict.fromkeys(probe(case))
        ]


def tally(found: Iterable[Found]) -> list[Lack]:
    """Those of due bills first, and among them the commonest. What a due bill lacks is not also a warning."""
    counts: dict[tuple[str, Message, bool], int] = defaultdict(int)
    examples: dict[tuple[str, Message, bool], list[str]] = defaultdict(list)
    for key, contract in found:
        counts[key] += 1
        examples[key] += [contract] * (counts[key] <= _EXAMPLES)
    lacks = [
        Lack(*key, count, examples[key]) for key, count in counts.items() if key[2] or (*key[:2], True) not in counts
    ]
    return sorted(lacks, key=lambda lack: (not lack.due, -lack.affected, lack.kind, lack.cause))


def find(database: Database, on: date, runner: Runner = IN_PROCESS) -> list[Lack]:
    return tally(chain.from_iterable(runner.over_contracts(database, partial(_chunk, database, on))))
