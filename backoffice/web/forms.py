"""Forms: their fields as Austrians fill them in, a preview, and acting once."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from flask import abort, flash, g, redirect, render_template, request
from flask.typing import ResponseReturnValue

from backoffice.access import sessions
from backoffice.web import wording
from billing.errors import Held, Refused
from billing.period import EARLIEST, LATEST


def _text(typed: str) -> str:
    if len(typed) > 300 or not typed.isprintable():
        raise ValueError
    return typed


def _number(typed: str, places: int = 3) -> Decimal:
    """A point before three digits groups thousands. Any other point is taken for the comma."""
    typed = typed.replace(" ", "")
    if re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+(,\d+)?", typed):
        typed = typed.replace(".", "")
    if not re.fullmatch(rf"\d{{1,9}}([.,]\d{{1,{places}}})?", typed, re.ASCII):
        raise ValueError
    return Decimal(typed.replace(",", "."))


def _whole(typed: str) -> int:
    if not re.fullmatch(r"\d{1,4}", typed, re.ASCII):
        raise ValueError
    return int(typed)


def parse_day(typed: str) -> date:
    german = re.fullmatch(r"(\d\d?)\. ?(\d\d?)\. ?(\d{4})", typed)
    day = date(int(german[3]), int(german[2]), int(german[1])) if german else date.fromisoformat(typed)
    if not EARLIEST <= day <= LATEST:
        raise ValueError
    return day


_KINDS: dict[str, tuple[Callable[[str], Any], str]] = {
    "text": (_text, "Bitte höchstens 300 Zeichen, ohne Steuerzeichen."),
    "number": (_number, "Bitte eine Zahl wie 3500 oder 3.500,5."),
    "euros": (lambda typed: _number(typed, 2), "Bitte einen Betrag wie 84,50."),
    "whole": (_whole, "Bitte eine ganze Zahl."),
    "date": (parse_day, "Bitte ein Datum wie 31.12.2026."),
    "checkbox": (bool, ""),
}


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    kind: str = "text"
    required: bool = False
    hint: str = ""
    choices: Sequence[tuple[str, str]] = ()
    today: bool = False
    """It starts out as the business date."""


@dataclass(frozen=True)
class Form:
    """`act` takes the subject and the fields by name, and returns what to tell. `preview` takes the same."""

    title: str
    intro: str
    button: str
    fields: Sequence[Field]
    act: Callable[..., str]
    preview: Callable[..., dict[str, Any]] | None = None


def _read(fields: Sequence[Field]) -> tuple[dict[str, Any], dict[str, str]]:
    values, errors = dict[str, Any](), {}
    for field in fields:
        typed, (parse, wanted) = " ".join(request.form.get(field.name, "").split()), _KINDS[field.kind]
        try:
            values[field.name] = parse(typed) if typed or field.kind in ("text", "checkbox") else None
        except ValueError:
            errors[field.name] = wanted
        if (field.required and not typed) or (field.choices and typed not in dict(field.choices)):
            errors[field.name] = "Bitte ausfüllen."
    return values, errors


@contextmanager
def once(back: str) -> Iterator[None]:
    """Only the first copy of a form gets in. One that is refused has changed nothing, and may come again."""
    if not request.form.get("once"):
        abort(400)
    sent = sorted(pair for pair in request.form.items(multi=True) if pair[0] != "csrf_token")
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
    translate = wording.for_clerk if g.clerk else wording.for_customer
    return list(dict.fromkeys(map(translate, error.messages if isinstance(error, Refused) else [error.message])))


def handle(form: Form, subject: Any, back: str, **context: Any) -> ResponseReturnValue:
    """Show a form, its preview, or its faults; or act, and go back."""
    if not g.may_change:
        abort(403)
    errors, refusals, preview = dict[str, str](), list[str](), None
    if request.method == "POST":
        values, errors = _read(form.fields)
        try:
            if not errors and form.preview and "confirmed" not in request.form:
                preview = form.preview(subject, **values)
            elif not errors:
                with once(back):
                    flash(form.act(subject, **values))
                return redirect(back, 303)
        except (Refused, Held) as error:
            refusals = problems(error)
    page = render_template(
        "form.html", form=form, back=back, errors=errors, refusals=refusals, preview=preview, **context
    )
    return page, 422 if errors or refusals else 200
