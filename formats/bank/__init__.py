"""Bank files: statements in, SEPA orders out."""
