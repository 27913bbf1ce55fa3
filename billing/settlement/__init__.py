"""Bills (Abrechnung): when one is due, what it says, and its correction."""
