"""A form is declared by its fields and its job. This shows it, previews it, and has it act once."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple
from urllib.parse import quote

from flask import Blueprint, abort, current_app, flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from backoffice.access import sessions
from backoffice.access.watching import Watched
from backoffice.web import downloads, effects, fields, guards, wording
from backoffice.web.background import Task
from backoffice.web.fields import Field, Upload
from backoffice.web.outcome import Link, Outcome
from backoffice.workers import IN_PROCESS, Runner
from billing.errors import Held, Refused
from billing.messages import verbatim
from billing.period import far_ahead
from db.database import Database, DatabaseFailure
from invoices import german


class Declined(Refused):
    """A refusal by a page itself, in German."""

    def __init__(self, text: str) -> None:
        super().__init__(verbatim(text))


class Subject(NamedTuple):
    """What a form is about."""

    back: str
    id: Any = None
    label: str = ""
    data: Any = None


class Call(NamedTuple):
    """What a form's job gets before the fields' values."""

    database: Database
    on: date
    id: Any
    data: Any
    dry_run: bool
    """A quick job of one transaction can ignore it: its database then rolls back."""
    runner: Runner = IN_PROCESS


@dataclass(frozen=True)
class Form:
    title: str
    intro: str
    button: str
    fields: Sequence[Field] | Callable[[Any], Sequence[Field]]
    """Or a function of the subject's data."""
    job: Callable[..., Outcome | str]
    """Its words must suit the preview too."""
    preview: bool = True
    rights: Sequence[str] = ()
    hasty: bool = False
    """A second button skips the preview."""
    slow: bool = False
    """It works in the background, outside the request, and must heed `dry_run` itself."""
    whole: bool = True
    """A failure changes nothing."""
    above: Callable[[Any], Outcome] | None = None
    """What to show of the subject's data while the form is filled in."""
    offered: Callable[[Any], object] = lambda _: True
    """Whether the subject's page links to it."""
    also: Sequence[Link] = ()
    """Pages for related work."""

    def fields_for(self, subject: Subject) -> Sequence[Field]:
        return self.fields(subject.data) if callable(self.fields) else self.fields


class Proposal(NamedTuple):
    """A slow form as it was filled in. It outlives the request, so that its preview can be confirmed."""

    form: Form
    subject: Subject
    on: date
    values: dict[str, Any]

    def run(self, database: Database, dry_run: bool, runner: Runner = IN_PROCESS) -> Outcome:
        call = Call(database, self.on, self.subject.id, self.subject.data, dry_run, runner)
        done = self.form.job(call, **self.values)
        return Outcome([done]) if isinstance(done, str) else done


@contextmanager
def once(back: str) -> Iterator[None]:
    """Only the first copy of a form gets in. One that is refused has changed nothing, and may come again."""
    if not request.form.get("once"):
        abort(400)
    sent = sorted(
        pair for pair in request.form.items(multi=True) if pair[0] != "csrf_token" and "password" not in pair[0]
    )
    key = repr((request.path, sent, [file.filename for file in request.files.getlist("files")]))
    if not sessions.claim(g.database, key):
        flash("Dieses Formular wurde schon abgeschickt. Es wird kein zweites Mal ausgeführt.")
        abort(redirect(back, 303))
    try:
        yield
    except (Refused, Held):
        sessions.forget(g.database, key)
        raise


def problems(error: Refused | Held) -> list[str]:
    translate = wording.for_clerk if g.clerk or isinstance(error, Declined) else wording.for_customer
    return list(dict.fromkeys(map(translate, error.messages if isinstance(error, Refused) else [error.message])))


def _placed(error: Refused | Held, shown: Sequence[Field]) -> tuple[dict[str, str], list[str]]:
    """A fault that names a column goes to its field, or at least under the field's label."""
    if not (g.clerk and isinstance(error, Refused)):
        return {}, problems(error)
    errors, others = dict[str, str](), []
    for message in error.messages:
        place, cause = message.values.get("place"), message.values.get("cause")
        own = [one for one in shown if one.name.rpartition(".")[2] == place and isinstance(cause, str)]
        if not own:
            others.append(wording.for_clerk(message))
        elif len(likely := [one for one in own if request.form.get(one.name)] or own) == 1:
            errors[likely[0].name] = wording.cell(cause)
        else:
            others.append(f"{own[0].label}: {wording.cell(cause)}")
    return errors, list(dict.fromkeys(others))


def question(on: date) -> str:
    """What a clerk must answer before anything is booked on a day far ahead."""
    if not (g.clerk and far_ahead(on, g.today)):
        return ""
    return (
        f"Ja, mit dem Buchungstag {german.day(on)} buchen. "
        f"Er liegt {german.number((on - g.today).days)} Tage nach dem heutigen {german.day(g.today)}."
    )


def check_day(on: date) -> None:
    if on.year > g.today.year + 5:
        raise Declined(f"Der Buchungstag {german.day(on)} liegt mehr als fünf Jahre in der Zukunft.")
    if question(on) and request.form.get("ahead") != on.isoformat():
        raise Declined("Der Buchungstag liegt weit in der Zukunft. Bitte ändern oder bestätigen Sie ihn.")


def start(proposal: Proposal, dry_run: bool, back: str = "") -> ResponseReturnValue:
    form, database = proposal.form, g.database
    title = f"Vorschau: {form.title}" if dry_run else form.title
    task = Task(title, g.clerk.name, proposal.on, whole=form.whole or dry_run, made_on=g.on, dry_run=dry_run)
    task.back = back or request.script_root + quote(request.path)
    task.proposal = proposal if dry_run else None

    def work(task: Task) -> None:
        try:
            task.outcome = proposal.run(database, dry_run, task.runner)
        finally:
            for value in proposal.values.values():
                if isinstance(value, Upload) and not dry_run:
                    value.close()

    with once(url_for("office.runs.index")):
        current_app.extensions["tasks"].start(task, work)
    return redirect(url_for("office.runs.task", task_id=task.id), 303)


def _act(proposal: Proposal) -> ResponseReturnValue:
    database, back = Watched(g.database.location, g.database.user), proposal.subject.back
    with once(back):
        done = proposal.run(database, False)
    if done.file:
        return downloads.of_bytes(done.file[1], done.file[0])
    if done.stay:
        return render_template("page.html", title=proposal.form.title, outcome=done, back=back)
    # A cookie carries these, so they are few and short.
    flash("\n".join([*map(wording.cell, done.lines), effects.issued(database.documents)]).strip()[:1800] or "Erledigt.")
    for warning in done.warnings[:3] if g.clerk else ():
        flash(wording.cell(warning)[:400], "warn")
    return redirect(url_for(done.go.endpoint, **done.go.values) if done.go else back, 303)


def _preview(proposal: Proposal) -> Outcome:
    database = Watched(g.database.location, g.database.user, rehearsal=True)
    done = proposal.run(database, True)
    tables = [*done.tables, *effects.tables(database.documents, database.entries if g.clerk else ())]
    return replace(done, tables=tables, warnings=done.warnings if g.clerk else ())


def handle(form: Form, subject: Subject, confirmed: bool | None = None) -> ResponseReturnValue:
    """Show a form, its preview, or its faults; or act, and go back."""
    guards.need(*form.rights)
    shown, errors, refusals, preview, on = form.fields_for(subject), dict[str, str](), list[str](), None, g.on
    if request.method == "POST":
        values, errors = fields.read(shown, request.form)
        on = values.pop("on", None) or g.on
        proposal = Proposal(form, subject, on, values)
        acting = not form.preview or "confirmed" in request.form if confirmed is None else confirmed
        try:
            if not errors and acting:
                check_day(on)
                return start(proposal, False) if form.slow else _act(proposal)
            if not errors and form.slow:
                return start(proposal, True)
            preview = None if errors else _preview(proposal)
        except (Refused, Held) as error:
            errors, refusals = _placed(error, shown)
    page = render_template(
        "form.html",
        form=form,
        fields=shown,
        subject=subject,
        above=form.above and form.above(subject.data),
        errors=errors,
        refusals=refusals,
        preview=preview,
        on=on,
        question=question(on),
    )
    return page, 422 if errors or refusals else 200


def add(pages: Blueprint, rule: str, name: str, form: Form, about: Callable[..., Subject] | str) -> None:
    """Give a form its page. `about` makes the subject from the rule's parts, or is the endpoint to go back to."""

    @guards.guarded(form.rights, files=not callable(form.fields) and any(one.kind == "files" for one in form.fields))
    def view(**parts: Any) -> ResponseReturnValue:
        return handle(form, Subject(url_for(about)) if isinstance(about, str) else about(**parts))

    pages.add_url_rule(rule, name, view, methods=["GET", "POST"])


@contextmanager
def or_not_found() -> Iterator[None]:
    """For looking up what an address names."""
    try:
        yield
    except DatabaseFailure:
        raise
    except Refused:
        abort(404)
