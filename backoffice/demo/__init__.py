"""A made-up supplier: its input files, and a year in its back office."""
