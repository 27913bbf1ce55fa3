"""The commands that a clerk waits for import none of the libraries that take long and that they do without."""

import subprocess
import sys

import pytest

from tests.office import contract_row

_IMPORTED = "import sys; from cli import main; main(standalone_mode=False); print(*sys.modules)"
_SLOW = {"alembic", "numpy", "pandas", "reportlab", "sqlalchemy.dialects.postgresql", "backoffice.commands.bank"}


@pytest.mark.parametrize(("command", "more"), [("account", {"pydantic"}), ("contract show", set())])
def test_a_short_command_imports_no_slow_library(office, command, more):
    office.load("contracts", [contract_row(1)], "--on 2024-12-10")
    words = ["--lang", "de", "--db", office.database.location, *command.split(), "V1"]
    done = subprocess.run([sys.executable, "-c", _IMPORTED, *words], capture_output=True, text=True, check=True)
    assert "V1" in done.stdout
    needed = set() if office.database.path else {"sqlalchemy.dialects.postgresql"}
    assert (_SLOW | more) & set(done.stdout.split()) <= needed
