"""The back office: its parts, who may enter, and the search."""

from flask import Blueprint, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from backoffice.contracts import finding
from backoffice.web import (
    bank_pages,
    books_pages,
    contract_pages,
    customer_pages,
    daily_pages,
    figures,
    forms,
    guards,
    listing,
    lists,
    master_data_pages,
    post_pages,
    price_pages,
    runs,
    staff_pages,
    start_page,
    suspense_pages,
    uploads,
)
from backoffice.web.cases import claims, life, metering, paying
from backoffice.web.forms import Subject

MENUS = {
    "Vertrag": life.CONTRACT | {"widerspruch": price_pages.OBJECT},
    "Abrechnung": metering.CLERK,
    "Zahlung": paying.CLERK,
    "Buchen": claims.BOOKING | {"auszahlen": bank_pages.REFUND_ONE},
    "Mahnwesen": claims.DUNNING | life.COLLECTION,
}
pages = Blueprint("office", __name__, url_prefix="/buero")
pages.add_url_rule("/", view_func=start_page.start)
for _part in (
    *(lists, customer_pages, daily_pages, master_data_pages, runs, uploads),
    *(bank_pages, post_pages, price_pages, books_pages, staff_pages, figures),
):
    pages.register_blueprint(_part.pages)
contract_pages.add_to(pages, MENUS)
suspense_pages.add_to(pages)


@pages.before_request
def clerks_only() -> ResponseReturnValue | None:
    if not g.clerk:
        return redirect(url_for("sign_in.clerk"), 303)
    if (rights := guards.rights_of(request.endpoint)) is not None or request.method not in ("GET", "HEAD"):
        guards.need(*rights or ())
    return None


@pages.get("/suche")
def search() -> ResponseReturnValue:
    """One contract, or the contracts of one customer, need no list."""
    found = [] if "csv" in request.args else finding.search(g.database, request.args.get("q", ""))
    if len(found) == 1:
        return redirect(url_for(".contract", contract_id=found[0].id))
    if len({one.customer.id for one in found}) == 1 and len(found) < listing.PAGE:
        return redirect(url_for(".customers.show", customer_id=found[0].customer.id))
    return listing.show(lists.SEARCH, "suche")


@pages.get("/anleitung")
def guide() -> str:
    return render_template("guide.html")


def _about_bill(number: str) -> Subject:
    bill = contract_pages.document(number)
    back = url_for("office.contract", contract_id=bill.contract.id)
    return Subject(back, bill.number, f"{bill.number} · {bill.contract.customer.name}")


forms.add(pages, "/storno/<number>", "reverse", metering.REVERSE, _about_bill)
