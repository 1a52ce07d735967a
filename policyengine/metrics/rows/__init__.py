"""A period's rows as measures see them: chosen by `where`, and pooled by `by`."""
