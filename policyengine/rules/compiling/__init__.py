"""A policy and its regimes to the rulebook in force on a date."""
