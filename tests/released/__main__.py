"""Writes this release's ledger: the demo's, after a month of further work."""

import json
import lzma
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.office import Office
from tests.released import facts

target = Path(__file__).with_name(version("teilbetrag"))
if target.exists():
    raise SystemExit(f"{target} exists, and a released ledger is never written again.")
with TemporaryDirectory() as scratch:
    folder = Path(scratch)
    with Office(folder, str(folder / "teilbetrag.db"), init=False) as office:
        office.run(f"--user tester demo --out {folder}")
        for command in (
            "dunning plan V0006 --months 6 --on 2026-11-02",
            "dunning block V0003 --reason dispute --on 2026-11-02",
            "bill interim V0002 --until 2026-12-31 --on 2026-11-02",
            "book credit V0001 20 --text Kulanz --reason goodwill --on 2026-11-02",
            f"print --out {folder}/print --on 2026-11-02",
        ):
            office.run(command)
        target.mkdir()
        (target / "facts.json").write_text(json.dumps(facts(office), indent=1) + "\n")
    (target / "ledger.db.xz").write_bytes(lzma.compress((folder / "teilbetrag.db").read_bytes()))
