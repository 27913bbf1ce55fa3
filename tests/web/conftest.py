import shutil
from datetime import date
from unittest.mock import patch

import pytest
from argon2 import PasswordHasher
from flask import Flask
from jinja2 import FileSystemBytecodeCache
from werkzeug.routing import Rule

from backoffice.access import users
from backoffice.upkeep import daily
from backoffice.web import background
from backoffice.web.app import create_app
from tests.office import contract_row
from tests.web.browser import PASSWORD, READINGS, Visitor

TODAY = date(2026, 1, 20)
CHEAP = PasswordHasher(time_cost=1, memory_cost=64, parallelism=1)
_BUILDERS = {}


@pytest.fixture(scope="session")
def templates(tmp_path_factory):
    return FileSystemBytecodeCache(tmp_path_factory.mktemp("templates"))


def _compiled_once(rule, append_unknown=True, compile_builder=Rule._compile_builder):
    """Werkzeug compiles two functions for each route of each app, which takes longer than most tests."""
    key = rule.rule, rule.endpoint, append_unknown
    if key not in _BUILDERS:
        _BUILDERS[key] = compile_builder(rule, append_unknown)
    return _BUILDERS[key]


@pytest.fixture(autouse=True)
def _quick_and_patient(monkeypatch, templates):
    monkeypatch.setattr(Flask, "jinja_options", {"bytecode_cache": templates})
    monkeypatch.setattr(Rule, "_compile_builder", _compiled_once)
    monkeypatch.setattr(users, "hasher", CHEAP)
    monkeypatch.setattr(background, "PATIENCE", 60)


def _fill(office):
    """V1 and V2 have the bills 2026-000001 and -000002 for 3,000 kWh. V3 is held for ten times that.

    Anna is the first user, and so has every role. Paul has none.
    """
    office.load("contracts", [contract_row(number, new_customer="no") for number in (1, 2, 3)])
    office.read(*READINGS)
    office.use(3000, number=2)
    office.use(30000, number=3)
    office.bills("2026-01-10", status=3)
    with patch.object(users, "hasher", CHEAP):
        for name in ("anna", "paul", "revision"):
            users.add(office.database, name, TODAY, PASSWORD, read_only=name == "revision")


@pytest.fixture(scope="session")
def filled(new_office):
    with new_office(on_postgres=False) as office:
        _fill(office)
    return office.database.path


@pytest.fixture
def office(request, new_office):
    """On SQLite it is a copy, which is much quicker to make."""
    on_postgres = request.config.getoption("--postgres")
    with new_office(init=on_postgres) as made:
        if on_postgres:
            _fill(made)
        else:
            shutil.copy(request.getfixturevalue("filled"), made.location)
        yield made
        if made.must_be_sound:
            made.run("check")


@pytest.fixture
def app(office, monkeypatch):
    monkeypatch.setattr(daily, "default_folder", lambda _: office.folder / "daily")
    return create_app(office.database, lambda: TODAY, clock=lambda: TODAY)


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
