"""Proposes the layout of a gap schedule, however it is printed."""
