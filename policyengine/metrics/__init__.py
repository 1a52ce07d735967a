"""The built-in methods. Each declares its settings and unit, and turns a period into a figure.

`registry` says where each is: in `eve`, `nii`, `gap`, `value_at_risk`, `balance_sheet` or `backtests`. What they share
is in `rows`, `flows` and `rates`.
"""
