"""The back office and the customer portal. Pages only call jobs."""
