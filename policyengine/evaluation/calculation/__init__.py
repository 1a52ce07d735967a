"""Formulas and methods to figures, for one period."""
