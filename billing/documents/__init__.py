"""Issued bills and letters, and their way to the customer."""
