import json
from pathlib import Path

import pytest

from tests.released import facts
from tests.released.interface import offered
from tests.released.restoring import restore

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/ledger.db.xz"))


def test_the_first_release_is_among_them():
    assert "1.0.0" in [release.name for release in RELEASES]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_released_ledger_opens_with_the_same_balances_and_documents_and_works_on(release, new_office):
    with new_office(init=False) as office:
        restore(release / "ledger.db.xz", office.database)
        office.run("upgrade --backed-up")
        assert facts(office) == json.loads((release / "facts.json").read_text())
        assert office.json("bill verify")["differences"] == []
        office.run("bill release V0009 --reason 'a heat pump' --on 2026-11-10")
        assert office.json("bill run V0009 --on 2026-11-10")["bills"][0]["kwh"] == "7900.000"
        office.run("check")


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_nothing_that_a_release_offered_has_disappeared(release, tmp_path):
    promised = set((release / "interface.txt").read_text(encoding="utf-8").splitlines())
    assert len(promised) > 1000
    assert sorted(promised - offered(release, tmp_path)) == []
