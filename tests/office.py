"""A back office for tests: a folder, a ledger, and the commands run in this process. All its data is made up."""

import json
import shlex
from contextlib import nullcontext
from datetime import datetime, timedelta
from itertools import pairwise
from unittest.mock import patch

from click.testing import CliRunner
from pypdf import PdfReader

from billing.market.series import midnight
from billing.period import DAY, VIENNA, add_months, by_month
from cli import main
from db.database import Database
from tests import shortcuts
from tests.builders import CUSTOMER_IBAN, SUPPLIER, days, meter_point, write_file

MANDATE = {"iban": CUSTOMER_IBAN, "mandate": "M1", "mandate_date": "2024-06-01"}
_NEW_LEDGERS = {}
GAS = {"tariff": "avia-erdgas-floater", "profile": "HE", "weather_station": "56", "annual_kwh": 15000}


def contract_row(number=1, **cells):
    """Contract V<number>: a household in Linz on auri-one from 2025-01-01, which pays 46.69 a month."""
    return {
        "contract": f"V{number}",
        "customer": f"K{number}",
        "name": f"Muster {number}",
        "street": "Musterweg 1",
        "postcode": "4020",
        "city": "Linz",
        "customer_type": "household",
        "meter_point": meter_point(number),
        "profile": "H0",
        "tariff": "auri-one",
        "start": "2025-01-01",
        "annual_kwh": 3000,
        "grid": "separate",
        "email": f"k{number}@kunden.example",
    } | cells


def stamps(first, last, minutes=60):
    """Start and end of each interval of some days."""
    period = days(first, last)
    edges = range(midnight(period.first), midnight(period.last + DAY) + 1, minutes * 60)
    texts = [datetime.fromtimestamp(edge, VIENNA).isoformat(timespec="minutes") for edge in edges]
    return list(pairwise(texts))


class Office:
    def __init__(self, folder, url=None, settings="", init=True, stays_open=False):
        """A command ends by closing the ledger. With `stays_open` the next one finds it open, as in the web server."""
        self.stays_open = stays_open
        self.folder, self.location, self.must_be_sound = folder, url or str(folder / "ledger.db"), True
        self.database, self._files = Database(self.location, "tester"), 0
        if init:
            self._init(settings)

    def _init(self, settings):
        """Creating a ledger takes longer than most tests, so a new SQLite file is a copy of the first."""
        supplier, path = self.file(SUPPLIER + settings, "supplier.toml"), self.database.path
        if path and settings in _NEW_LEDGERS:
            path.write_bytes(_NEW_LEDGERS[settings])
            return
        self.run(f"init --supplier {supplier}")
        if path:
            self.database.engine.dispose()
            _NEW_LEDGERS[settings] = path.read_bytes()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        shortcuts.forget(self.database)

    def run(self, command, status=0):
        words = ["--db", self.location, "--user", "tester", *shlex.split(command)]
        with patch("db.database.close_all", lambda: None) if self.stays_open else nullcontext():
            result = CliRunner().invoke(main, words, catch_exceptions=False)
        assert result.exit_code in (status if isinstance(status, tuple) else (status,)), result.output
        return result

    def json(self, command, status=0):
        return json.loads(self.run(f"{command} --json", status).stdout)

    def refused(self, command):
        """The message of a command that must be refused."""
        return self.run(command, status=1).stderr

    def file(self, content, name=None):
        """Write text, or rows given as dicts, to a new file."""
        self._files += 1
        return write_file(self.folder / (name or f"file{self._files}.csv"), content)

    def load(self, kind, content, options="", status=0):
        return self.run(f"import {kind} {self.file(content)} {options}", status)

    def settings(self, more):
        self.run(f"import supplier {self.file(SUPPLIER + more, 'supplier.toml')}")

    def contract(self, number=1, **cells):
        self.load("contracts", [contract_row(number, **cells)])

    def use(self, kwh, first="2025-01-01", last="2025-12-31", number=1, options=""):
        return self.load(
            "consumption", [{"meter_point": meter_point(number), "from": first, "to": last, "kwh": kwh}], options
        )

    def read(self, *readings, number=1, options="", **cells):
        """Readings as (date, value) or (date, value, method)."""
        rows = [dict(zip(("date", "reading", "method"), one, strict=False)) for one in readings]
        return self.load(
            "readings", [{"meter_point": meter_point(number), "meter": "Z1"} | row | cells for row in rows], options
        )

    def pay(self, amount, *dates, contract="V1"):
        self.load(
            "payments",
            [
                {"id": f"{contract}-{day}-{amount}", "date": day, "contract": contract, "amount": amount}
                for day in dates
            ],
        )

    def futures(self, price, first="2024-10-01", last="2026-12-31", options=""):
        """The same price for both products on every day of the month before each delivery month."""
        rows = [
            {
                "product": product,
                "trade_date": add_months(month.first, -1) + timedelta(n),
                "delivery_month": f"{month.first:%Y-%m}",
                "eur_per_mwh": price,
            }
            for product in ("power", "gas")
            for month in by_month(days(first, last))
            for n in range(28)
        ]
        return self.load("futures", rows, options)

    def temperatures(self, celsius, first="2024-01-01", last="2026-12-31", options=""):
        rows = [
            {"time": f"{day}T00:00+00:00", "station": 56, "tl_mittel": celsius} for day in days(first, last).each_day()
        ]
        return self.load("temperatures", rows, options)

    def spot(self, price, first, last, options=""):
        return self.load(
            "spot", [{"start": a, "end": b, "eur_per_mwh": price} for a, b in stamps(first, last)], options
        )

    def intervals(self, kwh, first, last, number=1, options=""):
        rows = [{"meter_point": meter_point(number), "start": a, "end": b, "kwh": kwh} for a, b in stamps(first, last)]
        return self.load("intervals", rows, options)

    def bills(self, on, status=0):
        return self.json(f"bill run --on {on}", status)["bills"]

    def balance(self, contract="V1"):
        return self.json(f"account {contract}")["balance"]

    def open_items(self, contract="V1"):
        """Text and open amount of each open item."""
        return {
            entry["text"]: entry["open"]
            for entry in self.json(f"account {contract}")["entries"]
            if entry["open"] != "0.00"
        }

    def requests(self, contract="V1"):
        """Document, day, open amount and way of each unpaid request."""
        return [
            (one["document"], one["due"], one["open"], one["way"])
            for one in self.json(f"requests {contract}")["requests"]
            if one["open"] != "0.00"
        ]

    def reminders(self, on):
        return [(one["contract"], one["overdue"]) for one in self.json(f"dunning run --on {on}")["reminders"]]

    def printed(self, number):
        """A document's text, with single spaces for all white space."""
        self.run(f"pdf --out {self.folder / 'pdf'}")
        pages = PdfReader(next((self.folder / "pdf").rglob(f"{number}.pdf"))).pages
        return " ".join(word for page in pages for word in page.extract_text().split())

    def sql(self, statement):
        with self.database.locked() as connection:
            result = connection.exec_driver_sql(statement)
            return result.all() if result.returns_rows else None

    def ledger_account(self, name):
        """The balance of one of the books' accounts in cents, debit positive."""
        return self.sql(f"SELECT coalesce(sum(cents), 0) FROM postings WHERE account = '{name}'")[0][0]
