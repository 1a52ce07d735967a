"""Versions of a board's policy: which is in force on a date, and how two of them differ. No clock and no files."""
