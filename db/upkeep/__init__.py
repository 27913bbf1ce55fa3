"""The ledger as a whole: creating, checking, copying and upgrading it."""
