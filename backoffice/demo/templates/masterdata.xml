<?xml version="1.0" encoding="UTF-8"?>
<!-- Made up, and cut down to what teilbetrag reads: the grid operator reports a door number for V0009. -->
<MasterData xmlns="urn:example">
  <MarketParticipantDirectory DocumentMode="PROD">
    <RoutingHeader>
      <Sender><MessageAddress>AT999999</MessageAddress></Sender>
      <DocumentCreationDateTime>2026-11-02T08:00:00Z</DocumentCreationDateTime>
    </RoutingHeader>
    <MessageCode>AENDERUNG_CP</MessageCode>
  </MarketParticipantDirectory>
  <ProcessDirectory>
    <MessageId>DEMO-1</MessageId>
    <ProcessDate>2026-11-01</ProcessDate>
    <MeteringPoint>AT9999990402000000000000000000009</MeteringPoint>
    <DeliveryAddress>
      <ZIP Changed="false">4020</ZIP>
      <City Changed="false">Linz</City>
      <Street Changed="false">Musterweg</Street>
      <StreetNo Changed="false">9</StreetNo>
      <DoorNumber Changed="true">2</DoorNumber>
    </DeliveryAddress>
  </ProcessDirectory>
</MasterData>
