"""The engine's packages have common names, and Python prefers a file of that name beside the user's script."""

from importlib.util import find_spec
from pathlib import Path

_HOME = Path(__file__).resolve().parents[1]

for _name in ("billing", "db", "formats", "invoices", "backoffice"):
    _found = find_spec(_name)
    if _found and _found.origin and Path(_found.origin).resolve() != _HOME / _name / "__init__.py":
        raise ImportError(
            f'teilbetrag needs its own package "{_name}", but Python finds {_found.origin} under that name first. '
            "Rename that file or folder, or move it into a package of your own."
        )
