"""The back office: its parts, what needs attention, search, and the suspense account."""

from flask import Blueprint, current_app, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from backoffice.bank import suspense
from backoffice.contracts import overview
from backoffice.upkeep import attention
from backoffice.web import (
    bank_pages,
    books_pages,
    contract_pages,
    figures,
    forms,
    guards,
    post_pages,
    price_pages,
    runs,
    staff_pages,
    uploads,
)
from backoffice.web.cases import claims, metering, paying
from backoffice.web.forms import Subject
from invoices import german

PAGE = 25
MENUS = {
    "Vertrag": {"widerspruch": price_pages.OBJECT},
    "Abrechnung": metering.CLERK,
    "Zahlung": paying.CLERK,
    "Buchen": claims.BOOKING | {"auszahlen": bank_pages.REFUND_ONE},
    "Mahnwesen": claims.DUNNING,
}
pages = Blueprint("office", __name__, url_prefix="/buero")
for _part in (runs, uploads, bank_pages, post_pages, price_pages, books_pages, staff_pages, figures):
    pages.register_blueprint(_part.pages)
contract_pages.add_to(pages, MENUS)


@pages.before_request
def clerks_only() -> ResponseReturnValue | None:
    if not g.clerk:
        return redirect(url_for("sign_in.clerk"), 303)
    if (rights := guards.rights_of(request.endpoint)) is not None or request.method not in ("GET", "HEAD"):
        guards.need(*rights or ())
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


def _about_bill(number: str) -> Subject:
    bill = contract_pages.document(number)
    back = url_for("office.contract", contract_id=bill.contract.id)
    return Subject(back, bill.number, f"{bill.number} · {bill.contract.customer.name}")


forms.add(pages, "/storno/<number>", "reverse", metering.REVERSE, _about_bill)


@pages.get("/zahlungen")
def payments() -> str:
    found = suspense.waiting(g.database, min(abs(request.args.get("nach", 0, int)), 10**15), PAGE + 1)
    return render_template("payments.html", waiting=found[:PAGE], more=len(found) > PAGE)


@pages.route("/zahlung/<int(min=1, max=999999999999):movement>/<any(vertrag, konto):to>", methods=["GET", "POST"])
@guards.guarded()
def assign(movement: int, to: str) -> ResponseReturnValue:
    found = [one for one in suspense.waiting(g.database, movement - 1, 1) if one.id == movement]
    label = "".join(f"{german.euros(one.amount)} am {german.day(one.day)} · {one.name} · {one.text}" for one in found)
    form = bank_pages.ASSIGN if to == "vertrag" else bank_pages.BOOK
    return forms.handle(form, Subject(url_for(".payments"), movement, label))
