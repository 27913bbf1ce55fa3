"""The wording of the notices on bills and letters, which a supplier can edit."""

from billing.toml import Part


class Notices(Part):
    pass
