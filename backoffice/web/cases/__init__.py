"""The forms on a contract or a customer. Each has a page under its key."""
