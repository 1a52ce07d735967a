"""The FIRE data standard: its loans, accounts, securities and derivatives as a table of positions."""
