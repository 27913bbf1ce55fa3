"""A ledger of release 1.0.0 is upgraded in mid-life, and goes on as that release would have, but for its faults."""

import json
from datetime import timedelta

import pytest

from tests.released import facts, midlife
from tests.released.restoring import MIDLIFE, restore

KNOWN = json.loads((midlife.HERE / "midlife.json").read_text())
JUNE = "06-05 instalment 4669"
MENDED = {
    # Its plan was paid off in March, so it no longer defers May's instalment. Deadlines are 17 days.
    "plan-repaid": [
        JUNE,
        *(f"{day} {what}" for day in ("05-12", "05-30", "06-20") for what in ("fee 500", "reminder")),
    ],
    # Their last letters named the old way of paying. A debit waits 14 days from the new one.
    "revoked": [JUNE, "06-05 plan"],
    "signed": [JUNE, "05-09 debit 4669", "06-05 plan", "06-20 debit 4669"],
}


@pytest.fixture
def upgraded(new_office):
    with new_office(init=False) as office:
        restore(MIDLIFE, office.database)
        assert "teilbetrag upgrade" in office.refused("check")
        office.run("upgrade --backed-up")
        yield office
        office.run("check")


def test_balances_documents_and_the_outbox_stay_and_the_search_knows_old_contracts(upgraded):
    assert facts(upgraded) == KNOWN["facts"]
    assert upgraded.json("bill verify")["differences"] == []
    assert [one["contract"] for one in upgraded.json("contract find M-under-way")["contracts"]] == ["under-way"]
    outbox = upgraded.json("outbox list")
    assert {key: outbox[key] for key in KNOWN["outbox"]} == KNOWN["outbox"]


def test_the_next_runs_neither_repeat_nor_skip_anything(upgraded):
    midlife.live(upgraded, midlife.UPGRADE + timedelta(1), midlife.END)
    assert midlife.events(upgraded, midlife.UPGRADE) == KNOWN["next"] | {
        key: sorted(own) for key, own in MENDED.items()
    }
    # The 20.00 that came have revived that much of the debt, and are not paid back.
    assert upgraded.balance("written-off") == "0.00"
