"""Tariffs as data: general parts that a TOML file puts together."""
