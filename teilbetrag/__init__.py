"""The public Python API, described in docs/python-api.md. Every other package is private."""

from teilbetrag import _shadowing  # noqa: F401  # isort: skip
from billing.errors import Held, Refused
from teilbetrag._calculator import Market, quote, settle
from teilbetrag._ledger import Ledger
from teilbetrag._results import Bill, Line, Quote, Run

__all__ = ["Bill", "Held", "Ledger", "Line", "Market", "Quote", "Refused", "Run", "quote", "settle"]
