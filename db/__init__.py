"""The schema, its migrations, the ledger, and stores that hand out `billing` values."""
