"""The back office: what needs attention, search, and the suspense account."""

from flask import Blueprint, abort, current_app, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from backoffice.bank import suspense
from backoffice.contracts import overview
from backoffice.upkeep import attention
from backoffice.web import actions, contract_pages, figures, forms, work

PAGE = 25
pages = Blueprint("office", __name__, url_prefix="/buero")
pages.register_blueprint(work.pages)
pages.register_blueprint(figures.pages)
contract_pages.add_to(pages, actions.CLERK)


@pages.before_request
def clerks_only() -> ResponseReturnValue | None:
    if not g.clerk:
        return redirect(url_for("sign_in.clerk"), 303)
    if request.method not in ("GET", "HEAD") and g.clerk.read_only:
        abort(403)
    return None


@pages.get("/")
def start() -> str:
    glance, lookout = attention.glance(g.database), current_app.extensions["lookout"]
    lookout.look(glance.revision, g.on)
    return render_template("start.html", glance=glance, lookout=lookout, survey=lookout.survey)


@pages.get("/suche")
def search() -> ResponseReturnValue:
    text = request.args.get("q", "")[:200].strip()
    found = overview.search(g.database, text)
    if len(found) == 1:
        return redirect(url_for(".contract", contract_id=found[0].id))
    return render_template("search.html", text=text, found=found)


@pages.route("/storno/<number>", methods=["GET", "POST"])
def reverse(number: str) -> ResponseReturnValue:
    bill = contract_pages.document(number)
    back = url_for(".contract", contract_id=bill.contract.id)
    return forms.handle(actions.REVERSE, bill.number, back, about=f"{bill.number} · {bill.contract.customer.name}")


@pages.get("/zahlungen")
def payments() -> str:
    found = suspense.waiting(g.database, min(abs(request.args.get("nach", 0, int)), 10**15), PAGE + 1)
    return render_template("payments.html", waiting=found[:PAGE], more=len(found) > PAGE)


@pages.route("/zahlung/<int(min=1, max=999999999999):movement>/<any(vertrag, konto):to>", methods=["GET", "POST"])
def assign(movement: int, to: str) -> ResponseReturnValue:
    found = [one for one in suspense.waiting(g.database, movement - 1, 1) if one.id == movement]
    form = actions.ASSIGN if to == "vertrag" else actions.BOOK
    return forms.handle(form, movement, url_for(".payments"), movement=next(iter(found), None))
