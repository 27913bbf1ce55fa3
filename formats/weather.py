"""Daily mean temperatures from GeoSphere Austria (data set klima-v2-1d), as CSV or GeoJSON."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal

from msgspec import Struct

from billing.errors import Invalid
from billing.messages import Message, msg, of_error
from formats.findings import Findings, quoted
from formats.json import read_json
from formats.sources import Source
from formats.tables import DAY, TEXT, Column, Number, Table, kinds
from formats.tables.notation import DAY_SECONDS, Notation
from formats.text import first_character

Mean = tuple[int, str, date, Decimal]
"""Line, station, day and °C."""


def _whole_day(text: str, notation: Notation) -> date:
    if notation.moment(text).wall % DAY_SECONDS:
        raise Invalid(msg("{text} is a time of day. Daily means are needed (data set klima-v2-1d).", text=quoted(text)))
    day: date = DAY(text, notation)
    return day


COLUMNS = (
    Column("time", _whole_day, aliases=("date", "Datum", "Tag", "Zeit")),
    Column("station", kinds.station, aliases=("Wetterstation", "Stationsnummer")),
    Column(
        "tl_mittel", Number("°C"), aliases=("Temperatur", "Tagesmittel", "Mitteltemperatur", "temperature"), sparse=True
    ),
)


class _Parameter(Struct):
    data: list[Decimal | None]


class _Parameters(Struct):
    tl_mittel: _Parameter


class _Properties(Struct):
    parameters: _Parameters
    station: int | str


class _Feature(Struct):
    properties: _Properties


class _Collection(Struct):
    timestamps: list[str]
    features: list[_Feature]


def _from_geojson(source: Source, findings: Findings) -> Iterator[Mean]:
    collection, notation = read_json(source, _Collection, msg("GeoSphere's GeoJSON with tl_mittel")), Notation()
    try:
        days = [_whole_day(stamp, notation) for stamp in collection.timestamps]
        for feature in collection.features:
            station, data = (
                TEXT(str(feature.properties.station), notation),
                feature.properties.parameters.tl_mittel.data,
            )
            if len(data) != len(days):
                raise Invalid(
                    msg(
                        "station {station} has {count} values for {other_count} days.",
                        station=station,
                        count=len(data),
                        other_count=len(days),
                    )
                )
            yield from ((0, station, day, value) for day, value in zip(days, data, strict=True) if value is not None)
    except ValueError as error:
        raise findings.refusal(of_error(error)) from None


def read(
    source: Source, decimal: str | None, warnings: list[Message], wrong_day: Callable[[date], Message | None]
) -> Iterator[Mean]:
    """Days without a value are left out. `wrong_day` gives the cause, if a day cannot have a value."""
    if first_character(source.path) == "{":
        findings = Findings(source.name)
        means = _from_geojson(source, findings)
    else:
        # GeoSphere's downloads have many more columns.
        findings = table = Table(source.path, COLUMNS, decimal, source.name, others_expected=True)
        means = ((row.line, row["station"], row["time"], row["tl_mittel"]) for row in table)
    days = set()
    for line, station, day, celsius in means:
        days.add(day)
        if celsius is None:
            continue
        if cause := wrong_day(day):
            findings.fault(line, "time", cause)
        elif celsius.is_finite() and -60 <= celsius <= 50 and celsius.adjusted() > -100:
            yield line, station, day, celsius
        else:
            findings.fault(
                line,
                "tl_mittel",
                msg("{celsius} on {day} is no daily mean in °C. Leave a missing one empty.", celsius=celsius, day=day),
            )
    if len(days) > 2 and all(day.day == 1 for day in days):
        findings.fault(None, None, msg("every day is a month's first. Daily means are needed (data set klima-v2-1d)."))
    warnings += findings.check()
