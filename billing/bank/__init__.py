"""The bank side: mandates, SEPA files and statements."""
