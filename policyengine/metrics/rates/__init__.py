"""Scenarios: how far rates move, and for which rows."""
