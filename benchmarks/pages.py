"""The back office's pages on a large ledger, beside a small one."""

import time
from datetime import date
from pathlib import Path

from backoffice.access import sessions, users
from backoffice.upkeep import attention
from backoffice.web.app import create_app
from backoffice.workers import Runner
from benchmarks import cloning, portfolio
from benchmarks.measure import agree, best, command, copy_of, ratio
from db.database import Database

_SMALL, _LARGE = 1000, 100_000
_PAGES = {
    "contract": "/buero/vertrag/V0000050",
    "bill": "/buero/rechnung/2026-000050",
    "search by number": "/buero/suche?q=2026-000050",
    "search by name, to the end": "/buero/suche?q=niemand",
    "start": "/buero/",
}


def _seconds(database: Database, password: str) -> dict[str, float]:
    client = create_app(database, lambda: portfolio.SETTLED).test_client()
    with client.session_transaction() as session:
        session["token"] = sessions.sign_in(database, "anna", password, "")
    found = {}
    for name, path in _PAGES.items():
        found[name], answer = best(lambda path=path: client.get(path, follow_redirects=True), 10)
        agree("the page's and the signed-in state", (answer.status_code, "anna" in answer.text), (200, True))
    return found


def run(empty: Database, folder: Path) -> None:
    small = copy_of(empty, folder / "pages-small.db")
    portfolio.add_contracts(small, _SMALL)
    portfolio.book_and_pay(small, date(2026, 9, 30))
    command(small, "bill", "run", "--on", portfolio.SETTLED)
    large = copy_of(small, folder / "pages-large.db")
    cloning.multiply(large, _LARGE // _SMALL)
    survey, _ = best(lambda: list(attention.survey(large, portfolio.SETTLED, Runner(None))), 1, time.perf_counter)
    print(f"The first look at all {_LARGE:,} contracts takes {survey:.0f} s. Later ones see only what has changed.")
    list(attention.survey(small, portfolio.SETTLED))
    few, many = (_seconds(ledger, users.add(ledger, "anna", portfolio.SETTLED)) for ledger in (small, large))
    for name, seconds in many.items():
        ratio(f"page: {name}, {_LARGE:,} ÷ {_SMALL:,}", seconds / few[name], detail=f"{seconds * 1000:.0f} ms")
