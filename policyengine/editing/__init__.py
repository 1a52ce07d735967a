"""Changing a policy through forms: drafts, the fields of each part, and YAML that keeps its comments."""
