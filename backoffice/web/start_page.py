"""The start page: the last daily round, and the first rows of all that waits for a clerk."""

from flask import current_app, g, render_template

from backoffice.contracts import masterdata, notes
from backoffice.upkeep import attention, planning, report
from backoffice.web import daily_pages, lists
from backoffice.web.outcome import Figure, Link, Table
from invoices import german

FIRST = 5


def _figure(label: str, count: int | None, endpoint: str) -> Figure:
    return Figure(label, "…" if count is None else Link(german.number(count), endpoint))


def start() -> str:
    lookout = current_app.extensions["lookout"]
    lookout.look(g.on)
    glance, due = attention.glance(g.database), notes.follow_ups(g.database, g.on, FIRST)
    piles = {"follow_ups": attention.Pile(notes.count_due(g.database, g.on), due), attention.HELD: glance.held}
    piles |= lookout.survey
    figures, tables = [_figure("Ungeklärte Zahlungen", glance.unmatched, "office.payments")], []
    for name, row in lists.ROWS.items():
        whole, endpoint, pile = lists.LISTS[name], f"office.lists.{name}", piles.get(name)
        figures.append(_figure(whole.title, pile.total if pile else None, endpoint))
        if pile and pile.total:
            headings = "Was fehlt|Verträge" if name == planning.MISSING else whole.headings
            rows = list(map(row, pile.first[:FIRST]))
            tables.append(Table(whole.title, headings, rows, pile.total, links=[Link("Ganze Liste", endpoint)]))
    if count := masterdata.count_pending(g.database):
        figures.append(_figure("Gemeldete Stammdaten", count, "office.master_data.index"))
    last = report.latest(g.database)
    return render_template(
        "start.html",
        lookout=lookout,
        figures=figures,
        tables=tables,
        last=last,
        left=daily_pages.tables(last) if last else [],
        links=[lists.SIGN_UP, Link(daily_pages.RUN.button, "office.daily.run")],
    )
