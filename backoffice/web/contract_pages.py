"""The pages that back office and portal share. A customer finds nothing here that is not their own."""

from flask import Blueprint, Response, abort, g, render_template, url_for
from flask.typing import ResponseReturnValue

from backoffice.contracts import overview
from backoffice.documents import rendering
from backoffice.instalments import instalment_run, outlooks
from backoffice.receivables import accounts
from backoffice.upkeep import health
from backoffice.web import charts, forms
from billing.documents.kinds import Document
from billing.errors import Held, Refused
from billing.settlement.bill import Bill


def _check_own(contract_id: str) -> None:
    if not g.clerk and contract_id not in {one.id for one in g.customer.contracts}:
        abort(404)


def _summary(contract_id: str) -> overview.Summary:
    _check_own(contract_id)
    try:
        return overview.summary(g.database, contract_id, g.on)
    except Refused:
        abort(404)


def document(number: str) -> Document:
    try:
        found = rendering.document(g.database, number)
    except Refused:
        abort(404)
    _check_own(found.contract.id)
    return found


def contract(contract_id: str) -> str:
    summary, file = _summary(contract_id), overview.of_contract(g.database, contract_id, g.on)
    try:
        plan = instalment_run.overview(g.database, contract_id, g.on)
        options, lack = outlooks.options(g.database, contract_id, g.on), []
    except Held as held:
        plan, options, lack = None, None, forms.problems(held)
    return render_template(
        "contract.html",
        summary=summary,
        contract=summary.contract,
        file=file,
        plan=plan,
        options=options,
        lack=lack,
        use=charts.chart([(month.first, month.kwh) for month in file.months]),
        prices=charts.chart([(month.first, month.work_price) for month in file.months]),
        entries=accounts.statement(g.database, contract_id).entries[::-1],
        history=health.history(g.database, contract_id) if g.clerk else [],
    )


def bill(number: str) -> str:
    if not isinstance(found := document(number), Bill):
        abort(404)
    return render_template("bill.html", bill=found)


def pdf(number: str) -> Response:
    number = document(number).number
    headers = {"Content-Disposition": f'attachment; filename="{number}.pdf"'}
    return Response(rendering.pdf(g.database, number), mimetype="application/pdf", headers=headers)


def _act(form: forms.Form, contract_id: str) -> ResponseReturnValue:
    summary = _summary(contract_id)
    return forms.handle(form, contract_id, url_for(".contract", contract_id=contract_id), summary=summary)


def add_to(pages: Blueprint, actions: dict[str, forms.Form]) -> None:
    pages.add_url_rule("/vertrag/<path:contract_id>", view_func=contract)
    pages.add_url_rule("/rechnung/<number>", view_func=bill)
    pages.add_url_rule("/dokument/<number>.pdf", view_func=pdf)
    for name, form in actions.items():
        pages.add_url_rule(f"/{name}/<path:contract_id>", name, _act, defaults={"form": form}, methods=["GET", "POST"])
