"""Groups: members, the balances between them, and the consolidated book."""
