"""The tables, one module for each topic. A short command imports only those that it needs."""

import pkgutil
from functools import cache
from importlib import import_module

from sqlalchemy import MetaData

from db.schema.base import metadata


@cache
def whole() -> MetaData:
    """With every table."""
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    return metadata
