"""From a person's exports and their answers on forms, to confirmed layouts and a period's ordinary files."""
