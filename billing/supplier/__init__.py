"""The supplier: its settings, and the wording of its notices."""
