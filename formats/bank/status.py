"""pain.002: the bank's word on a file of orders, before any money moves. Elements are found by local name."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from billing.messages import msg
from formats.findings import Findings, quoted
from formats.text import encoding_of, opened
from formats.xml import Element, line_of, parse, text_at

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


def _reason(*levels: Element) -> str:
    """The first that is given. NARR only says that a text follows."""
    codes = (text_at(one, "StsRsnInf/Rsn/Cd") or text_at(one, "StsRsnInf/Rsn/Prtry") for one in levels)
    return next((code[:35].upper() for code in codes if code not in ("", "NARR")), "")


def _id(element: Element, path: str) -> str:
    text = text_at(element, path)
    return "" if text.upper() == _NO_ID else text


def _of_batch(batch: Element, group: Element) -> Iterator[Rejection]:
    status, items = text_at(batch, "PmtInfSts") or text_at(group, "GrpSts"), list(batch.iter("{*}TxInfAndSts"))
    rejected, name = status == _REJECTED, _id(batch, "OrgnlPmtInfId") or text_at(group, "OrgnlMsgId")
    if rejected and not items:
        yield Rejection(name, "", _reason(batch, group), line_of(batch))
    for item in items:
        # In an accepted batch, a reason only explains a change, such as another day.
        explained = status in (_PARTLY, "") and next(item.iter("{*}StsRsnInf"), None) is not None
        if (text_at(item, "TxSts") or (_REJECTED if rejected or explained else "")) == _REJECTED:
            order, mandate = _id(item, "OrgnlEndToEndId") or _NO_ID, text_at(item, "OrgnlTxRef/MndtRltdInf/MndtId")
            yield Rejection(name, order, _reason(item, batch, group), line_of(item), rejected, mandate)


def read(path: Path, findings: Findings) -> Iterator[Rejection]:
    """The status may stand with the file, the batch or the order. Where orders are listed, only those have failed."""
    for report in parse(path, findings.name).iter("{*}CstmrPmtStsRpt"):
        group = next(report.iter("{*}OrgnlGrpInfAndSts"), report)
        file, status = text_at(group, "OrgnlMsgId"), text_at(group, "GrpSts")
        batches = list(report.iter("{*}OrgnlPmtInfAndSts"))
        found = [one for batch in batches for one in _of_batch(batch, group)]
        if status == _REJECTED and not batches:
            found.append(Rejection(file, "", _reason(group), line_of(group)))
        if not found and _PARTLY in (status, *(text_at(batch, "PmtInfSts") for batch in batches)):
            findings.warn(
                msg(
                    "the bank has rejected a part of {file}, and does not say which. Ask it for the orders.",
                    file=quoted(file),
                )
            )
        yield from found
