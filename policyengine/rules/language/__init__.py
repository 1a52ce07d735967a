"""What a rule file may say: a model for each section."""
