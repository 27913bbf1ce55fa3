"""Who may use the web front."""
