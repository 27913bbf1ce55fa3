"""Market data: prices, temperatures and imported profiles."""
