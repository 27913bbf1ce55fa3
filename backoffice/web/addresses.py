"""Contract, customer and row numbers as parts of a page's address."""

from contextlib import suppress

from werkzeug.routing import PathConverter

ROW = "int(min=1, max=999999999999)"
"""The converter for the key of a row. A larger number could overflow its column."""
_MARK = "~~"


class AnyName(PathConverter):
    """Browsers and proxies tidy up "../x" or "/7" however it is quoted, so such a name travels in hexadecimal."""

    def to_url(self, value: str) -> str:
        if {"", ".", ".."} & set(value.split("/")) or value.startswith(_MARK) or not value.isprintable():
            return _MARK + value.encode().hex()
        return super().to_url(value)

    def to_python(self, value: str) -> str:
        with suppress(ValueError):
            if value.startswith(_MARK) and "\0" not in (name := bytes.fromhex(value[len(_MARK) :]).decode()):
                return name
        return value
