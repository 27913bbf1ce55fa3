"""The agenda is a shortcut: a pass over all contracts must find nothing that it has left out."""

from datetime import date

from backoffice.bank import debits, refunds
from backoffice.instalments import instalment_run, outlooks
from backoffice.receivables import dunning
from backoffice.settlement import billing_run, missing
from backoffice.upkeep import attention, daily, planning, report
from backoffice.workers import IN_PROCESS
from db.upkeep import agenda
from db.upkeep.agenda import Topic
from tests.builders import days, meter_point
from tests.office import MANDATE, contract_row

RUNS = ("bills", "instalments", "debits", "refunds", "dunning", "survey")


def round_of(office, on):
    options = report.Options(str(office.folder), str(office.folder / "inbox"), skip=tuple(report.TITLES.keys() - RUNS))
    made = daily.run(office.database, on, options)
    assert made.level is not report.Level.FAILED, made.text
    return made


def full_pass(database, on):
    """What all runs would still do, and whom they would hold."""
    billed = list(billing_run.run(database, on, str, dry_run=True))
    booked, dunned = instalment_run.run(database, on, dry_run=True), list(dunning.run(database, on, dry_run=True))
    ordered = debits.run(database, on, None), refunds.run(database, on, None)
    work = [part.bills for part in billed] + [booked.plans, booked.instalments] + [one.orders for one in ordered]
    work += [part.reminders + part.requests for part in dunned]
    return list(filter(None, work)), {hold.contract for part in (*billed, booked, *ordered) for hold in part.held}


def test_day_by_day_the_agenda_leaves_nothing_for_a_full_pass(office):
    shared = {"customer": "K5", "name": "Muster 5", "email": "k5@kunden.example", "account": "A5"}
    rows = [
        contract_row(1),
        contract_row(2, **MANDATE),
        contract_row(3, billing="monthly"),
        contract_row(4, end="2025-01-20", iban=MANDATE["iban"]),
        contract_row(5, **shared),
        contract_row(6, start="2025-02-20", **shared),
        contract_row(7, **MANDATE | {"mandate": "M7", "mandate_date": "2022-02-12"}, start="2025-02-10"),
        contract_row(8, **MANDATE | {"mandate": "M8"}),
    ]
    office.load("contracts", rows, "--on 2024-12-01")
    round_of(office, date(2024, 12, 10))
    events = {
        "2025-01-07": lambda on: office.pay("200.00", on, contract="V4"),
        "2025-01-08": lambda on: office.run(f"dunning block V5 --until 2025-01-22 --reason dispute --on {on}"),
        "2025-01-09": lambda on: office.run(f"debit cancel DD-20250105-1 --reason lost --on {on}"),
        "2025-01-16": lambda on: office.run(f"mandate revoke V8 --reason letter --on {on}"),
        "2025-01-24": lambda on: office.use(100, last="2025-01-20", number=4),
        "2025-01-25": lambda on: office.run(f"book charge V8 30 --text Ablesung --reason asked --on {on}"),
        "2025-02-03": lambda on: office.use(300, last="2025-01-31", number=3),
        "2025-02-07": lambda on: office.run(f"dunning plan V1 --months 3 --on {on}"),
        "2025-02-11": lambda on: office.run(f"bill interim V2 --until 2025-02-14 --on {on}"),
        "2025-02-17": lambda on: office.run(f"bill interim V2 --until 2025-02-14 --withdraw --on {on}"),
        "2025-02-19": lambda on: office.settings("[dunning]\noverdue_days = 2\n"),
    }
    steps = set()
    for on in days("2025-01-02", "2025-02-26").each_day():
        events.get(str(on), id)(on)
        made = round_of(office, on)
        steps |= {line.step for line in made.lines}
        assert full_pass(office.database, on) == ([], {line.contract for line in made.lines if line.contract}), on
        if on.day % 4:
            continue
        piles = dict(attention.survey(office.database, on))
        overdue = [case for case in dunning.cases(office.database, on) if case.overdue]
        assert sorted(piles["overdue"].first) == sorted(overdue), on
        lacking = [lack for lack in missing.find(office.database, on) if lack.due]
        assert [lack for lack in piles["missing"].first if lack.due] == lacking, on
        assert [hold.contract for hold in attention.glance(office.database).held.first] == sorted(
            line.contract for line in made.lines if line.step == "bills" and line.contract
        )
    assert steps == set(RUNS)


def test_a_quiet_day_looks_at_nobody_and_a_change_wakes_only_its_customer(office):
    office.load("contracts", [contract_row(number) for number in (1, 2, 3)])
    round_of(office, date(2024, 12, 10))
    office.futures(100, "2025-01-01", "2025-01-31")
    on = date(2024, 12, 11)
    assert planning.refresh(office.database, on, IN_PROCESS) == 0
    office.pay("10.00", "2024-12-11", contract="V2")
    office.use(900, last="2025-01-31", number=3)
    agenda.catch_up(office.database, on)
    with office.database.reading() as connection:
        assert agenda.due(connection, Topic.DUNNING, on, 500) == [["V2", "V3"]]
        assert agenda.due(connection, Topic.SURVEY, on, 500) == [["V3"]]
    assert planning.refresh(office.database, on, IN_PROCESS) == 2


def test_a_late_debit_under_way_is_left_alone_until_its_report_is_overdue(office):
    office.contract(**MANDATE)
    office.run("instalments run --on 2024-12-10")
    round_of(office, date(2025, 1, 20))
    # It is collected on the 21st, and counts as failed more than 14 days later. February's is due on the 5th.
    assert planning.refresh(office.database, date(2025, 1, 31), IN_PROCESS) == 0
    assert "dunning" not in {line.step for line in round_of(office, date(2025, 2, 4)).lines}
    assert "dunning" in {line.step for line in round_of(office, date(2025, 2, 5)).lines}


def test_a_reading_brings_a_back_payment_to_the_start_page_at_once(office):
    office.contract()
    round_of(office, on := date(2025, 7, 2))
    assert dict(attention.survey(office.database, on))["back_payments"].total == 0
    office.load("consumption", [{"meter_point": meter_point(1), "from": "2025-01-01", "to": "2025-06-30", "kwh": 3000}])
    [found] = dict(attention.survey(office.database, on))["back_payments"].first
    assert [found] == outlooks.warnings(office.database, on)[0]
    assert attention.pile(office.database, "back_payments", offset=1) == (1, [])


def test_a_plan_from_before_a_change_is_not_stored(office, monkeypatch):
    office.contract()
    on, store = date(2025, 1, 2), planning._plans

    def overtaken(connection, ids, on):
        office.pay("10.00", on)
        agenda.catch_up(office.database, on)
        return store(connection, ids, on)

    with monkeypatch.context() as patch:
        patch.setattr(planning, "_plans", overtaken)
        planning.refresh(office.database, on, IN_PROCESS)
    assert planning.refresh(office.database, on, IN_PROCESS) == 1
