"""The supplier's file: who bills, and the choices that the rules leave open."""

from collections.abc import Callable
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from billing import identifiers
from billing.errors import Invalid
from billing.journal import Account
from billing.messages import msg
from billing.supplier.notices import Notices
from billing.supplier.wording import Wording, checked
from billing.toml import Amount, Days, EurAmount, Number, Part, Words


def _checked(check: Callable[[str], str]) -> AfterValidator:
    return AfterValidator(check)


class Bills(Part):
    payment_days: Days = 14
    reading_window_days: Annotated[int, Field(ge=0, le=150)] = 45
    plausible_factor: Annotated[Decimal, Field(gt=1, le=1000)] = Decimal(3)
    plausible_kwh: Amount = Decimal(1000)
    interval_tolerance_percent: Amount = Decimal(2)
    merge_months: bool = False
    """Months with the same price and rates form one line."""
    estimate_after_days: Days = 60
    metering_eur_per_month: Amount = Decimal("2.40")


class Instalments(Part):
    due_day: int = Field(5, ge=1, le=28)
    notice_days: Days = 14
    whole_euros: bool = False
    warn_above_eur: EurAmount = Decimal(100)


class Dunning(Part):
    overdue_days: Days = 7
    deadline_days: int = Field(17, ge=14, le=366)
    letters: int = Field(3, ge=2, le=9)
    minimum_eur: EurAmount = Decimal("5.00")
    interest: bool = False


class GasProfile(Part):
    method: Literal["degree-days", "sigmoid", "imported", "flat"] = "degree-days"
    base_load: Amount = Decimal(0)
    sigmoid: tuple[Number, Number, Number, Number] | None = None

    @model_validator(mode="after")
    def _has_a_curve(self) -> Self:
        a, b, c, d = self.sigmoid or (0, 0, 0, 0)
        if self.method == "sigmoid" and not (a > 0 > b and 0 < c < 50 and d >= 0):
            raise Invalid(msg("sigmoid needs the coefficients [a, b, c, d], with b negative and the others positive"))
        return self


# The base loads give a 20 °C day the same ratio to a 0 °C day as the curves do, which are those of AGCS (2008).
_GAS_PROFILES: dict[str, dict[str, Any]] = {
    "HE": {"base_load": "2.0", "sigmoid": ("2.8423015098", "-36.9902101066", "6.5692076687", "0.1225658254")},
    "HM": {"base_load": "3.6", "sigmoid": ("2.3994211316", "-34.1350545407", "5.6347421440", "0.1728484079")},
    "HG": {"base_load": "2.4", "sigmoid": ("3.0404658371", "-35.6696458089", "5.6585923962", "0.1187586955")},
    "PK": {"method": "flat"},
    "PW": {"method": "flat"},
    "PG": {"method": "flat"},
}


class Mail(Part):
    """The SMTP server. Its password comes from the environment, so that it never enters the ledger."""

    host: Words
    port: int = Field(587, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    user: Words | None = None
    sender: Annotated[str, _checked(identifiers.email)] | None = None


class Policy(Part):
    """The settings that amounts depend on."""

    bills: Bills = Bills.usual()
    instalments: Instalments = Instalments.usual()
    dunning: Dunning = Dunning.usual()
    gas_profiles: dict[str, GasProfile] = Field({}, validate_default=True)

    @field_validator("gas_profiles", mode="before")
    @classmethod
    def _over_the_defaults(cls, given: object) -> object:
        if not isinstance(given, dict) or not all(isinstance(values, dict) for values in given.values()):
            return given
        return _GAS_PROFILES | {name.upper(): _GAS_PROFILES.get(name.upper(), {}) | own for name, own in given.items()}


class PolicyAlone(Policy):
    """Read from settings that have been checked as a whole."""

    model_config = ConfigDict(extra="ignore")


class Settings(Policy):
    name: Words
    street: Words
    postcode: Annotated[Words, BeforeValidator(str)]
    city: Words
    vat_id: Annotated[str, _checked(identifiers.vat_id)]
    iban: Annotated[str, _checked(identifiers.iban)]
    creditor_id: Annotated[str, _checked(identifiers.creditor_id)]
    email: Annotated[str, _checked(identifiers.email)]
    phone: Words
    bic: Annotated[str, _checked(identifiers.bic)] | None = None
    other_ibans: tuple[Annotated[str, _checked(identifiers.iban)], ...] = ()
    """Further accounts of the supplier whose statements are read."""
    website: Words | None = None
    portal_url: Annotated[str, Field(pattern=r"^https?://[^\s/]+/?$")] | None = None
    legal_form: Words | None = None
    seat: Words | None = None
    register_number: Words | None = None
    register_court: Words | None = None
    logo: Words | None = None
    colour: str = Field("#14586b", pattern=r"^#[0-9a-fA-F]{6}$")
    notices: Notices = Notices.usual()
    account_per_customer: bool = False
    """A new contract that names no account joins the one that bears its customer's number."""
    letters: Annotated[dict[str, Wording], AfterValidator(checked)] = {}
    mail: Mail | None = None
    accounts: dict[Account, Annotated[int, Field(ge=1, le=999_999_999)]] = {}

    def unset_on_bills(self) -> list[str]:
        """The keys that UGB § 14 and ElWG §§ 42 and 46 want on a bill, and that have no value."""
        company = ("legal_form", "seat", "register_number", "register_court")
        notices = ("power_fault_phone", "information_sheet", "average_business_power")
        unset = [key for key in company if not getattr(self, key)]
        return unset + [f"notices.{key}" for key in notices if not getattr(self.notices, key)]
