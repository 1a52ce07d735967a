"""What each category, band or contract adds to a figure."""
