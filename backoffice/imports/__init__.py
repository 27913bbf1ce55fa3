"""Jobs that read files into the ledger: all or nothing, and never twice."""
