"""Assembles the web front, and holds what goes for every request."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

from flask import Flask, Response, abort, g, render_template, request, session
from flask_wtf import CSRFProtect
from werkzeug.exceptions import HTTPException

from backoffice.access import own_settings, sessions
from backoffice.web import branding, guards, office, portal, sign_in, wording
from backoffice.web.addresses import AnyName
from backoffice.web.background import Lookout, Tasks
from backoffice.web.figures_work import Desk
from billing import period
from db.access.users import Clerk
from db.database import Database
from invoices.german import number

FORM_BYTES, UPLOAD_BYTES, UPLOAD_FILES = 64 * 1024, 100 * 1024 * 1024, 20_000
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; img-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}
_ERRORS = {
    400: ("Das Formular ist abgelaufen", "Bitte laden Sie die Seite neu und versuchen Sie es noch einmal."),
    403: ("Keine Berechtigung", "Mit Ihrem Zugang ist das nicht möglich. Rollen vergibt, wer die Zugänge verwaltet."),
    404: ("Nicht gefunden", "Diese Seite gibt es nicht."),
    405: ("Nicht gefunden", "Diese Seite lässt sich so nicht aufrufen."),
    413: ("Zu groß", "Das Formular enthält mehr, als es aufnehmen kann."),
    429: ("Zu viele Versuche", "Bitte versuchen Sie es in 15 Minuten noch einmal."),
    500: ("Das hat nicht geklappt", "Bitte versuchen Sie es später noch einmal."),
}


def _error(status: int | None) -> tuple[str, int]:
    title, text = _ERRORS.get(status or 500, _ERRORS[500])
    if status == 413 and g.get("uploading"):
        text = (
            f"Dateien dürfen zusammen höchstens {UPLOAD_BYTES >> 20} MB haben."
            if (request.content_length or 0) > UPLOAD_BYTES
            else f"Auf einmal gehen höchstens {number(UPLOAD_FILES)} Dateien. Packen Sie sie in ein ZIP-Archiv."
        )
    return render_template("notice.html", title=title, text=text), status or 500


def create_app(
    database: Database, today: Callable[[], date], *, tls: bool = False, clock: Callable[[], date] = period.today
) -> Flask:
    """`today` gives the business date, and `clock` the calendar's."""
    app = Flask(__name__)
    app.url_map.converters["path"] = AnyName
    app.config.update(
        SECRET_KEY=sessions.cookie_key(database),
        SESSION_COOKIE_NAME="__Host-teilbetrag" if tls else "teilbetrag",
        SESSION_COOKIE_SECURE=tls,
        SESSION_COOKIE_SAMESITE="Lax",
        MAX_CONTENT_LENGTH=FORM_BYTES,
        WTF_CSRF_TIME_LIMIT=sessions.CLERK_SECONDS,
    )
    app.extensions.update(tasks=Tasks(), lookout=Lookout(database), figures=Desk())
    wording.install(app.jinja_env)

    @app.before_request
    def identify() -> None:
        if request.endpoint == "static":
            return
        g.on, g.today, g.supplier, g.database = today(), clock(), own_settings.load(database), database
        who = sessions.who(database, session["token"]) if "token" in session else None
        g.clerk, g.customer = (who, None) if isinstance(who, Clerk) else (None, who)
        g.may_change = bool(g.customer or (g.clerk and not g.clerk.read_only))
        if who:
            g.database = replace(database, user=who.name if isinstance(who, Clerk) else f"Portal {who.email}")
        if guards.takes_files(request.endpoint):
            g.uploading, request.max_content_length = True, UPLOAD_BYTES
            request.max_form_parts = UPLOAD_FILES + 20  # The form's other fields count too.
        if "\0" in request.path:
            abort(404)

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers.update(HEADERS)
        if request.endpoint != "static":
            response.headers.setdefault("Cache-Control", "no-store")
        if tls:
            response.headers["Strict-Transport-Security"] = "max-age=31536000"
        return response

    CSRFProtect(app)  # After `identify`, which sets how much of a request may be read.
    app.register_error_handler(HTTPException, lambda error: _error(error.code))
    app.register_error_handler(sessions.TooManyAttempts, lambda _: _error(429))
    app.register_blueprint(branding.pages)
    app.register_blueprint(sign_in.pages)
    app.register_blueprint(portal.pages)
    app.register_blueprint(office.pages)
    return app
