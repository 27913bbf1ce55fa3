"""Whatever a back office does, in whatever order, the books stay sound."""

import json
import shlex
from datetime import timedelta
from decimal import Decimal
from random import Random

import pytest
from click.testing import CliRunner

from backoffice.demo import bank as sample_bank
from billing.period import DAY, month_of
from cli import main
from tests.builders import day, meter_point
from tests.office import MANDATE, contract_row

AMOUNTS = ["0.01", "20.00", "46.69", "55.03", "400.00"]
ACTS = [
    "instalments adjust {} --kwh 5000",
    "instalments adjust {} --amount 20 --reason x",
    "instalments keep {}",
    "book credit {} 70 --text Kulanz --reason x",
    "book charge {} 15 --text Ablesung --reason x",
    "book write-off {} --reason x",
    "dunning plan {} --months 3",
    "dunning end-plan {} --reason x",
    "dunning block {} --reason x",
    "dunning unblock {} --reason x",
    "mandate revoke {} --reason x",
    "debit retry {} --reason x",
    "contract change {} --billing monthly",
    "contract end {} --until 2025-03-31 --end-reason for-cause",
    "bill interim {} --until 2024-12-15",
    "bill release {} --reason x",
]


class BackOffice:
    def __init__(self, office):
        self.office, self.seen, self.on, self.count = office, set(), day("2024-11-20"), 0
        start = {"start": "2024-11-01"}
        office.load(
            "contracts",
            [
                contract_row(1, **start, **MANDATE, settlement_date="2025-01-31"),
                contract_row(2, **start, **MANDATE, billing="monthly"),
                contract_row(3, **start, end="2025-02-28", iban=MANDATE["iban"]),
            ],
        )
        office.settings("[dunning]\ninterest = true")
        self.time_passes_and_the_runs_go(31)

    def attempt(self, command):
        """A command may be refused, but must not crash."""
        result = CliRunner().invoke(
            main,
            ["--db", self.office.location, *shlex.split(f"{command} --on {self.on} --json")],
            catch_exceptions=False,
        )
        assert result.exit_code in (0, 1, 3), result.output
        assert "rolled back" not in result.stderr
        assert "unexpected" not in result.stderr
        if result.exit_code == 1:
            return None
        self.seen.add(" ".join(command.split()[:2]))
        return json.loads(result.stdout)

    def time_passes_and_the_runs_go(self, days):
        for month in {month_of(self.on + timedelta(n)) for n in range(days + 1)}:
            if self.on <= month.last < self.on + timedelta(days):
                self.attempt(
                    f"import consumption {self.office.file([self.use(number, month, 300) for number in (1, 2, 3)])}"
                )
        self.on += timedelta(days)
        self.attempt("instalments run")
        dry, real = self.attempt("bill run --dry-run"), self.attempt("bill run")
        assert dry == real | {"bills": [bill | {"number": None} for bill in real["bills"]]}
        self.attempt("dunning run")

    def use(self, number, month, kwh):
        return {"meter_point": meter_point(number), "from": month.first, "to": month.last, "kwh": kwh}

    def pay(self, number, amount, corrects):
        self.count += not corrects
        file = self.office.file([{"id": self.count, "date": self.on, "contract": f"V{number}", "amount": amount}])
        self.attempt(f"import payments {file} --replace")

    def the_bank_answers(self, returned, stray):
        self.attempt(f"debit run --out {self.office.folder}/sepa")
        self.attempt(f"refund run --out {self.office.folder}/sepa")
        self.on += 5 * DAY * (self.on.day < 20)
        transfers = [sample_bank.Transfer(Decimal(33), "Danke")] * stray
        path = sample_bank.write_statement(
            self.office.database, self.office.folder / "statement.xml", self.on, returned, transfers
        )
        self.attempt(f"import bank {path}")
        before = self.office.ledger_account("bank")
        self.attempt(f"import bank {path}")
        assert self.office.ledger_account("bank") == before

    def assign(self, number):
        for waiting in next(iter(self.office.json("suspense list").values()))[:1]:
            self.attempt(f"suspense assign {next(iter(waiting.values()))} V{number}")

    def correct(self, number, kwh):
        self.attempt(
            f"import consumption {self.office.file([self.use(number, month_of(day('2024-11-01')), kwh)])} --replace"
        )
        self.attempt(f"bill rebill V{number}")

    def reverse(self, number):
        for bill in self.office.json(f"bill list V{number}")["bills"][-1:]:
            self.attempt(f"bill reverse {bill['number']} --reason Irrtum")

    def undo(self, number, back):
        for entry in self.office.json(f"account V{number}")["entries"][::-1][back : back + 2]:
            self.attempt(f"book undo V{number} --entry {entry['entry']} --reason x")

    def a_clerk_acts(self, number, commands):
        for command in commands:
            self.attempt(command.format(f"V{number}"))


@pytest.mark.parametrize("seed", [1, 2])
def test_the_ledger_is_sound_after_any_sequence_of_commands(office, seed):
    work, dice = BackOffice(office), Random(seed)
    steps = [
        lambda _: work.time_passes_and_the_runs_go(dice.choice([9, 18, 31])),
        lambda _: work.the_bank_answers(set(dice.sample(["V1", "V2"], dice.randint(0, 2))), dice.random() < 0.5),
        lambda number: work.pay(number, dice.choice(AMOUNTS), dice.random() < 0.3),
        lambda number: work.correct(number, dice.choice([150, 500])),
        lambda number: work.undo(number, dice.randint(0, 5)),
        lambda number: work.a_clerk_acts(number, dice.sample(ACTS, 4)),
        work.assign,
        work.reverse,
    ]
    for step in dice.sample(steps * 4, len(steps) * 4):
        step(dice.randint(1, 3))
    assert {"bill run", "bill rebill", "bill reverse", "import bank", "import payments", "dunning run"} <= work.seen
    office.run("bill verify")
