"""A clerk's own password and second factor, and what the administrator sets up."""

from collections.abc import Sequence
from typing import Any

import segno
from flask import Blueprint, Response, abort, g, render_template, request, session, url_for
from markupsafe import Markup

from backoffice.access import factors, own_settings, sessions, users
from backoffice.access.roles import Right
from backoffice.supplier import setup
from backoffice.web import downloads, fields, forms, guards, uploads
from backoffice.web.fields import Field, Upload
from backoffice.web.forms import Call, Declined, Form, Subject
from backoffice.web.guards import OWN
from backoffice.web.outcome import Figure, Link, Noted, Outcome, Table
from db.access.users import Clerk

pages = Blueprint("staff", __name__)
ADMIN = [Right.ADMIN]
PASSWORD = Field("password", "Ihr Passwort", "password", required=True)
CODE = Field("code", "Code aus der App", required=True)


def _prove(password: str, code: str | None = None) -> None:
    """An unattended screen is not enough to take over an account."""
    address = request.remote_addr or ""
    if not sessions.knows_password(g.database, g.clerk.name, password, address):
        raise Declined("Das Passwort stimmt nicht.")
    if code is not None and not sessions.knows_code(g.database, g.clerk.name, code, address):
        raise Declined("Der Code stimmt nicht oder wurde schon verwendet.")


def _change_password(c: Call, password: str, new_password: str, same_password: str) -> str:
    _prove(password)
    if new_password != same_password:
        raise Declined("Die beiden neuen Passwörter sind nicht gleich.")
    users.set_password(c.database, g.clerk.name, c.on, new_password, session=session["token"])
    return "Das neue Passwort gilt. An anderen Geräten sind Sie abgemeldet."


def _secret(_: object) -> Outcome:
    secret = factors.offered(g.database, session["token"])
    code = segno.make(factors.address(secret, g.clerk.name, g.supplier.name), micro=False)
    picture = code.svg_inline(omitsize=True, svgclass="qr", light="#fff", title="QR-Code für die App")
    grouped = " ".join(secret[at : at + 4] for at in range(0, len(secret), 4))
    return Outcome([Markup(picture), f"Oder tippen Sie diesen Schlüssel ein: {grouped}"])


def _set_up(c: Call, password: str, code: str, old: str | None = None) -> Outcome:
    _prove(password, old)
    codes = factors.set_up(c.database, g.clerk.name, session["token"], code, c.on)
    told = (
        "Der zweite Faktor ist eingerichtet. Drucken Sie diese Ersatzcodes aus: Jeder meldet Sie einmal ohne das "
        "Telefon an. Sie werden nicht wieder angezeigt."
    )
    return Outcome([told], tables=[Table("Ersatzcodes", "Code", [[one] for one in codes])], stay=True)


def _drop_factor(c: Call, password: str, code: str) -> str:
    _prove(password, code)
    factors.remove(c.database, g.clerk.name, c.on)
    return "Der zweite Faktor ist entfernt."


_OWN = {
    "passwort": Form(
        "Passwort ändern",
        f"Ein Passwort hat mindestens {users.SHORTEST} Zeichen. Ein ganzer Satz lässt sich gut merken.",
        "Ändern",
        (
            PASSWORD.but(label="Bisheriges Passwort"),
            PASSWORD.but(name="new_password", label="Neues Passwort"),
            PASSWORD.but(name="same_password", label="Neues Passwort, noch einmal"),
        ),
        _change_password,
        preview=False,
        rights=[OWN],
    ),
    "faktor": Form(
        "Zweiten Faktor einrichten",
        "Scannen Sie das Bild mit einer Authenticator-App. Die Anmeldung fragt dann auch nach deren Code.",
        "Einrichten",
        lambda _: (
            CODE,
            PASSWORD,
            *[Field("old", "Bisheriger Code oder Ersatzcode", required=True)] * g.clerk.second_factor,
        ),
        _set_up,
        preview=False,
        rights=[OWN],
        above=_secret,
    ),
    "ohne-faktor": Form(
        "Zweiten Faktor entfernen",
        "Danach genügt das Passwort allein.",
        "Entfernen",
        (CODE.but(label="Code aus der App oder Ersatzcode"), PASSWORD),
        _drop_factor,
        preview=False,
        rights=[OWN],
    ),
}


def _role(clerk: Clerk) -> Noted:
    more = ", ".join(guards.NAMES[Right(role)].split(":")[0] for role in clerk.roles)
    return Noted("Nur lesen" if clerk.read_only else "Bearbeiten", more and f"dazu {more}")


@pages.get("/zugang")
def own() -> str:
    clerk, left = g.clerk, factors.recovery_codes_left(g.database, g.clerk.name)
    links = [Link(form.title, f"office.staff.{key}") for key, form in _OWN.items()][: 2 + clerk.second_factor]
    links += [Link("Zugänge verwalten", "office.staff.index"), Link(SETTINGS.title, "office.staff.settings")]
    factor = ("ein", f"Ersatzcodes übrig: {left}") if clerk.second_factor else ("aus", "")
    shown = Outcome(figures=[Figure("Rolle", *map(str, _role(clerk))), Figure("Zweiter Faktor", *factor)], links=links)
    return render_template("page.html", title=f"Zugang von {clerk.name}", outcome=shown)


def _roles(clerk: Clerk | None) -> list[Field]:
    return [
        Field("roles", "Darf zusätzlich", "several", choices=guards.NAMES, first=clerk and clerk.roles),
        Field("read_only", "Darf nur lesen", "checkbox", first=clerk and clerk.read_only),
    ]


def _password_of(name: str, password: str) -> Outcome:
    told = "Geben Sie das Passwort persönlich weiter. Es wird nicht wieder angezeigt."
    return Outcome([told], [Figure(f"Passwort von {name.lower()}", password)], stay=True)


def _add(c: Call, name: str, roles: Sequence[str], read_only: bool) -> Outcome:
    return _password_of(name, users.add(c.database, name, c.on, read_only=read_only, roles=roles))


def _set_roles(c: Call, roles: Sequence[str], read_only: bool) -> str:
    if c.id == g.clerk.name and Right.ADMIN not in roles:
        raise Declined("Die Rolle Verwaltung können Sie sich nicht selbst nehmen.")
    users.set_roles(c.database, c.id, roles, c.on, read_only=read_only)
    return f"Die Rollen von {c.id} sind gespeichert."


def _other(c: Call) -> str:
    if c.id == g.clerk.name:
        raise Declined("Das geht nicht für den eigenen Zugang.")
    return str(c.id)


def _reset(c: Call, factor: bool) -> Outcome:
    if factor and c.data.second_factor:
        factors.remove(c.database, _other(c), c.on)
    return _password_of(c.id, users.set_password(c.database, _other(c), c.on))


def _remove(c: Call) -> str:
    users.remove(c.database, _other(c), c.on)
    return f"Der Zugang von {c.id} ist entfernt."


def _admin(title: str, intro: str, button: str, shown: Any, job: Any) -> Form:
    return Form(title, intro, button, shown, job, preview=False, rights=ADMIN)


_OF_USER = {
    "rollen": _admin(
        "Rollen", "Die tägliche Arbeit an Verträgen braucht keine Rolle.", "Speichern", _roles, _set_roles
    ),
    "zuruecksetzen": _admin(
        "Neues Passwort",
        "Das bisherige gilt nicht mehr, und alle Sitzungen enden.",
        "Passwort erzeugen",
        [Field("factor", "Auch den zweiten Faktor entfernen", "checkbox")],
        _reset,
    ),
    "entfernen": _admin("Entfernen", "Der Verlauf behält den Namen.", "Zugang entfernen", (), _remove),
}
ADD = _admin(
    "Neuer Zugang",
    "Das Passwort wird erzeugt und einmal angezeigt.",
    "Anlegen",
    (Field("name", "Name", required=True, hint="Buchstaben, Ziffern und . @ _ -"), *_roles(None)),
    _add,
)


def _about(name: str) -> Subject:
    clerk = next((one for one in users.listed(g.database) if one.name == name), None) or abort(404)
    return Subject(url_for("office.staff.index"), name, f"Zugang von {name}", clerk)


@pages.get("/zugaenge")
@guards.guarded(ADMIN)
def index() -> str:
    rows = [
        (
            one.name,
            _role(one),
            one.second_factor,
            *(Link(form.title, f"office.staff.{key}", name=one.name) for key, form in _OF_USER.items()),
        )
        for one in users.listed(g.database)
    ]
    shown = Outcome(
        tables=[Table("", "Name|Rolle|Zweiter Faktor|||", rows)], links=[Link(ADD.title, "office.staff.add")]
    )
    return render_template("page.html", title="Zugänge", outcome=shown)


def _settings(c: Call, files: Upload) -> Outcome:
    if len(found := [path for path in files.paths if path.suffix.lower() == ".toml"]) != 1:
        raise Declined("Bitte wählen Sie genau eine TOML-Datei, und dazu das Logo, das sie nennt.")
    return uploads.told(setup.import_supplier(c.database, found[0], c.on), "Einstellungen")


@pages.get("/einstellungen.zip")
@guards.guarded(ADMIN)
def settings_file() -> Response:
    return downloads.written(lambda folder: own_settings.write(g.database, folder), "einstellungen.zip")


SETTINGS = Form(
    "Einstellungen",
    "Laden Sie die Einstellungen herunter, ändern Sie die Datei und laden Sie sie wieder hoch. "
    "Ausgestellte Dokumente behalten die ihres Tages.",
    "Übernehmen",
    [fields.FILES.but(hint="Die TOML-Datei und das Logo. In der Datei steht das Logo ohne Ordner.")],
    _settings,
    preview=False,
    rights=ADMIN,
    slow=True,
    above=lambda _: Outcome(links=[Link("Einstellungen herunterladen", "office.staff.settings_file")]),
)
for _key, _form in _OWN.items():
    forms.add(pages, f"/zugang/{_key}", _key, _form, "office.staff.own")
for _key, _form in _OF_USER.items():
    forms.add(pages, f"/zugaenge/<name>/{_key}", _key, _form, _about)
forms.add(pages, "/zugaenge/neu", "add", ADD, "office.staff.index")
forms.add(pages, "/einstellungen", "settings", SETTINGS, "office.staff.own")
