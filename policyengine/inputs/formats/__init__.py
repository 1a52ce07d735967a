"""Bytes to a grid of cells, for every kind of file. Nothing here knows about banking."""
