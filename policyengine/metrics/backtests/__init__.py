"""Back-tests: what the model expected at an earlier check, against what has happened since."""
