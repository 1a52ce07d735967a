"""Chosen rows' principal and interest after behaviour, and the settings of every method that reads them."""
