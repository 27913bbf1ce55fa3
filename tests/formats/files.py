"""Small made-up files in other people's formats."""

from tests.builders import meter_point

POINT = meter_point()
DAY = ("2025-01-01T00:00:00+01:00", "2025-01-02T00:00:00+01:00")


def message(series, sent="2025-02-01T08:00:00Z", edges=DAY, quality="L1"):
    """A ConsumptionRecord with one value for each OBIS code."""
    data = "".join(
        f'<EnergyData MeterCode="{code}" UOM="KWH"><EP><DTF>{edges[0]}</DTF>'
        f"{f'<DTT>{edges[1]}</DTT>' if edges[1] else ''}<MM>{quality}</MM><BQ>{kwh}</BQ></EP></EnergyData>"
        for code, kwh in (series if isinstance(series, dict) else {"1-1:1.9.0 P.01": series}).items()
    )
    return (
        '<ConsumptionRecord xmlns="urn:example"><MarketParticipantDirectory DocumentMode="PROD"><RoutingHeader>'
        f"<DocumentCreationDateTime>{sent}</DocumentCreationDateTime></RoutingHeader></MarketParticipantDirectory>"
        f"<ProcessDirectory><MeteringPoint>{POINT}</MeteringPoint><Energy><MeteringIntervall>D</MeteringIntervall>"
        f"{data}</Energy></ProcessDirectory></ConsumptionRecord>"
    )


def price_document(*series, zone="10YAT-APG------L"):
    """An A44 document for the first hour of 2 October 2025. A series is (sequence, {position: price})."""
    sequence = "classificationSequence_AttributeInstanceComponent.position"
    body = "".join(
        f"<TimeSeries><in_Domain.mRID>{zone}</in_Domain.mRID><currency_Unit.name>EUR</currency_Unit.name>"
        f"<price_Measure_Unit.name>MWH</price_Measure_Unit.name><{sequence}>{number}</{sequence}>"
        "<curveType>A03</curveType><Period><timeInterval><start>2025-10-01T22:00Z</start><end>2025-10-01T23:00Z</end>"
        "</timeInterval><resolution>PT15M</resolution>"
        + "".join(
            f"<Point><position>{at}</position><price.amount>{eur}</price.amount></Point>" for at, eur in points.items()
        )
        + "</Period></TimeSeries>"
        for number, points in series
    )
    return f"<Publication_MarketDocument><type>A44</type>{body}</Publication_MarketDocument>"


GEOJSON = (
    '{"timestamps": ["2025-01-01T00:00+00:00", "2025-01-02T00:00+00:00"], '
    '"features": [{"properties": {"station": 56, "parameters": {"tl_mittel": {"data": [-0.3, null]}}}}]}'
)
