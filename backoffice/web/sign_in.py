"""Clerks sign in by password, customers by a link that is sent to them."""

import logging
from threading import Thread

from flask import Blueprint, flash, g, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue

from backoffice.access import sessions
from billing import identifiers
from billing.errors import Refused
from db.database import Database

pages = Blueprint("sign_in", __name__)
log = logging.getLogger(__name__)


def _enter(token: str | None, endpoint: str) -> ResponseReturnValue:
    """Nothing of the session before is carried over."""
    if "token" in session:
        sessions.forget(g.database, session["token"])
    session.clear()
    if token:
        session["token"] = token
    return redirect(url_for(endpoint), 303)


@pages.get("/")
def home() -> ResponseReturnValue:
    return redirect(url_for("office.start" if g.clerk else "portal.start"))


@pages.route("/buero/anmelden", methods=["GET", "POST"])
def clerk() -> ResponseReturnValue:
    if request.method != "POST":
        return render_template("sign_in_clerk.html")
    name, password = request.form.get("name", ""), request.form.get("password", "")
    if token := sessions.sign_in(g.database, name, password, request.remote_addr or ""):
        return _enter(token, ".code" if sessions.awaits_code(g.database, token) else "office.start")
    return render_template("sign_in_clerk.html", refusals=["Name oder Passwort stimmt nicht."]), 422


@pages.route("/buero/anmelden/code", methods=["GET", "POST"])
def code() -> ResponseReturnValue:
    if not sessions.awaits_code(g.database, half := session.get("token", "")):
        return redirect(url_for(".clerk"), 303)
    if request.method != "POST":
        return render_template("sign_in_code.html")
    if token := sessions.finish(g.database, half, request.form.get("code", ""), request.remote_addr or ""):
        return _enter(token, "office.start")
    return render_template("sign_in_code.html", refusals=["Der Code stimmt nicht oder wurde schon verwendet."]), 422


def _mail_link(database: Database, email: str) -> None:
    try:
        sessions.mail_link(database, email)
    except Refused as refused:
        log.warning("No sign-in link was sent: %s", refused)


@pages.route("/portal/anmelden", methods=["GET", "POST"])
def customer() -> ResponseReturnValue:
    available = bool(g.supplier.mail and g.supplier.portal_url)
    if request.method != "POST" or not available:
        return render_template("sign_in_customer.html", available=available)
    try:
        email = identifiers.email(request.form.get("email", "").strip()[:254])
    except ValueError:
        refusals = ["Bitte geben Sie eine E-Mail-Adresse ein."]
        return render_template("sign_in_customer.html", available=True, refusals=refusals), 422
    sessions.count_link_request(g.database, email, request.remote_addr or "")
    # In a thread, so that the answer takes no longer for an address that we know.
    Thread(target=_mail_link, args=(g.database, email), name="sign-in link", daemon=True).start()
    flash("Wenn wir diese Adresse kennen, ist ein Link an sie unterwegs. Er gilt 15 Minuten.")
    return redirect(url_for(".customer"), 303)


@pages.route(f"{sessions.LINK_PATH}<token>", methods=["GET", "POST"])
def link(token: str) -> ResponseReturnValue:
    """Mail scanners open links, so only the button uses one up."""
    if request.method != "POST":
        return render_template("sign_in_link.html")
    if made := sessions.redeem(g.database, token):
        return _enter(made, "portal.start")
    flash("Dieser Link ist abgelaufen oder wurde schon verwendet. Fordern Sie bitte einen neuen an.")
    return redirect(url_for("portal.start" if g.customer else ".customer"), 303)


@pages.post("/abmelden")
def leave() -> ResponseReturnValue:
    return _enter(None, ".clerk" if g.clerk else ".customer")
