"""A table and its layout to positions, a gap schedule, curves or reported figures. Nothing here guesses."""
