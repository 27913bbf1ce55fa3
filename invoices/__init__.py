"""What a customer receives: PDF bills and letters, and e-invoices."""
