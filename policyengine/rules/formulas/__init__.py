"""Formulas: parsed, and checked for units and dimensions. They are never executed."""
