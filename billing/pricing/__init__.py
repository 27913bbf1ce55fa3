"""What supply costs: tariffs, legal rates, charges and quotes."""
