import pytest

from tests.builders import meter_point


def message(office, body, number=1, point=1, day="2025-03-01"):
    return office.file(
        f"""<MasterData xmlns="urn:example"><MarketParticipantDirectory DocumentMode="PROD"><RoutingHeader>
        <Sender><MessageAddress>AT999999</MessageAddress></Sender>
        <DocumentCreationDateTime>2025-03-02T08:00:00Z</DocumentCreationDateTime></RoutingHeader>
        <MessageCode>AENDERUNG_CP</MessageCode></MarketParticipantDirectory><ProcessDirectory>
        <MessageId>M{number}</MessageId><ProcessDate>{day}</ProcessDate>
        <MeteringPoint>{meter_point(point)}</MeteringPoint>{body}</ProcessDirectory></MasterData>""",
        f"message{number}.xml",
    )


NAME = '<ContractPartner><Name1 Changed="true">Neu</Name1><Name2 Changed="false">Muster</Name2></ContractPartner>'
DOOR = """<DeliveryAddress><ZIP Changed="false">4020</ZIP><City Changed="false">Linz</City>
    <Street Changed="false">Musterweg</Street><StreetNo Changed="false">1</StreetNo>
    <DoorNumber Changed="true">4</DoorNumber></DeliveryAddress>"""
METER = """<MeteringPointData><DeviceType Changed="true">IME</DeviceType>
    <EnergyCommunity Changed="true">RC_L</EnergyCommunity><ForecastConsumption>9</ForecastConsumption>
    </MeteringPointData>"""


@pytest.fixture
def office(office):
    office.contract()
    return office


def differences(office):
    found = office.json("masterdata list")["messages"]
    return [(one["contract"], *own.values()) for one in found for own in one["differences"]]


def test_a_reported_change_waits_until_a_clerk_accepts_it(office):
    path = message(office, NAME + DOOR + METER)
    assert [office.json(f"import masterdata {path}")["added"] for _ in range(2)] == [1, 0]
    office.run("masterdata accept 1 --dry-run --on 2025-03-03")
    assert differences(office) == [
        ("V1", "name", "Muster 1", "Muster Neu"),
        ("V1", "site_street", "Musterweg 1", "Musterweg 1/4"),
        ("V1", "smart_meter", "", "yes"),
        ("V1", "community", "none", "local"),
    ]
    office.run("masterdata accept 1 --on 2025-03-03")
    now = office.json("contract show V1")
    assert [now[name] for name in ("name", "site_street", "street")] == ["Muster Neu", *["Musterweg 1/4"] * 2]
    assert (now["smart_meter"], now["terms"][1]["from"], now["terms"][1]["community"]) == (True, "2025-03-01", "local")
    assert differences(office) == []
    assert "no message 1 waits" in office.refused("masterdata accept 1")


def test_a_clerk_takes_one_field_or_none(office):
    office.run(f"import masterdata {message(office, NAME + DOOR)} {message(office, METER, 2)}")
    assert "nam: is not known" in office.refused("masterdata accept 1 --only nam")
    office.run("masterdata accept 1 --only name")
    office.run("masterdata reject 2 --reason falsch")
    now = office.json("contract show V1")
    assert (now["name"], now["site_street"], now.get("smart_meter")) == ("Muster Neu", "Musterweg 1", None)
    assert differences(office) == []


def test_a_death_is_left_to_a_clerk(office):
    died = "<ContractPartner><DateOfDeath>2025-02-20</DateOfDeath></ContractPartner>"
    office.run(f"import masterdata {message(office, died)}")
    office.run("masterdata accept 1 --on 2025-03-03")
    assert "Todesfall am: 2025-02-20" in office.json("note list")["notes"][0]["text"]


def test_a_message_goes_to_the_contract_of_its_day(office):
    office.run("contract move V1 --until 2025-02-28 --tenant name=Nachmieter --on 2025-03-01")
    same = "<MeteringPointData><ForecastConsumption>3000.0</ForecastConsumption></MeteringPointData>"
    office.run(f"import masterdata {message(office, NAME)} {message(office, same, 2)}")
    assert differences(office) == [("V2", "name", "Nachmieter", "Muster Neu")]
    assert len(office.json("masterdata list")["messages"]) == 1
    assert "no contract supplies" in office.refused(f"import masterdata {message(office, NAME, 3, point=9)}")
