"""The FIRE data standard's JSON."""
