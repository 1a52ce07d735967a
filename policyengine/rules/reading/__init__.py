"""Rule files from disk to models, with inheritance and tables written out."""
