"""The customer portal."""

from flask import Blueprint, g, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from backoffice.contracts import overview
from backoffice.web import actions, contract_pages

pages = Blueprint("portal", __name__, url_prefix="/portal")
contract_pages.add_to(pages, actions.CUSTOMER)


@pages.before_request
def customers_only() -> ResponseReturnValue | None:
    return None if g.customer else redirect(url_for("sign_in.customer"), 303)


@pages.get("/")
def start() -> ResponseReturnValue:
    own = g.customer.contracts
    if len(own) == 1:
        return redirect(url_for(".contract", contract_id=own[0].id))
    return render_template("portal.html", summaries=[overview.summary(g.database, one.id, g.on) for one in own])
