"""The bank side: mandates, direct debits, refunds, statements and the suspense account."""
