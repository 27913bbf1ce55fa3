"""The rules, pure: no database, no clock, no user files."""
