"""The manager's pages: reports, the accrual and what-if."""

from flask import Blueprint

pages = Blueprint("figures", __name__)
