"""A visitor without a real browser: it keeps cookies, and sends a page's forms with their hidden fields."""

from lxml import html
from werkzeug.datastructures import MultiDict

from backoffice.access import sessions
from billing.period import by_month
from tests.builders import days, meter_point

PASSWORD = "made-up password"
# 250 kWh in each month of 2025, so that no line of a bill needs rounding.
READINGS = [(month.last, 1000 + 250 * n) for n, month in enumerate(by_month(days("2024-12-01", "2025-12-31")))]
NEW = {
    "name": "Neue Kundin",
    "street": "Neuweg 1",
    "postcode": "4020",
    "city": "Linz",
    "tariff": "auri-one",
    "start": "1.2.2026",
    "meter_point": meter_point(9),
    "annual_kwh": "3.500",
    "profile": "H0",
}


def text(response):
    return " ".join(html.fromstring(response.text).text_content().split())


def cells(response):
    """The rows of a page's tables."""
    rows = html.fromstring(response.text).xpath("//tbody/tr")
    return [[" ".join(" ".join(cell.itertext()).split()) for cell in row] for row in rows]


def faults(response):
    """What a form says is wrong, by field."""
    marked = html.fromstring(response.text).xpath("//label[*[@aria-invalid]]")
    return {label.xpath("*/@name")[0]: label.xpath("small/text()")[0] for label in marked}


class Visitor:
    def __init__(self, app):
        self.client = app.test_client()

    def get(self, path):
        return self.client.get(path, follow_redirects=True)

    def tokens(self, path="/buero/anmelden"):
        page = html.fromstring(self.get(path).text)
        return {name: page.xpath(f"//main//input[@name='{name}']/@value")[0] for name in ("csrf_token", "once")}

    def post(self, path, data, **options):
        return self.client.post(path, data=data, follow_redirects=True, **options)

    def send(self, path, **fields):
        return self.post(path, self.tokens() | fields)

    def submit(self, path, **changes):
        """Send a form as it stands, but for these fields."""
        [form] = html.fromstring(self.get(path).text).xpath("//main//form")
        return self.post(path, dict(form.form_values()) | changes)

    def confirm(self, preview):
        [form] = html.fromstring(preview.text).xpath("//form[input[@name='confirmed']]")
        return self.post(preview.request.path, MultiDict(form.form_values()))

    def do(self, path, **fields):
        """Fill in a form, see its preview, and confirm it."""
        preview = self.send(path, **fields)
        assert preview.status_code == 200, text(preview)
        return self.confirm(preview)

    def follow(self, page, words):
        return self.get(html.fromstring(page.text).xpath("//main//a[contains(., $words)]/@href", words=words)[0])

    def links(self, page, part):
        return html.fromstring(page.text).xpath("//main//a/@href[contains(., $part)]", part=part)

    def _sign_in(self, path, **fields):
        """Where it leads. That page is not opened, since a start page takes longer than many a test."""
        return self.client.post(path, data=self.tokens() | fields).location

    def as_clerk(self, name="anna"):
        assert self._sign_in("/buero/anmelden", name=name, password=PASSWORD) == "/buero/"
        return self

    def as_customer(self, database, number=1):
        assert self._sign_in(sessions.link(database, f"k{number}@kunden.example", "")) == "/portal/"
        return self
