"""Commands that write issued documents to files."""

from pathlib import Path

import click

from backoffice.commands.common import (
    FOLDER,
    Noun,
    counted,
    example,
    json_option,
    ledger,
    report,
    runner,
    scheduler_option,
    table,
    warn,
    workers_option,
)
from billing.errors import Refused
from billing.messages import msg, of_error, verbatim


def _writer(name: str, noun: Noun, summary: str) -> click.Command:
    @click.command(name, help=summary, epilog=example(f"{name} --out documents"))
    @click.option("--out", type=FOLDER, required=True, help="The folder. Files that it already has are left alone.")
    @workers_option
    @scheduler_option
    @json_option
    def command(out: Path, workers: int | None, scheduler: str | None, as_json: bool) -> None:
        from backoffice.documents.rendering import write_files

        with runner(msg("Writing"), workers, scheduler) as spread:
            count = write_files(ledger(), out, e_invoices=name != "pdf", runner=spread, warn=warn)
        report(as_json, {"written": count}, msg("Wrote {count} below {out}.", count=counted(count, noun), out=out))

    return command


@click.command(epilog=example("letters", "letters document-first-reminder"))
@click.argument("topic", required=False)
@json_option
def letters(topic: str | None, as_json: bool) -> None:
    """List the letters that you can reword, or print one's shipped wording for the supplier's file."""
    from billing.supplier import wording

    try:
        found = {topic: wording.of_topic(topic)} if topic else dict(sorted(wording.shipped_wording().items()))
    except ValueError as error:
        raise Refused(of_error(error)) from None
    data = [
        {"topic": name, "title": one.title, "lead": one.lead, "text": one.text, "values": sorted(one.values())}
        for name, one in found.items()
    ]
    rows = [(name, one.title) for name, one in found.items()]
    report(
        as_json, {"letters": data}, verbatim(wording.as_setting(topic)) if topic else table(msg("Topic|Title"), rows)
    )


COMMANDS = [
    _writer("pdf", "PDF", "Write every issued bill and letter as a PDF."),
    _writer("e-invoice", "e-invoice", "Write the bills of business and public customers as ebInterface 6.1."),
    letters,
]
