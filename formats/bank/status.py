"""pain.002: the bank's word on a file of orders, before any money moves. Elements are found by local name."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from billing.messages import msg
from formats import xml
from formats.tables.grid import Findings, quoted
from formats.text import encoding_of, opened

_REJECTED, _PARTLY, _NO_ID = "RJCT", "PART", "NOTPROVIDED"


class Rejection(NamedTuple):
    file: str
    order: str
    """Its end-to-end ID, or empty where the whole file is rejected."""
    reason: str
    line: int | None
    whole_batch: bool = False
    """The batch is marked as rejected too, although only some of its orders are listed."""
    mandate: str = ""
    """For an order without its ID."""


def is_status_report(path: Path, name: str) -> bool:
    with opened(path, encoding_of(path, name), name) as file:
        return "CstmrPmtStsRpt" in file.read(1 << 14)


def _text(element: Any, path: str) -> str:
    return str(element.findtext("/".join(f"{{*}}{name}" for name in path.split("/"))) or "").strip()


def _reason(*levels: Any) -> str:
    """The first that is given. NARR only says that a text follows."""
    codes = (_text(one, "StsRsnInf/Rsn/Cd") or _text(one, "StsRsnInf/Rsn/Prtry") for one in levels)
    return next((code[:35].upper() for code in codes if code not in ("", "NARR")), "")


def _id(element: Any, path: str) -> str:
    text = _text(element, path)
    return "" if text.upper() == _NO_ID else text


def _of_batch(batch: Any, group: Any) -> Iterator[Rejection]:
    status, items = _text(batch, "PmtInfSts") or _text(group, "GrpSts"), list(batch.iter("{*}TxInfAndSts"))
    rejected, name = status == _REJECTED, _id(batch, "OrgnlPmtInfId") or _text(group, "OrgnlMsgId")
    if rejected and not items:
        yield Rejection(name, "", _reason(batch, group), xml.line_of(batch))
    for item in items:
        # In an accepted batch, a reason only explains a change, such as another day.
        explained = status in (_PARTLY, "") and next(item.iter("{*}StsRsnInf"), None) is not None
        if (_text(item, "TxSts") or (_REJECTED if rejected or explained else "")) == _REJECTED:
            order, mandate = _id(item, "OrgnlEndToEndId") or _NO_ID, _text(item, "OrgnlTxRef/MndtRltdInf/MndtId")
            yield Rejection(name, order, _reason(item, batch, group), xml.line_of(item), rejected, mandate)


def read(path: Path, findings: Findings) -> Iterator[Rejection]:
    """The status may stand with the file, the batch or the order. Where orders are listed, only those have failed."""
    for report in xml.parse(path, findings.name).iter("{*}CstmrPmtStsRpt"):
        group = next(report.iter("{*}OrgnlGrpInfAndSts"), report)
        file, status = _text(group, "OrgnlMsgId"), _text(group, "GrpSts")
        batches = list(report.iter("{*}OrgnlPmtInfAndSts"))
        found = [one for batch in batches for one in _of_batch(batch, group)]
        if status == _REJECTED and not batches:
            found.append(Rejection(file, "", _reason(group), xml.line_of(group)))
        if not found and _PARTLY in (status, *(_text(batch, "PmtInfSts") for batch in batches)):
            findings.warn(
                msg(
                    "the bank has rejected a part of {file}, and does not say which. Ask it for the orders.",
                    file=quoted(file),
                )
            )
        yield from found
