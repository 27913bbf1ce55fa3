"""What customers owe: accounts, payments and dunning."""
