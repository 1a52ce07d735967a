format: 1
includes: tier1-capital

usual_limits:
  value-loss: {}
  overseas-value-loss:  # offered only where the outlier test does not apply, since both are on one figure
    title: Worst loss of economic value as a share of Tier 1 capital
    about: Caps the worst fall in the economic value of equity (EVE), against the head office's capital.
    suggested: true
    value: worst_loss / tier1_capital
    at_most: 13%
    warn_at: 11%
  income-loss: {}
  basis-loss:
    title: Income lost to basis risk over a year, as a share of Tier 1 capital
    about: Caps the income lost if managed rates, such as the prime rate, move apart from market rates.
    value: max(sum(basis_loss_12m over currency) over scenario) / tier1_capital
    at_most: 7%
    warn_at: 6%
