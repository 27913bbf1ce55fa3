"""The daily round: its inbox, its order, its report, and what happens when it is repeated or disturbed."""

from datetime import date
from email import message_from_bytes, policy
from zipfile import ZipFile

import pytest
from aiosmtpd.controller import Controller

from backoffice.commands.daily import STEPS
from backoffice.upkeep import daily, inbox, report, steps
from db.upkeep import rounds
from tests.bank.statements import camt, entry
from tests.builders import meter_point
from tests.contracts.test_masterdata import NAME, message
from tests.office import MANDATE, contract_row
from tests.postgres import free_port

QUICK = "--skip pdf --skip print --skip backup --skip month-end"


def run(office, on, options=QUICK, status=(0, 3)):
    lines = office.json(f"daily --out {office.folder / 'out'} --on {on} {options}", status)["lines"]
    return "\n".join(f"{line['step']}: {line['text']}" for line in lines)


def drop(office, name, content):
    (office.folder / "out/inbox" / name).parent.mkdir(parents=True, exist_ok=True)
    return office.file(content, f"out/inbox/{name}")


def files(office, folder):
    root = office.folder / "out" / folder
    return sorted(str(path.relative_to(root)) for path in root.rglob("*") if path.is_file())


def payment(amount, day="2025-01-06", contract="V1"):
    return [{"id": f"{contract}-{day}", "date": day, "contract": contract, "amount": amount}]


def test_every_step_has_a_title_and_can_be_skipped():
    assert (*steps.STEPS, "report") == tuple(report.TITLES) == STEPS


def test_a_new_ledger_with_no_inbox_is_fine(office):
    assert "no daily round" in office.refused("daily --last")
    assert "The ledger is sound" in run(office, "2025-01-02", status=0)
    assert "Daily round of 2025-01-02: all is done" in office.run("daily --last").output
    assert daily.usual(office.database).out == str(office.folder / "out")


def test_one_round_takes_files_to_documents_and_a_second_changes_nothing(office):
    use = [{"meter_point": meter_point(1), "from": "2025-01-01", "to": "2025-01-31", "kwh": 300}]
    drop(office, "a.csv", use)
    drop(office, "sub/z.csv", [contract_row(billing="monthly", **MANDATE), contract_row(2)])
    drop(office, "coming.csv.part", "contract")
    said = run(office, "2025-02-05", "")
    # 300 kWh at 13.90 ct and a month's 4.16 are 45.86 net.
    assert "bills: 1 issued, for 55.03 EUR" in said
    assert "instalments: 2 booked, for 93.38 EUR" in said
    assert files(office, "inbox") == ["coming.csv.part", "done/2025-02-05/a.csv", "done/2025-02-05/z.csv"]
    assert len(files(office, "documents")) == 2
    assert files(office, "print") == ["letters-20250205-1.pdf"]
    assert "2025-01-journal.csv" in files(office, "books")
    before = office.json("audit")
    assert run(office, "2025-02-05", "", status=0).count("\n") == 1
    assert office.json("audit") == before
    assert "for 55.03 EUR on 2025-02-19" in run(office, "2025-02-18")


def test_a_refused_file_is_set_aside_with_its_cause_and_the_others_get_through(office):
    office.contract()
    for number, kwh in enumerate((100, "viel", 300), 1):
        days = {"from": f"2025-0{number}-01", "to": f"2025-0{number}-28"}
        drop(office, f"{number}.csv", [{"meter_point": meter_point(1), **days, "kwh": kwh}])
    drop(office, "note.txt", "Liebe Grüße")
    assert "refused: 2." in run(office, "2025-04-02", status=3)
    assert office.sql("SELECT sum(wh) FROM consumption") == [(400_000,)]
    assert 'column "kwh"' in (office.folder / "out/inbox/refused/consumption/2.csv.cause.txt").read_text()
    drop(office, "note.txt", "Noch einmal")
    run(office, "2025-04-02")
    assert [name for name in files(office, "inbox/refused/unknown") if "cause" not in name] == [
        "note-2.txt",
        "note.txt",
    ]


def test_an_inbox_that_holds_the_ledger_or_the_output_is_refused(office):
    for folder in (office.folder, office.folder / "out", office.folder / "out/sepa"):
        assert "a folder of its own" in office.refused(f"daily --out {office.folder / 'out'} --inbox {folder}")


def test_an_archive_of_several_kinds_is_unpacked(office):
    with ZipFile(drop(office, "all.zip", ""), "w") as archive:
        archive.write(office.file(payment("46.69")), "a/paid.csv")
        archive.write(office.file([contract_row()]), "b/new.csv")
    run(office, "2025-01-06")
    assert office.balance() == "0.00"
    assert [path.name for path in (office.folder / "out/inbox").iterdir()] == ["done"]


def test_nobody_is_dunned_while_a_file_of_payments_is_set_aside(office):
    office.contract()
    office.contract(2)
    run(office, "2024-12-10")
    drop(office, "paid.csv", [*payment("46.69"), *payment("?", contract="V2")])
    assert "dunning: left out while" in run(office, "2025-01-20")
    for path in inbox.set_aside(office.folder / "out/inbox"):
        path.unlink()
    drop(office, "paid.csv", payment("46.69"))
    assert "dunning: reminders issued: 1" in run(office, "2025-01-21")


def test_a_refused_file_can_be_tried_again_or_filed_away(office):
    drop(office, "paid.csv", payment("46.69"))
    drop(office, "note.txt", "Liebe Grüße")
    run(office, "2025-01-06", status=3)
    office.contract()
    paid, note = inbox.set_aside(folder := office.folder / "out/inbox")
    inbox.put_back(folder, paid)
    inbox.dismiss(folder, note, date(2025, 1, 7))
    run(office, "2025-01-07")
    assert files(office, "inbox") == ["done/2025-01-07/note.txt", "done/2025-01-07/paid.csv"]
    assert office.balance() == "0.00"


def test_the_report_names_what_waits_for_a_clerk(office):
    office.contract()
    drop(office, "grid.xml", message(office, NAME).read_text())
    drop(office, "bank.xml", camt(entry("1.00", ref="R1", day="2025-03-03")))
    office.run("note add K1 Rückruf --due 2025-03-09 --on 2025-03-03")
    said = run(office, "2025-03-08")
    assert "changes reported by grid operators: 1" in said
    assert "payments in suspense: 1" in said
    assert "follow-ups" not in said
    assert "latest bank statement" not in said
    said = run(office, "2025-03-09")
    assert "follow-ups due: 1" in said
    assert "the latest bank statement is of 2025-03-03" in said


def test_new_prices_change_plans_only_where_the_supplier_has_said_so(office):
    office.contract()
    run(office, "2025-01-02")
    rate = '[[municipal_levy]]\nmunicipality = "Linz"\nfrom = 2025-03-01\nenergy_percent = 6\ngrid_percent = 6\n'
    rate += 'source = "made up"\n'
    drop(office, "rates.toml", rate)
    assert "would change 1 of the plans" in run(office, "2025-01-10")
    drop(office, "more.toml", rate.replace("Linz", "Wels"))
    assert "review: 1 adjusted" in run(office, "2025-01-11", f"{QUICK} --review-above 1")


def test_backups_are_bounded_and_damage_pushes_out_no_sound_one(office):
    office.contract()
    options, suffix = "--keep 2 --skip pdf --skip print", "db" if office.database.path else "dump"
    for day in (1, 2, 3, 3):
        run(office, f"2025-01-0{day}", options)
    kept = [f"ledger-2025-01-02.{suffix}", f"ledger-2025-01-03.{suffix}"]
    assert files(office, "backups") == kept
    office.sql("UPDATE customers SET name = 'Jemand'")
    office.must_be_sound = False
    assert "its record says" in run(office, "2025-01-04", options, status=1)
    assert files(office, "backups") == [f"damaged.{suffix}", *kept]


def test_a_second_round_at_the_same_time_is_refused(office):
    with rounds.alone(office.database):
        assert "another daily round is running" in office.refused(f"daily --out {office.folder}")
        office.contract()
    run(office, "2025-01-02")


def test_a_failing_step_stops_no_other_and_an_interrupted_round_is_reported_by_the_next(office, monkeypatch):
    def raising(error):
        def step(_):
            raise error

        return step

    office.contract()
    options = report.Options(str(office.folder / "out"), str(office.folder / "out/inbox"))
    with monkeypatch.context() as patch:
        patch.setitem(steps.STEPS, "bills", raising(OSError(28, "No space left on device")))
        patch.setitem(steps.STEPS, "dunning", raising(KeyboardInterrupt()))
        with pytest.raises(KeyboardInterrupt):
            daily.run(office.database, date(2025, 1, 5), options)
    assert "Bills: No space left on device" in report.latest(office.database).text
    said = run(office, "2025-01-05")
    assert "was interrupted" in said
    assert "1 booked, for 46.69 EUR" in said


def test_the_report_goes_by_mail_after_the_documents(office):
    got = []

    class Box:
        async def handle_DATA(self, server, session, envelope):  # noqa: N802
            got.append(message_from_bytes(envelope.content, policy=policy.default))
            return "250 OK"

    server = Controller(Box(), hostname="127.0.0.1", port=(port := free_port()))
    office.settings(f'[mail]\nhost = "127.0.0.1"\nport = {port}\nsecurity = "none"\n')
    office.contract(e_billing="yes")
    server.start()
    try:
        run(office, "2025-01-02", f"{QUICK} --report-to buero@beispiel.example")
    finally:
        server.stop()
    assert [mail["To"].addresses[0].addr_spec for mail in got] == ["k1@kunden.example", "buero@beispiel.example"]
    assert got[1]["Subject"] == "Daily round of 2025-01-02: all is done"
    assert "E-mail: 1 sent." in got[1].get_content()
    assert "could not be mailed" in run(office, "2025-01-03", status=1)
