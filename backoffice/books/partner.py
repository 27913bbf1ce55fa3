"""The statement for the sales partner."""

from collections import defaultdict
from pathlib import Path

from backoffice.files import whole_file
from billing.books.partner import Bonus, bonuses
from billing.errors import Refused
from billing.messages import msg
from billing.period import Period
from db.books import fuel
from db.contracts import contracts
from db.database import Database
from db.instalments import plans
from db.pricing import rulebooks
from formats import csv_out

HEADINGS = ("contract", "name", "kind", "date", "basis", "amount")


def statement(database: Database, period: Period, path: Path | None = None) -> list[Bonus]:
    if period.last < period.first:
        raise Refused(msg("--to {last} is before --from {first}.", last=period.last, first=period.first))
    if path and path.suffix.lower() != ".csv":
        raise Refused(msg("--out {path} does not end in .csv.", path=path))
    found: list[Bonus] = []
    with database.reading() as connection:
        rules = rulebooks.load(connection)
        for batch in contracts.in_batches(connection):
            own = [(contract, package) for contract in batch if (package := rules.package(contract))]
            ids, purchases = [contract.id for contract, _ in own], defaultdict(list)
            for purchase in fuel.having(connection, "contract", ids):
                purchases[purchase.contract].append(purchase)
            known = plans.load(connection, ids)
            for contract, package in own:
                found += bonuses(contract, package, known[contract.id], purchases[contract.id], period)
    if path:
        with whole_file(path) as file:
            write = csv_out.writer(file, HEADINGS)
            for bonus in found:
                write(bonus)
    return found
