"""Cases written in YAML beside a rule file, and what they cover."""
