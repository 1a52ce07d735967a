"""Forecasts from a business plan, assumptions estimated from history, and back-tests."""
