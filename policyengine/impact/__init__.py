"""A draft beside the current edition, over many institutions."""
