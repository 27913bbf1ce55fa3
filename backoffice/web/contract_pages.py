"""The pages that back office and portal share. A customer finds nothing here that is not their own."""

from collections.abc import Mapping
from decimal import Decimal

from flask import Blueprint, Response, abort, g, render_template, request, url_for

from backoffice.documents import rendering
from backoffice.upkeep import health
from backoffice.web import charts, downloads, forms, guards
from backoffice.web.forms import Form, Subject
from backoffice.web.shown import ContractView
from billing.documents.kinds import Document
from billing.money import rounded
from billing.settlement.bill import Bill
from invoices import german
from invoices.content.common import with_vat

Menus = Mapping[str, Mapping[str, Form]]
"""A contract's forms by their keys, in groups."""


def _check_own(contract_id: str) -> None:
    if not g.clerk and contract_id not in {one.id for one in g.customer.contracts}:
        abort(404)


def _view(contract_id: str) -> ContractView:
    _check_own(contract_id)
    with forms.or_not_found():
        return ContractView(g.database, contract_id, g.on)


def document(number: str) -> Document:
    with forms.or_not_found():
        found = rendering.document(g.database, number)
    _check_own(found.contract.id)
    return found


def offered(menus: Menus, data: object) -> dict[str, dict[str, str]]:
    """By group, key and title of the forms that suit the subject and the visitor."""
    found = {
        group: {key: form.title for key, form in own.items() if guards.may(*form.rights) and form.offered(data)}
        for group, own in menus.items()
    }
    return {group: own for group, own in found.items() if own}


def _contract(contract_id: str, menus: Menus) -> str:
    view = _view(contract_id)

    def price(net: Decimal | None) -> Decimal | None:
        return net if net is None or g.clerk else rounded(with_vat(net, view.vat), 4)

    months = [one._replace(work_price=price(one.work_price)) for one in view.file.months]
    return render_template(
        "contract.html",
        view=view,
        contract=view.contract,
        menus={} if view.contract.erased else offered(menus, view),
        months=months,
        use=charts.chart([(month.first, month.kwh) for month in months]),
        prices=charts.chart([(month.first, month.work_price) for month in months]),
        history=health.history(g.database, contract_id) if g.clerk else [],
    )


def bill(number: str) -> str:
    if not isinstance(found := document(number), Bill):
        abort(404)
    return render_template("bill.html", bill=found)


def pdf(number: str) -> Response:
    number = document(number).number
    return downloads.of_bytes(rendering.pdf(g.database, number), f"{number}.pdf")


def about(contract_id: str) -> Subject:
    view, front = _view(contract_id), request.blueprints[-1]
    label = f"{view.contract.customer.name} · Vertrag {view.id} · {german.address(view.contract.site)}"
    return Subject(url_for(f"{front}.contract", contract_id=view.id), view.id, label, view)


def add_to(pages: Blueprint, menus: Menus) -> None:
    pages.add_url_rule("/vertrag/<path:contract_id>", "contract", lambda contract_id: _contract(contract_id, menus))
    pages.add_url_rule("/rechnung/<number>", view_func=bill)
    pages.add_url_rule("/dokument/<number>.pdf", view_func=pdf)
    for own in menus.values():
        for key, form in own.items():
            forms.add(pages, f"/{key}/<path:contract_id>", key, form, about)
