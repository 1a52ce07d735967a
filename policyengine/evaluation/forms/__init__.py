"""Return forms: what a filled one holds, and how it is filled."""
