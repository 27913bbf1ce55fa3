"""Who may open which page. A page states its rights once, for the check and for the links that lead to it."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from flask import abort, current_app, g

from backoffice.access import roles
from backoffice.access.roles import Right

View = TypeVar("View", bound=Callable[..., Any])
OWN = "own"
"""In place of rights: the page concerns the clerk's own account, so a read-only clerk may use it too."""
NAMES = {
    Right.BANK: "Bank: Lastschriften und Auszahlungen",
    Right.SENDING: "Versand: E-Mail und Druck",
    Right.BOOKS: "Buchhaltung: Monatsabschluss",
    Right.PRICES: "Preise: Tarife, Preisänderungen und Sätze",
    Right.ADMIN: "Verwaltung: Zugänge, Einstellungen, Löschung und Rücknahme",
}


def may(*rights: str) -> bool:
    """Whether the visitor may change something, with these rights."""
    if not g.get("clerk"):
        return bool(g.get("customer")) and not rights
    return rights == (OWN,) or roles.may(g.clerk, rights)


def need(*rights: str) -> None:
    if not may(*rights):
        abort(403)


def guarded(rights: Sequence[str] = (), *, files: bool = False) -> Callable[[View], View]:
    """Marks a page that only serves to change something, or that needs rights."""

    def mark(view: View) -> View:
        vars(view).update(rights=tuple(rights), files=files)
        return view

    return mark


def rights_of(endpoint: str | None) -> tuple[str, ...] | None:
    return getattr(current_app.view_functions.get(endpoint or ""), "rights", None)


def allowed(endpoint: str | None) -> bool:
    rights = rights_of(endpoint)
    return endpoint in current_app.view_functions and (rights is None or may(*rights))


def takes_files(endpoint: str | None) -> bool:
    return allowed(endpoint) and getattr(current_app.view_functions[endpoint or ""], "files", False)
