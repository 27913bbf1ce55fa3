import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from tests import postgres, shortcuts
from tests.office import Office

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # As every command does.


def pytest_addoption(parser):
    parser.addoption(
        "--postgres",
        action="store_true",
        help="run only the ledger tests, on PostgreSQL, and never skip for lack of it",
    )


def pytest_collection_modifyitems(config, items):
    if config.getoption("--postgres"):
        items[:] = [item for item in items if "new_office" in item.fixturenames]


@pytest.fixture(scope="session", autouse=True)
def _shortcuts():
    with pytest.MonkeyPatch.context() as patch:
        shortcuts.take(patch)
        yield


@pytest.fixture(scope="session")
def postgres_server(request):
    if not postgres.programs():
        (pytest.fail if request.config.getoption("--postgres") or os.environ.get("CI") else pytest.skip)(
            "PostgreSQL is not installed"
        )
    with postgres.Server() as server:
        yield server


@pytest.fixture(scope="session")
def new_office(request, tmp_path_factory):
    """Makes a back office with a new ledger, on PostgreSQL if `--postgres` or the argument asks for it."""

    def make(on_postgres=None, **options):
        folder = tmp_path_factory.mktemp("office")
        on_postgres = request.config.getoption("--postgres") if on_postgres is None else on_postgres
        return Office(
            folder, request.getfixturevalue("postgres_server").new_database() if on_postgres else None, **options
        )

    return make


@pytest.fixture
def office(new_office):
    """A new ledger, which must be sound when the test ends."""
    with new_office(stays_open=True) as made:
        yield made
        if made.must_be_sound:
            made.run("check")
