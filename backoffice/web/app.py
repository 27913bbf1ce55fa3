"""Assembles the web front, and holds what goes for every request."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Any

from flask import Flask, Response, abort, g, render_template, request, session
from flask_wtf import CSRFProtect
from waitress.server import create_server
from werkzeug.exceptions import HTTPException

from backoffice.access import sessions
from backoffice.web import office, portal, sign_in, wording
from backoffice.web.background import Lookout, Tasks
from billing.errors import Refused
from billing.messages import msg
from db.access.users import Clerk
from db.database import Database

FORM_BYTES, UPLOAD_BYTES = 64 * 1024, 100 * 1024 * 1024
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
    403: ("Keine Berechtigung", "Mit Ihrem Zugang ist das nicht möglich."),
    404: ("Nicht gefunden", "Diese Seite gibt es nicht."),
    405: ("Nicht gefunden", "Diese Seite lässt sich so nicht aufrufen."),
    413: ("Zu groß", f"Dateien dürfen zusammen höchstens {UPLOAD_BYTES >> 20} MB haben."),
    429: ("Zu viele Versuche", "Bitte versuchen Sie es in 15 Minuten noch einmal."),
    500: ("Das hat nicht geklappt", "Bitte versuchen Sie es später noch einmal."),
}


def _error(status: int | None) -> tuple[str, int]:
    title, text = _ERRORS.get(status or 500, _ERRORS[500])
    return render_template("notice.html", title=title, text=text), status or 500


def create_app(database: Database, today: Callable[[], date], *, tls: bool = False) -> Flask:
    app = Flask(__name__)
    app.config.update(
        SECRET_KEY=sessions.cookie_key(database),
        SESSION_COOKIE_NAME="__Host-teilbetrag" if tls else "teilbetrag",
        SESSION_COOKIE_SECURE=tls,
        SESSION_COOKIE_SAMESITE="Lax",
        MAX_CONTENT_LENGTH=FORM_BYTES,
        WTF_CSRF_TIME_LIMIT=sessions.CLERK_SECONDS,
    )
    app.extensions.update(tasks=Tasks(), lookout=Lookout(database))
    wording.install(app.jinja_env)

    @app.before_request
    def identify() -> None:
        if request.endpoint == "static":
            return
        g.on, g.supplier, g.database = today(), sessions.settings(database), database
        who = sessions.who(database, session["token"]) if "token" in session else None
        g.clerk, g.customer = (who, None) if isinstance(who, Clerk) else (None, who)
        g.may_change = bool(g.customer or (g.clerk and not g.clerk.read_only))
        if who:
            g.database = replace(database, user=who.name if isinstance(who, Clerk) else f"Portal {who.email}")
        if g.clerk and g.may_change and request.endpoint == "office.work.upload":
            request.max_content_length = UPLOAD_BYTES
        if "\0" in request.path:
            abort(404)

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers.update(HEADERS)
        if request.endpoint != "static":
            response.headers["Cache-Control"] = "no-store"
        if tls:
            response.headers["Strict-Transport-Security"] = "max-age=31536000"
        return response

    CSRFProtect(app)  # After `identify`, which sets how much of a request may be read.
    app.register_error_handler(HTTPException, lambda error: _error(error.code))
    app.register_error_handler(sessions.TooManyAttempts, lambda _: _error(429))
    app.register_blueprint(sign_in.pages)
    app.register_blueprint(portal.pages)
    app.register_blueprint(office.pages)
    return app


def server(app: Flask, host: str, port: int, proxy: str | None = None) -> Any:
    """Bound to its port, and ready to `run`. Only the named proxy is believed about a visitor's address."""
    options: dict[str, Any] = {"threads": 12, "ident": "", "max_request_body_size": 2 * UPLOAD_BYTES}
    if proxy:
        options |= {"trusted_proxy": proxy, "trusted_proxy_headers": {"x-forwarded-for", "x-forwarded-proto"}}
    try:
        return create_server(app, host=host, port=port, **options)
    except (OSError, ValueError) as error:
        raise Refused(
            msg(
                "cannot listen on {host}, port {port}: {error}. Name another with --host or --port.",
                host=host,
                port=port,
                error=error,
            )
        ) from None
