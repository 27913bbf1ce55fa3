"""The envelope that the grid operators' EDA messages share."""

from typing import NamedTuple

from billing.errors import Invalid
from billing.messages import msg, of_error
from formats import xml
from formats.findings import Findings, quoted
from formats.sources import Source
from formats.tables.notation import Notation
from formats.timeline import instant

_NOTATION = Notation(decimal="point")


class Envelope(NamedTuple):
    directory: xml.Element
    process: xml.Element
    sent: int
    """Unix time."""


def opened(source: Source, kind: str, findings: Findings) -> Envelope:
    """It refuses a message of another kind, and a test."""
    root = xml.parse(*source)
    process, directory = xml.child(root, "ProcessDirectory"), xml.child(root, "MarketParticipantDirectory")
    if xml.local_name(root) != kind or process is None or directory is None:
        raise findings.refusal(
            msg("this is a {root} document, and no complete {kind}.", root=quoted(xml.local_name(root)), kind=kind)
        )
    if further := list(xml.children(root, "ProcessDirectory"))[1:]:
        cause = msg("the file holds several messages. Save each as a file of its own.")
        raise findings.refusal(cause, xml.line_of(further[0]))
    if directory.get("DocumentMode") == "SIMU":
        raise findings.refusal(msg("this is a test message (DocumentMode SIMU)."), xml.line_of(directory))
    try:
        if not (created := xml.text_at(directory, "RoutingHeader/DocumentCreationDateTime")):
            raise Invalid(msg("DocumentCreationDateTime is missing."))
        return Envelope(directory, process, instant(_NOTATION.moment(created)))
    except ValueError as error:
        raise findings.refusal(of_error(error), xml.line_of(process)) from None
