"""The first released format. It never changes: a later format is a later file."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "bank_days",
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("from_csv", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("day", name="pk_bank_days"),
        comment=(
            "Whether a booking day came from CSV or from camt. The two share no references, so they cannot be mixed."
        ),
    )
    op.create_table(
        "changes",
        sa.Column("id", ID, autoincrement=False, nullable=False),
        sa.Column("at", sa.Text(), nullable=False),
        sa.Column("who", sa.Text(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("contract", KEY),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("details", sa.Text(), nullable=False),
        sa.Column("shared", sa.Boolean(), nullable=False),
        sa.Column("run", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_changes"),
        comment=(
            "The audit trail: one row for each transaction that changed something. Its id is the ledger's revision."
        ),
    )
    op.create_index("ix_changes_contract", "changes", ["contract"])
    op.create_index("ix_changes_shared", "changes", ["shared", "id"])
    op.create_table(
        "customers",
        sa.Column("id", KEY, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("search_name", KEY, nullable=False),
        sa.Column("email", KEY),
        sa.Column("record", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_customers"),
        comment="record is the whole customer as JSON. The other columns repeat what is searched for, in lower case.",
    )
    op.create_index("ix_customers_email", "customers", ["email"])
    op.create_table(
        "open_items",
        sa.Column("entry", ID, autoincrement=False, nullable=False),
        sa.Column("contract", KEY, nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("entry", name="pk_open_items"),
        comment="What is left of each entry after its clearings (offene Posten). Triggers write it.",
    )
    op.create_index("ix_open_items_contract", "open_items", ["contract"])
    op.create_table(
        "web_tokens",
        sa.Column("digest", KEY, nullable=False),
        sa.Column("kind", KEY, nullable=False),
        sa.Column("subject", KEY, nullable=False),
        sa.Column("expires", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("digest", name="pk_web_tokens"),
        comment=(
            "Sessions, sign-in links, sign-in attempts and sent forms, by their SHA-256. expires is in Unix seconds."
        ),
    )
    op.create_index("ix_web_tokens_expires", "web_tokens", ["expires"])
    op.create_index("ix_web_tokens_subject", "web_tokens", ["kind", "subject"])
    op.create_table(
        "clerks",
        sa.Column("name", KEY, nullable=False),
        sa.Column("password_hash", sa.Text(), nullable=False),
        sa.Column("read_only", sa.Boolean(), nullable=False),
        sa.Column("change", ID, nullable=False),
        sa.ForeignKeyConstraint(["change"], ["changes.id"], name="fk_clerks_change"),
        sa.PrimaryKeyConstraint("name", name="pk_clerks"),
        comment="The accounts of the back office. Passwords are hashed with Argon2id.",
    )
    op.create_table(
        "consumption",
        sa.Column("id", ID, nullable=False),
        sa.Column("meter_point", KEY, nullable=False),
        sa.Column("last", sa.Date(), nullable=False),
        sa.Column("first", sa.Date(), nullable=False),
        sa.Column("wh", sa.BigInteger(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("state_number", sa.Text()),
        sa.Column("calorific_value", sa.Text()),
        sa.Column("sent", sa.BigInteger()),
        sa.Column("added", ID, nullable=False),
        sa.Column("replaced", ID),
        sa.ForeignKeyConstraint(["added"], ["changes.id"], name="fk_consumption_added"),
        sa.ForeignKeyConstraint(["replaced"], ["changes.id"], name="fk_consumption_replaced"),
        sa.PrimaryKeyConstraint("id", name="pk_consumption"),
        comment="Consumption periods. sent is the Unix time of the grid operator's message, if it came in one.",
    )
    op.create_index(
        "ix_consumption_replaced",
        "consumption",
        ["meter_point"],
        sqlite_where=sa.text("replaced IS NOT NULL"),
        postgresql_where=sa.text("replaced IS NOT NULL"),
    )
    op.create_index(
        "uq_consumption",
        "consumption",
        ["meter_point", "last"],
        unique=True,
        sqlite_where=sa.text("replaced IS NULL"),
        postgresql_where=sa.text("replaced IS NULL"),
    )
    op.create_table(
        "contracts",
        sa.Column("id", KEY, nullable=False),
        sa.Column("customer", KEY, nullable=False),
        sa.Column("meter_point", KEY, nullable=False),
        sa.Column("first", sa.Date(), nullable=False),
        sa.Column("last", sa.Date(), nullable=False),
        sa.Column("record", sa.Text(), nullable=False),
        sa.Column("change", ID, nullable=False),
        sa.CheckConstraint('"first" <= "last"', name=op.f("ck_contracts_supply")),
        sa.ForeignKeyConstraint(["change"], ["changes.id"], name="fk_contracts_change"),
        sa.ForeignKeyConstraint(["customer"], ["customers.id"], name="fk_contracts_customer"),
        sa.PrimaryKeyConstraint("id", name="pk_contracts"),
        comment="record is the whole contract as JSON. The other columns repeat what the database guards or searches.",
    )
    op.create_index(
        "ix_contracts_compact",
        "contracts",
        [
            sa.literal_column(
                "upper(replace(replace(replace(replace(replace(id, '-', ''), '.', ''), '_', ''), '/', ''), ' ', ''))"
            )
        ],
    )
    op.create_index("ix_contracts_customer", "contracts", ["customer"])
    op.create_index("ix_contracts_meter_point", "contracts", ["meter_point"])
    op.create_table(
        "fuel_purchases",
        sa.Column("id", ID, nullable=False),
        sa.Column("purchase", KEY, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("contract", KEY, nullable=False),
        sa.Column("litres", sa.Text(), nullable=False),
        sa.Column("card", sa.Text(), nullable=False),
        sa.Column("added", ID, nullable=False),
        sa.Column("replaced", ID),
        sa.ForeignKeyConstraint(["added"], ["changes.id"], name="fk_fuel_purchases_added"),
        sa.ForeignKeyConstraint(["replaced"], ["changes.id"], name="fk_fuel_purchases_replaced"),
        sa.PrimaryKeyConstraint("id", name="pk_fuel_purchases"),
        comment="Fuel bought with a sales partner's card.",
    )
    op.create_index("ix_fuel_purchases_contract", "fuel_purchases", ["contract"])
    op.create_index(
        "ix_fuel_purchases_replaced",
        "fuel_purchases",
        ["purchase"],
        sqlite_where=sa.text("replaced IS NOT NULL"),
        postgresql_where=sa.text("replaced IS NOT NULL"),
    )
    op.create_index(
        "uq_fuel_purchases",
        "fuel_purchases",
        ["purchase"],
        unique=True,
        sqlite_where=sa.text("replaced IS NULL"),
        postgresql_where=sa.text("replaced IS NULL"),
    )
    op.create_table(
        "futures",
        sa.Column("id", ID, nullable=False),
        sa.Column("product", KEY, nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("trade_date", sa.Date(), nullable=False),
        sa.Column("eur_per_mwh", sa.Text(), nullable=False),
        sa.Column("added", ID, nullable=False),
        sa.Column("replaced", ID),
        sa.ForeignKeyConstraint(["added"], ["changes.id"], name="fk_futures_added"),
        sa.ForeignKeyConstraint(["replaced"], ["changes.id"], name="fk_futures_replaced"),
        sa.PrimaryKeyConstraint("id", name="pk_futures"),
        comment="Settlement prices of month futures.",
    )
    op.create_index(
        "ix_futures_replaced",
        "futures",
        ["product"],
        sqlite_where=sa.text("replaced IS NOT NULL"),
        postgresql_where=sa.text("replaced IS NOT NULL"),
    )
    op.create_index(
        "uq_futures",
        "futures",
        ["product", "month", "trade_date"],
        unique=True,
        sqlite_where=sa.text("replaced IS NULL"),
        postgresql_where=sa.text("replaced IS NULL"),
    )
    op.create_table(
        "grid_lines",
        sa.Column("id", ID, nullable=False),
        sa.Column("meter_point", KEY, nullable=False),
        sa.Column("last", sa.Date(), nullable=False),
        sa.Column("first", sa.Date(), nullable=False),
        sa.Column("text", KEY, nullable=False),
        sa.Column("invoice", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("quantity", sa.Text(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("unit_price", sa.Text(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("added", ID, nullable=False),
        sa.Column("replaced", ID),
        sa.ForeignKeyConstraint(["added"], ["changes.id"], name="fk_grid_lines_added"),
        sa.ForeignKeyConstraint(["replaced"], ["changes.id"], name="fk_grid_lines_replaced"),
        sa.PrimaryKeyConstraint("id", name="pk_grid_lines"),
        comment="The lines of the grid operators' invoices, net.",
    )
    op.create_index(
        "ix_grid_lines_replaced",
        "grid_lines",
        ["meter_point"],
        sqlite_where=sa.text("replaced IS NOT NULL"),
        postgresql_where=sa.text("replaced IS NOT NULL"),
    )
    op.create_index(
        "uq_grid_lines",
        "grid_lines",
        ["meter_point", "last", "first", "text"],
        unique=True,
        sqlite_where=sa.text("replaced IS NULL"),
        postgresql_where=sa.text("replaced IS NULL"),
    )
    op.create_table(
        "intervals",
        sa.Column("id", ID, nullable=False),
        sa.Column("meter_point", KEY, nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("sent", sa.LargeBinary()),
        sa.Column("series", sa.LargeBinary(), nullable=False),
        sa.Column("added", ID, nullable=False),
        sa.Column("replaced", ID),
        sa.ForeignKeyConstraint(["added"], ["changes.id"], name="fk_intervals_added"),
        sa.ForeignKeyConstraint(["replaced"], ["changes.id"], name="fk_intervals_replaced"),
        sa.PrimaryKeyConstraint("id", name="pk_intervals"),
        comment=(
            "Interval values, a month in a row. sent holds, by quarter-hour, when the grid operator sent the value."
        ),
    )
    op.create_index(
        "ix_intervals_replaced",
        "intervals",
        ["meter_point"],
        sqlite_where=sa.text("replaced IS NOT NULL"),
        postgresql_where=sa.text("replaced IS NOT NULL"),
    )
    op.create_index(
        "uq_intervals",
        "intervals",
        ["meter_point", "month"],
        unique=True,
        sqlite_where=sa.text("replaced IS NULL"),
        postgresql_where=sa.text("replaced IS NULL"),
    )
    op.create_table(
        "month_ends",
        sa.Column("last", sa.Date(), nullable=False),
        sa.Column("until_entry", ID, nullable=False),
        sa.Column("until_clearing", ID, nullable=False),
        sa.Column("change", ID, nullable=False),
        sa.ForeignKeyConstraint(["change"], ["changes.id"], name="fk_month_ends_change"),
        sa.PrimaryKeyConstraint("last", name="pk_month_ends"),
        comment=(
            "Exported months, and how far the journal had come at the time. What was booked later goes into the next."
        ),
    )
    op.create_table(
        "print_files",
        sa.Column("id", ID, autoincrement=False, nullable=False),
        sa.Column("name", KEY, nullable=False),
        sa.Column("written", sa.Boolean(), nullable=False),
        sa.Column("change", ID, nullable=False),
        sa.ForeignKeyConstraint(["change"], ["changes.id"], name="fk_print_files_change"),
        sa.PrimaryKeyConstraint("id", name="pk_print_files"),
        sa.UniqueConstraint("name", name="uq_print_files_name"),
        comment="Files for the printer. Documents are assigned to one before it is written.",
    )
    op.create_table(
        "profiles",
        sa.Column("id", ID, nullable=False),
        sa.Column("profile", KEY, nullable=False),
        sa.Column("station", KEY, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("weight", sa.Double(), nullable=False),
        sa.Column("quarter_hours", sa.LargeBinary()),
        sa.Column("added", ID, nullable=False),
        sa.Column("replaced", ID),
        sa.ForeignKeyConstraint(["added"], ["changes.id"], name="fk_profiles_added"),
        sa.ForeignKeyConstraint(["replaced"], ["changes.id"], name="fk_profiles_replaced"),
        sa.PrimaryKeyConstraint("id", name="pk_profiles"),
        comment=(
            "Imported daily weights. station is empty for all stations. quarter_hours holds the day's curve as float64."
        ),
    )
    op.create_index(
        "ix_profiles_replaced",
        "profiles",
        ["profile"],
        sqlite_where=sa.text("replaced IS NOT NULL"),
        postgresql_where=sa.text("replaced IS NOT NULL"),
    )
    op.create_index(
        "uq_profiles",
        "profiles",
        ["profile", "station", "day"],
        unique=True,
        sqlite_where=sa.text("replaced IS NULL"),
        postgresql_where=sa.text("replaced IS NULL"),
    )
    op.create_table(
        "readings",
        sa.Column("id", ID, nullable=False),
        sa.Column("meter_point", KEY, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("meter", KEY, nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("digits", sa.Integer()),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("state_number", sa.Text()),
        sa.Column("calorific_value", sa.Text()),
        sa.Column("added", ID, nullable=False),
        sa.Column("replaced", ID),
        sa.ForeignKeyConstraint(["added"], ["changes.id"], name="fk_readings_added"),
        sa.ForeignKeyConstraint(["replaced"], ["changes.id"], name="fk_readings_replaced"),
        sa.PrimaryKeyConstraint("id", name="pk_readings"),
        comment="Meter readings.",
    )
    op.create_index(
        "ix_readings_replaced",
        "readings",
        ["meter_point"],
        sqlite_where=sa.text("replaced IS NOT NULL"),
        postgresql_where=sa.text("replaced IS NOT NULL"),
    )
    op.create_index(
        "uq_readings",
        "readings",
        ["meter_point", "day", "meter"],
        unique=True,
        sqlite_where=sa.text("replaced IS NULL"),
        postgresql_where=sa.text("replaced IS NULL"),
    )
    op.create_table(
        "rule_files",
        sa.Column("id", ID, nullable=False),
        sa.Column("kind", KEY, nullable=False),
        sa.Column("name", KEY, nullable=False),
        sa.Column("toml", sa.Text(), nullable=False),
        sa.Column("logo", sa.LargeBinary()),
        sa.Column("added", ID, nullable=False),
        sa.Column("replaced", ID),
        sa.ForeignKeyConstraint(["added"], ["changes.id"], name="fk_rule_files_added"),
        sa.ForeignKeyConstraint(["replaced"], ["changes.id"], name="fk_rule_files_replaced"),
        sa.PrimaryKeyConstraint("id", name="pk_rule_files"),
        comment="Settings, tariffs and legal rates, as the supplier wrote them.",
    )
    op.create_index(
        "ix_rule_files_replaced",
        "rule_files",
        ["kind"],
        sqlite_where=sa.text("replaced IS NOT NULL"),
        postgresql_where=sa.text("replaced IS NOT NULL"),
    )
    op.create_index(
        "uq_rule_files",
        "rule_files",
        ["kind", "name"],
        unique=True,
        sqlite_where=sa.text("replaced IS NULL"),
        postgresql_where=sa.text("replaced IS NULL"),
    )
    op.create_table(
        "spot",
        sa.Column("id", ID, nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("minutes", sa.Integer(), nullable=False),
        sa.Column("series", sa.LargeBinary(), nullable=False),
        sa.Column("added", ID, nullable=False),
        sa.Column("replaced", ID),
        sa.ForeignKeyConstraint(["added"], ["changes.id"], name="fk_spot_added"),
        sa.ForeignKeyConstraint(["replaced"], ["changes.id"], name="fk_spot_replaced"),
        sa.PrimaryKeyConstraint("id", name="pk_spot"),
        comment="Day-ahead prices, a month in a row. Hourly and quarter-hourly prices are kept apart.",
    )
    op.create_index(
        "ix_spot_replaced",
        "spot",
        ["month"],
        sqlite_where=sa.text("replaced IS NOT NULL"),
        postgresql_where=sa.text("replaced IS NOT NULL"),
    )
    op.create_index(
        "uq_spot",
        "spot",
        ["month", "minutes"],
        unique=True,
        sqlite_where=sa.text("replaced IS NULL"),
        postgresql_where=sa.text("replaced IS NULL"),
    )
    op.create_table(
        "temperatures",
        sa.Column("id", ID, nullable=False),
        sa.Column("station", KEY, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("celsius", sa.Text(), nullable=False),
        sa.Column("added", ID, nullable=False),
        sa.Column("replaced", ID),
        sa.ForeignKeyConstraint(["added"], ["changes.id"], name="fk_temperatures_added"),
        sa.ForeignKeyConstraint(["replaced"], ["changes.id"], name="fk_temperatures_replaced"),
        sa.PrimaryKeyConstraint("id", name="pk_temperatures"),
        comment="Daily mean temperatures.",
    )
    op.create_index(
        "ix_temperatures_replaced",
        "temperatures",
        ["station"],
        sqlite_where=sa.text("replaced IS NOT NULL"),
        postgresql_where=sa.text("replaced IS NOT NULL"),
    )
    op.create_index(
        "uq_temperatures",
        "temperatures",
        ["station", "day"],
        unique=True,
        sqlite_where=sa.text("replaced IS NULL"),
        postgresql_where=sa.text("replaced IS NULL"),
    )
    op.create_table(
        "bank_files",
        sa.Column("id", ID, autoincrement=False, nullable=False),
        sa.Column("name", KEY, nullable=False),
        sa.Column("kind", KEY, nullable=False),
        sa.Column("state", KEY, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("orders", sa.Integer(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("settings", ID, nullable=False),
        sa.Column("change", ID, nullable=False),
        sa.Column("cancelled", ID),
        sa.ForeignKeyConstraint(["cancelled"], ["changes.id"], name="fk_bank_files_cancelled"),
        sa.ForeignKeyConstraint(["change"], ["changes.id"], name="fk_bank_files_change"),
        sa.ForeignKeyConstraint(["settings"], ["rule_files.id"], name="fk_bank_files_settings"),
        sa.PrimaryKeyConstraint("id", name="pk_bank_files"),
        sa.UniqueConstraint("name", name="uq_bank_files_name"),
        comment="Direct debit and refund files. A draft takes orders; once sealed, a file always has the same content.",
    )
    op.create_table(
        "bank_movements",
        sa.Column("id", ID, autoincrement=False, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("content", KEY, nullable=False),
        sa.Column("bank_reference", KEY),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("iban", KEY, nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("is_charge", sa.Boolean(), nullable=False),
        sa.Column("waiting_cents", sa.BigInteger(), nullable=False),
        sa.Column("contract", KEY),
        sa.Column("change", ID, nullable=False),
        sa.ForeignKeyConstraint(["change"], ["changes.id"], name="fk_bank_movements_change"),
        sa.ForeignKeyConstraint(["contract"], ["contracts.id"], name="fk_bank_movements_contract"),
        sa.PrimaryKeyConstraint("id", name="pk_bank_movements"),
        comment="Payments on the bank account, but for our own orders. waiting_cents is on the suspense account.",
    )
    op.create_index("ix_bank_movements_bank_reference", "bank_movements", ["bank_reference"])
    op.create_index("ix_bank_movements_day", "bank_movements", ["day", "cents"])
    op.create_index("ix_bank_movements_iban", "bank_movements", ["iban"])
    op.create_index(
        "ix_bank_movements_waiting",
        "bank_movements",
        ["id"],
        sqlite_where=sa.text("waiting_cents <> 0"),
        postgresql_where=sa.text("waiting_cents <> 0"),
    )
    op.create_table(
        "bill_requests",
        sa.Column("id", ID, nullable=False),
        sa.Column("contract", KEY, nullable=False),
        sa.Column("interim_until", sa.Date()),
        sa.Column("released", sa.Text()),
        sa.Column("withdrawn", sa.Boolean(), nullable=False),
        sa.Column("change", ID, nullable=False),
        sa.ForeignKeyConstraint(["change"], ["changes.id"], name="fk_bill_requests_change"),
        sa.ForeignKeyConstraint(["contract"], ["contracts.id"], name="fk_bill_requests_contract"),
        sa.PrimaryKeyConstraint("id", name="pk_bill_requests"),
        comment="A clerk's word for the next run: an interim bill up to a day, or the release of doubtful figures.",
    )
    op.create_index("ix_bill_requests_contract", "bill_requests", ["contract"])
    op.create_table(
        "billed_days",
        sa.Column("contract", KEY, nullable=False),
        sa.Column("last", sa.Date(), nullable=False),
        sa.Column("first", sa.Date(), nullable=False),
        sa.Column("document", ID, nullable=False),
        sa.ForeignKeyConstraint(["contract"], ["contracts.id"], name="fk_billed_days_contract"),
        sa.PrimaryKeyConstraint("contract", "last", name="pk_billed_days"),
        comment="The bills that stand, which is to say are not reversed. Triggers write it.",
        sqlite_with_rowid=False,
    )
    op.create_table(
        "contract_history",
        sa.Column("id", ID, nullable=False),
        sa.Column("contract", KEY, nullable=False),
        sa.Column("record", sa.Text(), nullable=False),
        sa.Column("change", ID, nullable=False),
        sa.ForeignKeyConstraint(["change"], ["changes.id"], name="fk_contract_history_change"),
        sa.ForeignKeyConstraint(["contract"], ["contracts.id"], name="fk_contract_history_contract"),
        sa.PrimaryKeyConstraint("id", name="pk_contract_history"),
        comment="A contract and its customer as they stood before a change.",
    )
    op.create_index("ix_contract_history_contract", "contract_history", ["contract"])
    op.create_table(
        "documents",
        sa.Column("id", ID, autoincrement=False, nullable=False),
        sa.Column("number", KEY, nullable=False),
        sa.Column("kind", KEY, nullable=False),
        sa.Column("year", sa.Integer(), nullable=False),
        sa.Column("serial", sa.Integer(), nullable=False),
        sa.Column("contract", KEY, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("electronic", sa.Boolean(), nullable=False),
        sa.Column("registered", sa.Boolean(), nullable=False),
        sa.Column("settings", ID, nullable=False),
        sa.Column("change", ID, nullable=False),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["change"], ["changes.id"], name="fk_documents_change"),
        sa.ForeignKeyConstraint(["contract"], ["contracts.id"], name="fk_documents_contract"),
        sa.ForeignKeyConstraint(["settings"], ["rule_files.id"], name="fk_documents_settings"),
        sa.PrimaryKeyConstraint("id", name="pk_documents"),
        sa.UniqueConstraint("kind", "year", "serial", name="uq_documents_kind_year_serial"),
        sa.UniqueConstraint("number", name="uq_documents_number"),
        comment="Bills and letters as issued. body and the version of the settings are all that they print.",
    )
    op.create_index("ix_documents_contract", "documents", ["contract"])
    op.create_table(
        "dunning_blocks",
        sa.Column("id", ID, nullable=False),
        sa.Column("contract", KEY, nullable=False),
        sa.Column("until", sa.Date()),
        sa.Column("change", ID, nullable=False),
        sa.ForeignKeyConstraint(["change"], ["changes.id"], name="fk_dunning_blocks_change"),
        sa.ForeignKeyConstraint(["contract"], ["contracts.id"], name="fk_dunning_blocks_contract"),
        sa.PrimaryKeyConstraint("id", name="pk_dunning_blocks"),
        comment="No reminders up to a day. A contract's latest row holds, and one without a day lifts the block.",
    )
    op.create_index("ix_dunning_blocks_contract", "dunning_blocks", ["contract"])
    op.create_table(
        "holds",
        sa.Column("contract", KEY, nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("since", sa.Date(), nullable=False),
        sa.Column("releasable", sa.Text()),
        sa.ForeignKeyConstraint(["contract"], ["contracts.id"], name="fk_holds_contract"),
        sa.PrimaryKeyConstraint("contract", name="pk_holds"),
        comment=(
            "Contracts that the last run could not bill. releasable identifies the figures that a clerk may release."
        ),
    )
    op.create_table(
        "payment_plans",
        sa.Column("id", ID, nullable=False),
        sa.Column("contract", KEY, nullable=False),
        sa.Column("made_on", sa.Date(), nullable=False),
        sa.Column("first_due", sa.Date(), nullable=False),
        sa.Column("months", sa.Integer(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("change", ID, nullable=False),
        sa.ForeignKeyConstraint(["change"], ["changes.id"], name="fk_payment_plans_change"),
        sa.ForeignKeyConstraint(["contract"], ["contracts.id"], name="fk_payment_plans_contract"),
        sa.PrimaryKeyConstraint("id", name="pk_payment_plans"),
        comment="Payment plans. A contract's latest row holds, and one of zero cents ends the plan before it.",
    )
    op.create_index("ix_payment_plans_contract", "payment_plans", ["contract"])
    op.create_table(
        "plans",
        sa.Column("id", ID, nullable=False),
        sa.Column("contract", KEY, nullable=False),
        sa.Column("first", sa.Date(), nullable=False),
        sa.Column("made_on", sa.Date(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("annual_wh", sa.BigInteger(), nullable=False),
        sa.Column("work_price", sa.Text()),
        sa.Column("cents", sa.BigInteger()),
        sa.Column("grid_cents", sa.BigInteger()),
        sa.Column("change", ID, nullable=False),
        sa.ForeignKeyConstraint(["change"], ["changes.id"], name="fk_plans_change"),
        sa.ForeignKeyConstraint(["contract"], ["contracts.id"], name="fk_plans_contract"),
        sa.PrimaryKeyConstraint("id", name="pk_plans"),
        comment="Instalment plans. cents is an agreed amount; without it, each instalment follows from kWh and price.",
    )
    op.create_index("ix_plans_contract", "plans", ["contract", "first"])
    op.create_table(
        "bank_bookings",
        sa.Column("key", KEY, nullable=False),
        sa.Column("bare", ID),
        sa.ForeignKeyConstraint(["bare"], ["bank_movements.id"], name="fk_bank_bookings_bare"),
        sa.PrimaryKeyConstraint("key", name="pk_bank_bookings"),
        comment="Entries with a bank reference. bare is the movement of one that came without its details.",
        sqlite_with_rowid=False,
    )
    op.create_table(
        "bank_orders",
        sa.Column("id", ID, autoincrement=False, nullable=False),
        sa.Column("file", ID, nullable=False),
        sa.Column("contract", KEY, nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("iban", KEY, nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("address", sa.Text()),
        sa.Column("mandate", KEY, nullable=False),
        sa.Column("signed", sa.Date()),
        sa.Column("new_account", sa.Boolean(), nullable=False),
        sa.Column("paid", sa.Date()),
        sa.Column("returned", sa.Date()),
        sa.Column("reason", sa.Text()),
        sa.Column("return_reference", KEY),
        sa.Column("fee_to_come", sa.BigInteger()),
        sa.Column("retry", ID),
        sa.Column("change", ID, nullable=False),
        sa.ForeignKeyConstraint(["change"], ["changes.id"], name="fk_bank_orders_change"),
        sa.ForeignKeyConstraint(["contract"], ["contracts.id"], name="fk_bank_orders_contract"),
        sa.ForeignKeyConstraint(["file"], ["bank_files.id"], name="fk_bank_orders_file"),
        sa.ForeignKeyConstraint(["retry"], ["changes.id"], name="fk_bank_orders_retry"),
        sa.PrimaryKeyConstraint("id", name="pk_bank_orders"),
        comment="One debit or refund of a file. paid and returned are the days on which a statement showed it so.",
    )
    op.create_index("ix_bank_orders_contract", "bank_orders", ["contract", "id"])
    op.create_index("ix_bank_orders_file", "bank_orders", ["file", "id"])
    op.create_index(
        "ix_bank_orders_return_reference",
        "bank_orders",
        ["return_reference"],
        sqlite_where=sa.text("return_reference IS NOT NULL"),
        postgresql_where=sa.text("return_reference IS NOT NULL"),
    )
    op.create_index(
        "ix_bank_orders_returned",
        "bank_orders",
        ["contract"],
        sqlite_where=sa.text("returned IS NOT NULL"),
        postgresql_where=sa.text("returned IS NOT NULL"),
    )
    op.create_table(
        "bank_sightings",
        sa.Column("key", KEY, nullable=False),
        sa.Column("source", KEY, nullable=False),
        sa.Column("movement", ID, nullable=False),
        sa.ForeignKeyConstraint(["movement"], ["bank_movements.id"], name="fk_bank_sightings_movement"),
        sa.PrimaryKeyConstraint("key", name="pk_bank_sightings"),
        comment="Where a movement was seen. One payment may stand in a notification and again in a statement.",
        sqlite_with_rowid=False,
    )
    op.create_index("ix_bank_sightings_movement", "bank_sightings", ["movement"])
    op.create_table(
        "bills",
        sa.Column("document", ID, autoincrement=False, nullable=False),
        sa.Column("contract", KEY, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("first", sa.Date(), nullable=False),
        sa.Column("last", sa.Date(), nullable=False),
        sa.Column("wh", sa.BigInteger(), nullable=False),
        sa.Column("gross_cents", sa.BigInteger(), nullable=False),
        sa.Column("balance_cents", sa.BigInteger(), nullable=False),
        sa.Column("reverses", ID),
        sa.Column("revision", ID, nullable=False),
        sa.Column("brought", sa.LargeBinary(), nullable=False),
        sa.Column("carry", sa.LargeBinary(), nullable=False),
        sa.CheckConstraint('"first" <= "last"', name=op.f("ck_bills_period")),
        sa.ForeignKeyConstraint(["contract"], ["contracts.id"], name="fk_bills_contract"),
        sa.ForeignKeyConstraint(["document"], ["documents.id"], name="fk_bills_document"),
        sa.ForeignKeyConstraint(["reverses"], ["bills.document"], name="fk_bills_reverses"),
        sa.PrimaryKeyConstraint("document", name="pk_bills"),
        comment="A bill's totals, the revision that it was computed from, and what it was handed and hands on.",
    )
    op.create_index(
        "uq_bills_reverses", "bills", ["reverses"], unique=True, sqlite_where=sa.text("reverses IS NOT NULL")
    )
    op.create_table(
        "delivery_log",
        sa.Column("id", ID, nullable=False),
        sa.Column("document", ID, nullable=False),
        sa.Column("at", sa.Text(), nullable=False),
        sa.Column("who", sa.Text(), nullable=False),
        sa.Column("state", KEY, nullable=False),
        sa.Column("note", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["document"], ["documents.id"], name="fk_delivery_log_document"),
        sa.PrimaryKeyConstraint("id", name="pk_delivery_log"),
        comment="Every attempt to mail a document, and its outcome.",
    )
    op.create_index("ix_delivery_log_document", "delivery_log", ["document"])
    op.create_table(
        "entries",
        sa.Column("id", ID, autoincrement=False, nullable=False),
        sa.Column("key", KEY, nullable=False),
        sa.Column("contract", KEY),
        sa.Column("kind", KEY, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("due", sa.Date(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("vat_cents", sa.BigInteger(), nullable=False),
        sa.Column("document", ID),
        sa.Column("change", ID, nullable=False),
        sa.CheckConstraint("cents = CAST(cents AS BIGINT)", name=op.f("ck_entries_whole_cents")),
        sa.CheckConstraint("contract IS NOT NULL OR cents = 0", name=op.f("ck_entries_customer")),
        sa.ForeignKeyConstraint(["change"], ["changes.id"], name="fk_entries_change"),
        sa.ForeignKeyConstraint(["contract"], ["contracts.id"], name="fk_entries_contract"),
        sa.ForeignKeyConstraint(["document"], ["documents.id"], name="fk_entries_document"),
        sa.PrimaryKeyConstraint("id", name="pk_entries"),
        sa.UniqueConstraint("key", name="uq_entries_key"),
        comment=(
            "Journal entries. cents is the posting on the customer's account, and vat_cents the VAT contained in it."
        ),
    )
    op.create_index("ix_entries_contract", "entries", ["contract", "kind", "due", "cents", "vat_cents"])
    op.create_index("ix_entries_day", "entries", ["day"])
    op.create_table(
        "outbox",
        sa.Column("document", ID, autoincrement=False, nullable=False),
        sa.Column("state", KEY, nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("note", sa.Text(), nullable=False),
        sa.Column("print_file", ID),
        sa.ForeignKeyConstraint(["document"], ["documents.id"], name="fk_outbox_document"),
        sa.ForeignKeyConstraint(["print_file"], ["print_files.id"], name="fk_outbox_print_file"),
        sa.PrimaryKeyConstraint("document", name="pk_outbox"),
        comment="Where each document stands on its way to the customer.",
    )
    op.create_index("ix_outbox_print_file", "outbox", ["print_file"])
    op.create_index("ix_outbox_state", "outbox", ["state", "document"])
    op.create_table(
        "bank_order_items",
        sa.Column("bank_order", ID, autoincrement=False, nullable=False),
        sa.Column("entry", ID, autoincrement=False, nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("collecting", KEY),
        sa.ForeignKeyConstraint(["bank_order"], ["bank_orders.id"], name="fk_bank_order_items_bank_order"),
        sa.ForeignKeyConstraint(["entry"], ["entries.id"], name="fk_bank_order_items_entry"),
        sa.PrimaryKeyConstraint("bank_order", "entry", name="pk_bank_order_items"),
        comment="The items that a debit collects. collecting is their contract until the bank reports, and then empty.",
        sqlite_with_rowid=False,
    )
    op.create_index(
        "ix_bank_order_items_collecting",
        "bank_order_items",
        ["collecting"],
        sqlite_where=sa.text("collecting IS NOT NULL"),
        postgresql_where=sa.text("collecting IS NOT NULL"),
    )
    op.create_index(
        "uq_bank_order_items_entry",
        "bank_order_items",
        ["entry"],
        unique=True,
        sqlite_where=sa.text("collecting IS NOT NULL"),
        postgresql_where=sa.text("collecting IS NOT NULL"),
    )
    op.create_table(
        "carry_corrections",
        sa.Column("id", ID, nullable=False),
        sa.Column("document", ID, nullable=False),
        sa.Column("carry", sa.LargeBinary(), nullable=False),
        sa.Column("change", ID, nullable=False),
        sa.ForeignKeyConstraint(["change"], ["changes.id"], name="fk_carry_corrections_change"),
        sa.ForeignKeyConstraint(["document"], ["bills.document"], name="fk_carry_corrections_document"),
        sa.PrimaryKeyConstraint("id", name="pk_carry_corrections"),
        comment="What a bill hands on, where an earlier bill's correction changed that and left its amounts alone.",
    )
    op.create_index("ix_carry_corrections_document", "carry_corrections", ["document"])
    op.create_table(
        "clearings",
        sa.Column("id", ID, autoincrement=False, nullable=False),
        sa.Column("debit", ID, nullable=False),
        sa.Column("credit", ID, nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.ForeignKeyConstraint(["credit"], ["entries.id"], name="fk_clearings_credit"),
        sa.ForeignKeyConstraint(["debit"], ["entries.id"], name="fk_clearings_debit"),
        sa.PrimaryKeyConstraint("id", name="pk_clearings"),
        comment="Which credit met which claim (Ausgleich). A negative amount takes an earlier clearing back.",
    )
    op.create_index("ix_clearings_credit", "clearings", ["credit"])
    op.create_index("ix_clearings_debit", "clearings", ["debit"])
    op.create_table(
        "postings",
        sa.Column("entry", ID, autoincrement=False, nullable=False),
        sa.Column("account", KEY, nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.CheckConstraint("cents = CAST(cents AS BIGINT)", name=op.f("ck_postings_whole_cents")),
        sa.ForeignKeyConstraint(
            ["entry"], ["entries.id"], name="fk_postings_entry", initially="DEFERRED", deferrable=True
        ),
        sa.PrimaryKeyConstraint("entry", "account", name="pk_postings"),
        comment="An entry's postings on the other accounts; debit is positive. They are written before their entry.",
        sqlite_with_rowid=False,
    )
    op.create_table(
        "reminded",
        sa.Column("entry", ID, autoincrement=False, nullable=False),
        sa.Column("document", ID, autoincrement=False, nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("deadline", sa.Date(), nullable=False),
        sa.Column("with_interest", sa.Boolean(), nullable=False),
        sa.Column("change", ID, nullable=False),
        sa.ForeignKeyConstraint(["change"], ["changes.id"], name="fk_reminded_change"),
        sa.ForeignKeyConstraint(["document"], ["documents.id"], name="fk_reminded_document"),
        sa.ForeignKeyConstraint(["entry"], ["entries.id"], name="fk_reminded_entry"),
        sa.PrimaryKeyConstraint("entry", "document", name="pk_reminded"),
        comment="The open items that each reminder counts against.",
    )
