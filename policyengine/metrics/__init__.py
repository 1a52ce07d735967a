"""The built-in methods. Each declares its settings and unit, and turns a period into a figure.

`registry` says where each is: in `gap`, `value`, `earnings`, `balance_sheet`, `market_history` or
`deposit_assumption`. What they share is in `rows`, `flows` and `rates`.
"""
