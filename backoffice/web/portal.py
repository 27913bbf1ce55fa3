"""The customer portal."""

from collections.abc import Iterator
from typing import Any

from flask import Blueprint, g, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from backoffice.contracts import unread
from backoffice.web import contract_pages, portal_forms, price_pages
from backoffice.web.cases import metering
from backoffice.web.outcome import Link
from backoffice.web.shown import ContractView
from billing.pricing.price_changes import OBJECTION_PERIOD, open_to_objection
from invoices import german

pages = Blueprint("portal", __name__, url_prefix="/portal")
contract_pages.add_to(
    pages,
    {
        "Verbrauch": metering.CUSTOMER,
        "Zahlen": {"raten": portal_forms.PLAN},
        "Vertrag": portal_forms.DETAILS | {"widerspruch": price_pages.OBJECT},
    },
)


@pages.before_request
def customers_only() -> ResponseReturnValue | None:
    return None if g.customer else redirect(url_for("sign_in.customer"), 303)


def _calls(view: ContractView) -> Iterator[tuple[str, Link | None]]:
    """What waits for the customer's answer."""
    if told := open_to_objection(view.contract, view.on):
        first = german.day(told.first or told.entry)
        last = german.day(told.announced + OBJECTION_PERIOD)
        text = f"Ihre Preise ändern sich am {first}. Sie können bis {last} widersprechen."
        yield text, Link("Widersprechen", "portal.widerspruch", contract_id=view.id)
    for one in unread.waiting(view.database, view.on, [view.id]):
        if one.requested:
            link = Link("Zählerstand eingeben", "portal.zaehlerstand", contract_id=view.id)
            text = f"Für Ihre Abrechnung bis {german.day(one.last)} fehlt uns der Zählerstand."
            yield (text, link) if view.file.readings else (f"{text} Bitte melden Sie ihn Ihrem Netzbetreiber.", None)


@pages.context_processor
def names() -> dict[str, Any]:
    return {"calls": _calls}


@pages.get("/")
def start() -> ResponseReturnValue:
    own = g.customer.contracts
    if len(own) == 1:
        return redirect(url_for(".contract", contract_id=own[0].id))
    accounts: dict[tuple[str, str], list[ContractView]] = {}
    for one in sorted(own, key=lambda one: one.supply.last < g.on):
        key = ("account", one.account.id) if one.account else ("contract", one.id)
        accounts.setdefault(key, []).append(ContractView(g.database, one.id, g.on))
    return render_template("portal.html", accounts=list(accounts.values()))
