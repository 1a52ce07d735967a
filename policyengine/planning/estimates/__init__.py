"""Behavioural assumptions estimated from a history of balances and rates, to set beside the policy's."""
