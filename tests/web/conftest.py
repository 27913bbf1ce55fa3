from datetime import date

import pytest
from argon2 import PasswordHasher

from backoffice.access import users
from backoffice.web import background
from backoffice.web.app import create_app
from tests.office import contract_row
from tests.web.browser import PASSWORD, READINGS, Visitor

TODAY = date(2026, 1, 20)


@pytest.fixture(autouse=True)
def _quick_and_patient(monkeypatch):
    monkeypatch.setattr(users, "hasher", PasswordHasher(time_cost=1, memory_cost=64, parallelism=1))
    monkeypatch.setattr(background, "PATIENCE", 60)


@pytest.fixture
def app(office):
    """V1 and V2 have the bills 2026-000001 and -000002 for 3,000 kWh. V3 is held for ten times that."""
    office.load("contracts", [contract_row(number, new_customer="no") for number in (1, 2, 3)])
    office.read(*READINGS)
    office.use(3000, number=2)
    office.use(30000, number=3)
    office.bills("2026-01-10", status=3)
    users.add(office.database, "anna", TODAY, PASSWORD)
    users.add(office.database, "revision", TODAY, PASSWORD, read_only=True)
    return create_app(office.database, lambda: TODAY)


@pytest.fixture
def clerk(app):
    return Visitor(app).as_clerk()


@pytest.fixture
def customer(app, office):
    return Visitor(app).as_customer(office.database)


@pytest.fixture
def unmatched(app, office):
    """A transfer of 120.00 that names no contract waits as movement 1."""
    office.load("bank", "Buchungsdatum;Betrag;Partnername;Verwendungszweck\n15.01.2026;120,00;Unbekannt;Strom\n")
