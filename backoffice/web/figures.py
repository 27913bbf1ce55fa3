"""The manager's pages: reports, the accrual and what-if. The jobs are imported late, since they bring pandas."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from datetime import date
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO
from zipfile import ZIP_DEFLATED, ZipFile

from flask import Blueprint, abort, current_app, g, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue

from backoffice.books import report_files
from backoffice.web import fields, figures_view, forms
from backoffice.web.background import Task
from backoffice.web.figures_work import Desk, Work
from backoffice.web.outcome import SHOWN
from backoffice.workers import Runner
from billing.books.report import Holds, Report
from billing.errors import Fault, Refused
from billing.messages import GERMAN, msg
from billing.period import DAY, month_of
from db.database import revision

pages = Blueprint("figures", __name__, url_prefix="/zahlen")
# By address: the report's name, the tab, and the title.
TABS = {
    "absatz": ("sales", "Absatz", "Absatz und Marge"),
    "geldeingang": ("cash", "Geldeingang", "Erwarteter Geldeingang"),
    "offene-posten": ("ageing", "Offene Posten", "Offene Posten nach Alter"),
    "kunden": ("customers", "Kunden", "Gewonnene und verlorene Kunden"),
    "e-control": ("e-control", "E-Control", "Zahlen für die E-Control"),
    "abgrenzung": ("accrual", "Abgrenzung", "Erlösabgrenzung"),
    "was-waere-wenn": ("what-if", "Was wäre, wenn", "Was wäre, wenn"),
}
_CHANGES = {"arbeitspreis": "ct", "prozent": "percent", "grundpreis": "eur_per_month", "markt": "market_percent"}
Made = tuple[Report, bytes | None]
"""A report, and the accountant's files as a zip if they were asked for."""


def _typed(name: str) -> str:
    return request.values.get(name, "").strip()[:200]


def _day(name: str) -> date | None:
    """Also a month, as 2026-01 or 01.2026."""
    if not (typed := _typed(name)):
        return None
    for parse in (fields.parse_day, fields.parse_month):
        with suppress(ValueError):
            return parse(typed)
    raise Refused(msg('"{value}" is neither a day nor a month.', value=typed))


def _start(tab: str, key: Hashable, make: Callable[[Runner], Made]) -> Work:
    desk: Desk = current_app.extensions["figures"]
    with g.database.reading() as connection:
        now = revision(connection)
    return desk.work((tab, g.on, key), now, Task(tab, g.clerk.name, g.on), make)


def _page(tab: str, work: Work | None, refusals: list[str], **form: Any) -> ResponseReturnValue:
    running = bool(work and work.task.running)
    report, files = work.result if work and work.result and not running else (None, None)
    if work and not running:
        work.seen = True
        refusals += forms.problems(Refused(*(one if one.file else one.cause for one in work.task.problems)))
    page = render_template(
        "figures/report.html",
        tabs=TABS,
        tab=tab,
        work=work,
        running=running,
        report=report,
        files=bool(files),
        refusals=refusals,
        form=form,
        view=figures_view,
        Holds=Holds,
        shown=SHOWN,
    )
    return page, 422 if refusals else 200


@pages.get("/")
def index() -> ResponseReturnValue:
    return redirect(url_for(".report", tab="absatz"))


def report(tab: str) -> ResponseReturnValue:
    from backoffice.books import reports

    name, database, on = TABS[tab][0], g.database, g.on
    try:
        first, last = _day("von"), _day("bis")
        if name == "ageing":
            last = last or on
        else:
            period = reports.months(name, on, first, last)
            first, last = period.first, period.last
        work = _start(tab, (first, last), lambda run: (reports.make(database, name, on, first, last, run), None))
    except Refused as refused:
        return _page(tab, None, forms.problems(refused))
    return _page(tab, work, [], first=first, last=last)


for _tab in ("absatz", "geldeingang", "offene-posten", "kunden", "e-control"):
    pages.add_url_rule(f"/{_tab}", view_func=report, defaults={"tab": _tab})


@pages.route("/abgrenzung", methods=["GET", "POST"])
def accrual() -> ResponseReturnValue:
    from backoffice.books import accrual as job

    database, on = g.database, g.on

    def export(run: Runner) -> Made:
        with TemporaryDirectory(prefix="teilbetrag-") as folder:
            done, paths = job.export(database, until, on, Path(folder), run, language=GERMAN)
            with ZipFile(zipped := BytesIO(), "w", ZIP_DEFLATED) as archive:
                for path in paths:
                    archive.write(path, path.name)
        return done.report, zipped.getvalue()

    try:
        until = _day("bis") or month_of(on).first - DAY
        if request.method == "POST":
            work = _start("abgrenzung", (until, "export"), export)
            return redirect(url_for(".result", task_id=work.task.id, bis=until), 303)
        work = _start("abgrenzung", until, lambda run: (job.value(database, until, on, run).report, None))
    except Refused as refused:
        return _page("abgrenzung", None, forms.problems(refused))
    return _page("abgrenzung", work, [], last=until)


def _draft() -> Any:
    from backoffice.books import what_if as job

    if not ((file := request.files.get("entwurf")) and file.filename):
        return job.tariff(g.database, name) if (name := _typed("wechsel")) else None
    with TemporaryDirectory(prefix="teilbetrag-") as folder:
        file.save(path := Path(folder, "entwurf.toml"))
        try:
            return job.tariff(g.database, path)
        except Refused as refused:
            raise Refused(*(one.cause if isinstance(one, Fault) else one for one in refused.problems)) from None


def _what_if_form() -> dict[str, Any]:
    from backoffice.books import what_if as job

    return {"first": month_of(g.on).last + DAY, "tariffs": job.tariff_names(g.database)}


@pages.route("/was-waere-wenn", methods=["GET", "POST"])
def what_if() -> ResponseReturnValue:
    """Only a draft's file needs a POST, so that those who may only read can try the rest."""
    from backoffice.books import what_if as job
    from billing.books.scenario import Scenario, change_of

    database, on, form = g.database, g.on, _what_if_form()
    if not request.values:
        return _page("was-waere-wenn", None, [], **form)
    try:
        changes: dict[str, Any] = {field: change_of(_typed(name) or "0") for name, field in _CHANGES.items()}
        tariffs = tuple(filter(None, [_typed("tarif")]))
        scenario = Scenario(first=_day("von") or form["first"], tariffs=tariffs, draft=_draft(), **changes)
        work = _start("was-waere-wenn", repr(scenario), lambda run: (job.run(database, scenario, on, run), None))
    except Refused as refused:
        return _page("was-waere-wenn", None, forms.problems(refused), **form)
    if request.method == "POST":
        typed: dict[str, Any] = {name: _typed(name) for name in ("von", "tarif", *_CHANGES)}
        return redirect(url_for(".result", task_id=work.task.id, **typed), 303)
    return _page("was-waere-wenn", work, [], **form)


def _work(task_id: str) -> Work:
    desk: Desk = current_app.extensions["figures"]
    return desk.by_id(task_id) or abort(404)


@pages.get("/ergebnis/<task_id>")
def result(task_id: str) -> ResponseReturnValue:
    work = _work(task_id)
    return _page(work.task.title, work, [], **_what_if_form())


@pages.get("/ergebnis/<task_id>/datei")
def download(task_id: str) -> ResponseReturnValue:
    work, kind = _work(task_id), _typed("art")
    if kind not in (*report_files.KINDS, "zip"):
        abort(404)
    made, zipped = work.result or abort(404)
    file: BinaryIO = BytesIO(zipped or abort(404)) if kind == "zip" else BytesIO()
    if kind != "zip":
        report_files.write(file, made, kind, GERMAN)
        file.seek(0)
    return send_file(file, as_attachment=True, download_name=f"{work.task.title}-{work.task.on}.{kind}")
