"""The demo, and every command that the manual or a help text shows."""

import re
import shlex
import shutil
from datetime import datetime
from pathlib import Path

import click
import pytest

from billing import period
from billing.supplier.notices import Notices
from billing.supplier.settings import Bills, Dunning, Instalments, Mail, Settings
from billing.toml import parse as parse_toml
from cli import main
from tests.office import Office

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FIRST_STEPS = [ROOT / "README.md", ROOT / "docs" / "getting-started.md"]
# These need a server or a file that only the reader has, so they are parsed and not run.
NOT_RUN = re.compile(r"postgresql://|\b(serve|send|init|demo|user|import (intervals|profiles))\b")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    with Office(folder, str(folder / "teilbetrag.db"), init=False) as office:
        office.said = office.run(f"demo --out {folder}").output
    return office


@pytest.fixture
def today(monkeypatch):
    """A few days after the demo ends."""

    class Clock(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime(2026, 11, 5, 9, tzinfo=tz)

    monkeypatch.setattr(period, "datetime", Clock)


@pytest.fixture
def in_demo(demo, today, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo.folder, tmp_path / "demo"))
    with Office(Path.cwd(), "teilbetrag.db", init=False) as office:
        yield office


@pytest.fixture
def newcomer(demo, today, tmp_path, monkeypatch):
    """A copy of the demo's folder "start", with no ledger."""
    monkeypatch.chdir(shutil.copytree(demo.folder / "start", tmp_path / "mine"))
    with Office(Path.cwd(), "teilbetrag.db", init=False) as office:
        yield office


def commands_in(text):
    return [
        line.split("  #")[0].split(" > ")[0] for line in re.findall(r"^ *(?:\S*/)?teilbetrag (.*)$", text, re.MULTILINE)
    ]


def shown_in(page):
    text = page.read_text(encoding="utf-8")
    return commands_in("\n".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)))


def parse(line):
    command, words, context = main, shlex.split(line), None
    while True:
        context = command.make_context(command.name, words, context)
        if not isinstance(command, click.Group):
            return
        _, command, words = command.resolve_command(context, [*context._protected_args, *context.args])


def every_command(group=main):
    for command in group.commands.values():
        yield command
        yield from every_command(command) if isinstance(command, click.Group) else ()


def test_every_commands_help_has_an_example_that_parses():
    for command in every_command():
        examples = commands_in(command.epilog or "")
        assert examples, command.name
        for line in examples:
            parse(line)


def test_the_demo_shows_every_tariff_and_the_money_cycle(demo):
    tariffs = {demo.json(f"contract show V{number:04}")["terms"][0]["tariff"] for number in range(1, 10)}
    assert len(tariffs) == 6
    assert {bill["kind"] for bill in demo.json("bill list")["bills"]} == {"annual", "monthly", "final", "reversal"}
    assert all(words in demo.said for words in ("1 returned", "reminders", "The ledger is sound", "made up"))
    assert demo.json("bill verify")["differences"] == []
    assert "not empty" in demo.refused(f"demo --out {demo.folder}")


def test_the_demo_has_a_shared_account_and_a_second_year(demo):
    assert len({demo.balance(contract) for contract in ("V0011", "V0012", "V0013")}) == 1
    assert list(demo.folder.rglob("K2026-*.pdf"))
    years = demo.json("bill list V0014")["bills"]
    assert [bill["to"] for bill in years] == ["2025-09-30", "2026-09-30"]
    assert f"{years[1]['number']}.pdf" in demo.said


def test_what_the_demo_suggests_works(demo, in_demo):
    suggested = commands_in(demo.said.split("Then try:")[1])
    assert len(suggested) > 3
    for line in suggested:
        parse(line) if NOT_RUN.search(line) else in_demo.run(line)


def edit(name, changes):
    text = Path(name).read_text(encoding="utf-8")
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    Path(name).write_text(text, encoding="utf-8")


@pytest.mark.parametrize(
    ("page", "cents", "gross"),
    # (3,600 kWh × the price + 12 × 3.00) × 1.2
    [(FIRST_STEPS[0], "14.00", "648.00"), (FIRST_STEPS[1], "12.50", "583.20")],
    ids=lambda one: getattr(one, "name", one),
)
def test_a_new_supplier_gets_a_first_bill_on_a_tariff_of_its_own(newcomer, page, cents, gross):
    edit("supplier.toml", {"Beispiel Energie GmbH": "Musterstrom eGen"})
    edit("tariff.toml", {"demo-fix": "muster-fix", "12.50": cents})
    edit("contracts.csv", {"demo-fix": "muster-fix"})
    assert [line for line in shown_in(page) if "Warning" in newcomer.run(line).stderr] == []
    assert [(bill["kind"], bill["gross"]) for bill in newcomer.json("bill list")["bills"]] == [("annual", gross)]
    assert [line.split()[0] for line in newcomer.run("tariff list").stdout.splitlines()[1:]] == ["muster-fix"]
    assert list(Path("documents/bills").rglob("2026-000001.pdf"))
    newcomer.run("check")


def test_the_examples_in_the_suppliers_template_work(newcomer):
    text = re.sub(r"(?m)^#(?=\S)", "", Path("supplier.toml").read_text(encoding="utf-8"))
    settings = parse_toml(Settings, text, "supplier.toml")
    assert settings.letters["document-first-reminder"].title == "Zahlungserinnerung"
    assert all((settings.account_per_customer, settings.other_ibans, settings.mail, settings.bills.merge_months))


def test_every_setting_is_in_the_manual():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    keys = {key for part in (Settings, Bills, Instalments, Dunning, Mail, Notices) for key in part.model_fields}
    assert {key for key in keys if not re.search(rf"`\[?{key}\b", text)} == set()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if shown_in(page) and page not in FIRST_STEPS], ids=lambda page: page.name
)
def test_a_pages_commands_work_in_the_demos_folder(page, in_demo):
    for toml in re.findall(r"```toml\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        if name := re.match(r'id = "(.*)"', toml):
            in_demo.file(toml, f"{name[1]}.toml")
        elif "source =" in toml:
            in_demo.load("rates", toml)
    for line in shown_in(page):
        parse(line)
        if not NOT_RUN.search(line):
            in_demo.run(line, status=(0, 3))
    in_demo.run("check")


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    for page in [*PAGES, ROOT / "CONTRIBUTING.md"]:
        for name, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text(encoding="utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name}: {name}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {name}#{anchor}"
    assert all(f"docs/{page.name}" in PAGES[0].read_text(encoding="utf-8") for page in PAGES[1:])
