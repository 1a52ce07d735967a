"""Controls ask whether a period's data can be believed. Those that need no rules are in `inputs.controls`."""
