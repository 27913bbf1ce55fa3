"""What a document says, in order, with no measurements. Every string is plain text."""

from decimal import Decimal
from enum import Enum, auto

from msgspec import Struct

Pairs = tuple[tuple[str, str], ...]
"""Labels with their values."""


class Part(Struct, frozen=True):
    """Begins a part of the document."""

    text: str
    after_cover: bool = False
    """Stays off the first page."""
    close: bool = False
    """With a smaller heading, and less room above it."""


class Heading(Struct, frozen=True):
    text: str


class Text(Struct, frozen=True):
    text: str
    small: bool = False
    leads: bool = False
    """It introduces the next block, and stays on its page."""
    apart: bool = False
    """With more room above it."""


class Alert(Struct, frozen=True):
    """A notice that must not be overlooked."""

    title: str
    text: str


class Banner(Struct, frozen=True):
    """News that stands out on the first page."""

    title: str
    text: str


class Facts(Struct, frozen=True):
    """A few labelled values side by side."""

    pairs: Pairs


class Terms(Struct, frozen=True):
    """Labelled values or paragraphs, one below the other."""

    pairs: Pairs


class Notes(Struct, frozen=True):
    """Labelled paragraphs in small type and two columns."""

    pairs: Pairs


class Card(Struct, frozen=True):
    label: str
    figure: str
    text: str


class Cards(Struct, frozen=True):
    """The figures that a reader looks for first. The first card is the main one."""

    cards: tuple[Card, ...]


class Payment(Struct, frozen=True):
    title: str
    text: str
    pairs: Pairs = ()
    qr: str | None = None


class Role(Enum):
    ITEM = auto()
    GROUP = auto()
    SUM = auto()
    TOTAL = auto()


class Row(Struct, frozen=True, gc=False):
    cells: tuple[str, ...]
    role: Role = Role.ITEM
    note: str = ""


class Table(Struct, frozen=True):
    """The first column wraps. A row with fewer cells than columns has its last cell in the last column."""

    head: tuple[str, ...]
    """A line break parts a column's name from its unit."""
    rows: tuple[Row, ...]
    left: tuple[int, ...] = ()
    """The columns, besides the first, that hold words and are set flush left."""
    large: bool = False
    """In the size of body text."""
    tail: int = 3
    """So many rows at its end stay on one page."""


class Beside(Struct, frozen=True):
    """One or two short tables side by side, each under its first heading."""

    tables: tuple[Table, ...]


class Month(Struct, frozen=True, gc=False):
    name: str
    year: str
    kwh: Decimal
    year_before: Decimal | None
    price: Decimal


class Chart(Struct, frozen=True):
    """Quantity and price by month."""

    months: tuple[Month, ...]
    quantity: str
    year_before: str
    price: str
    """Empty where the price never changed, and is not drawn."""


class Bar(Struct, frozen=True):
    label: str
    kwh: Decimal
    own: bool


class Bars(Struct, frozen=True):
    bars: tuple[Bar, ...]


class Ring(Struct, frozen=True):
    """Shares in per cent. What they leave of 100 stays blank."""

    title: str
    shares: tuple[tuple[str, Decimal], ...]


class Rings(Struct, frozen=True):
    rings: tuple[Ring, ...]
    small: bool = False


_Words = Part | Heading | Text | Alert | Banner | Facts | Terms | Notes
Block = _Words | Cards | Payment | Table | Beside | Chart | Bars | Rings


class Content(Struct, frozen=True, kw_only=True):
    """One bill or letter. One that is enclosed in another starts on a new page, without the letterhead."""

    sender: str
    return_address: str
    service: tuple[str, ...]
    dispatch: str
    """The note for the post above the address, if any."""
    discreet: bool
    """Its title must not show in the envelope's window, even when the sheet slips."""
    tight: bool
    """Its gaps may shrink, if that saves a page."""
    recipient: tuple[str, ...]
    references: Pairs
    title: str
    subtitle: str
    running_head: str
    blocks: tuple[Block, ...]
    footer: tuple[tuple[str, ...], ...]
    """By column."""
