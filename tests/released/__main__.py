"""Writes this release's ledger, its facts and its interface.

The ledger is the demo's, after some further work. First write `commands.txt` into the release's folder:
the commands whose JSON keys are promised.
"""

import json
import lzma
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.office import Office
from tests.released import facts
from tests.released.interface import offered

FILES = {
    "index.csv": "series,period,value\nsample,2026-10,100.5\n",
    "costs.csv": "month,commodity,item,eur_per_mwh\n2026-09,power,Einkauf,100\n",
}
WORK = """
import index OUT/index.csv
import costs OUT/costs.csv
import masterdata OUT/masterdata.xml
contract attach OUT/documents/bills/2026-000xxx/2026-000001.pdf --contract V0001
dunning plan V0006 --months 6
dunning block V0003 --reason dispute
bill interim V0002 --until 2026-12-31
book credit V0001 20 --text Kulanz --reason goodwill
deposit ask V0005 60 --reason arrears
note add K0001 Rückruf --due 2026-11-20
contract move V0014 --until 2026-11-30 --forward Musterplatz 4040 Linz
accounts change V0011 --due-day 15
accrual --until 2026-09-30 --out OUT/books
daily --out OUT/daily --skip pdf --skip backup
"""

target = Path(__file__).with_name(version("teilbetrag"))
if (target / "ledger.db.xz").exists():
    raise SystemExit(f"{target} has a ledger, and a released one is never written again.")
if not (target / "commands.txt").exists():
    raise SystemExit(f"Write {target / 'commands.txt'} first.")
with TemporaryDirectory() as scratch, TemporaryDirectory() as other:
    folder = Path(scratch)
    with Office(folder, str(folder / "teilbetrag.db"), init=False) as office:
        office.run(f"demo --out {folder}")
        for name, text in FILES.items():
            office.file(text, name)
        for command in WORK.strip().splitlines():
            office.run(f"{command} --on 2026-11-02".replace("OUT", scratch), (0, 3))
        (target / "facts.json").write_text(json.dumps(facts(office), indent=1) + "\n")
        office.run(f"backup {folder / 'copy.db'}")
    (target / "ledger.db.xz").write_bytes(lzma.compress((folder / "copy.db").read_bytes()))
    (target / "interface.txt").write_text("\n".join(sorted(offered(target, Path(other)))) + "\n", encoding="utf-8")
