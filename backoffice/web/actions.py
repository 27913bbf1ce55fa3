"""The portal's forms."""

from backoffice.web.cases import metering

CUSTOMER = {"Verbrauch": metering.CUSTOMER}
