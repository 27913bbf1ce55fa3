"""pain.002: the bank's word on a file of orders, before any money moves. Elements are found by local name."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from formats import xml
from formats.tables.grid import Findings
from formats.text import encoding_of, opened

_REJECTED = "RJCT"


class Rejection(NamedTuple):
    file: str
    order: str
    """Its end-to-end ID, or empty where the whole file is rejected."""
    reason: str
    line: int | None
    whole_batch: bool = False
    """The batch is marked as rejected too, although only some of its orders are listed."""


def is_status_report(path: Path, name: str) -> bool:
    with opened(path, encoding_of(path, name), name) as file:
        return "CstmrPmtStsRpt" in file.read(1 << 14)


def _text(element: Any, path: str) -> str:
    return str(element.findtext("/".join(f"{{*}}{name}" for name in path.split("/"))) or "").strip()


def _reason(element: Any) -> str:
    return (_text(element, "StsRsnInf/Rsn/Cd") or _text(element, "StsRsnInf/Rsn/Prtry"))[:35].upper()


def read(path: Path, findings: Findings) -> Iterator[Rejection]:
    """The status may stand with the file, the batch or the order. Where orders are listed, only those have failed."""
    for report in xml.parse(path, findings.name).iter("{*}CstmrPmtStsRpt"):
        group = next(report.iter("{*}OrgnlGrpInfAndSts"), report)
        file, whole = _text(group, "OrgnlMsgId"), _text(group, "GrpSts") == _REJECTED
        batches = list(report.iter("{*}OrgnlPmtInfAndSts"))
        if whole and not batches:
            yield Rejection(file, "", _reason(group), xml.line_of(group))
        for batch in batches:
            status, items = _text(batch, "PmtInfSts"), list(batch.iter("{*}TxInfAndSts"))
            rejected, name = status == _REJECTED or (whole and not status), _text(batch, "OrgnlPmtInfId") or file
            if rejected and not items:
                yield Rejection(name, "", _reason(batch) or _reason(group), xml.line_of(batch))
            for item in items:
                own = _text(item, "TxSts")
                if own == _REJECTED or (not own and (rejected or _reason(item))):
                    order = _text(item, "OrgnlEndToEndId") or "NOTPROVIDED"
                    yield Rejection(name, order, _reason(item) or _reason(batch), xml.line_of(item), rejected)
