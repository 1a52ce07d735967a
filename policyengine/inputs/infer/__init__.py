"""A table to a proposed layout, with its doubts. Every heuristic about a file is here, and nowhere else."""
