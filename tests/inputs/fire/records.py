"""One plain record of each kind."""

DAY = "2026-09-30T00:00:00Z"
LOAN = {
    **{"id": "L1", "date": DAY, "asset_liability": "asset", "type": "mortgage", "balance": 12345678, "spread": 150},
    **{"currency_code": "GBP", "rate": 0.2, "rate_type": "tracker", "end_date": "2040-03-31T00:00:00Z"},
    **{"next_repricing_date": "2026-12-31T00:00:00Z", "repayment_type": "repayment", "repayment_frequency": "monthly"},
}
FIXED_LOAN = LOAN | {"rate_type": "fixed", "rate": 4, "next_repricing_date": None, "spread": None}
ACCOUNT = {"id": "A1", "date": DAY, "asset_liability": "liability", "type": "savings", "balance": 30000}
BOND = {
    **{"id": "B1", "date": DAY, "asset_liability": "asset", "type": "bond", "balance": 78000, "rate": 3},
    **{"start_date": "2025-09-30", "end_date": "2031-09-30", "interest_repayment_frequency": "annually"},
}
LEG = {"date": DAY, "type": "vanilla_swap", "notional_amount": 100000, "end_date": "2030-02-15T00:00:00Z", "rate": 3}
