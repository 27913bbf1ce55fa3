"""Imports every sample file of a folder into a ledger of its own, and checks the totals in meter/expected.json.

Usage: python .ci/samples.py FOLDER
"""

import json
import sys
import traceback
from datetime import date
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parents[1]))

from backoffice.market.import_series import import_temperatures
from backoffice.market.import_spot import import_spot
from backoffice.metering.import_intervals import import_intervals
from billing.errors import Refused
from formats import meter
from formats.sources import Source
from formats.values import local, shown
from tests.builders import meter_point
from tests.office import Office

ON = date(2026, 12, 31)


def feed_in_totals(path):
    """Through the reader alone, as for a meter point that feeds in."""
    found = list(meter.read(Source(path, path.name), meter.Request(lambda _: True, meter_point()), []))
    filled = [values for values in found if len(values.start)]
    return {
        "kwh": shown(sum(values.millionths.sum() for values in filled)),
        "start": local(min(values.start.min() for values in filled)).isoformat(),
        "end": local(max(values.end.max() for values in filled)).isoformat(),
        "direction": "feed-in",
    }


def totals(path, office):
    if path.parent.name in ("prices", "weather"):
        job = import_spot if path.parent.name == "prices" else import_temperatures
        return {"values": job(office.database, [path], ON).read}
    office.contract()
    try:
        result = import_intervals(office.database, [path], ON, meter_point=meter_point())
    except Refused as refused:
        if "is feed-in" not in str(refused):
            raise
        return feed_in_totals(path)
    return {"kwh": str(result.kwh), "start": result.start.isoformat(), "end": result.end.isoformat()}


def outcome(path, expected):
    """Whether the file went as it should, and what happened."""
    with TemporaryDirectory() as folder, Office(Path(folder)) as office:
        try:
            found = totals(path, office)
        except Refused as refused:
            return not expected, f"refused: {getattr(refused.problems[0], 'cause', refused.problems[0])}"
        except Exception:
            return False, f"crashed:\n{traceback.format_exc()}"
    wrong = {
        key: value
        for key, value in expected.items()
        if (Decimal(found[key]) != Decimal(value) if key == "kwh" else found.get(key) != value)
    }
    text = "read: " + ", ".join(f"{key} {value}" for key, value in found.items())
    return not wrong, text + f"; expected {wrong}" * bool(wrong)


def main(samples):
    expected, failed = json.loads((samples / "meter/expected.json").read_text()), 0
    for kind in ("meter", "eda", "prices", "weather"):
        for path in sorted((samples / kind).iterdir()):
            if path.is_file() and path.name != "expected.json":
                right, text = outcome(path, expected.pop(path.name, {}))
                print(f"{'ok  ' if right else 'FAIL'} {kind}/{path.name}: {text}")
                failed += not right
    for name in expected:
        print(f"FAIL meter/{name}: there is no such file")
    return 1 if failed or expected else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
