# Shared by the regimes that have an `outlier` test of 15% of Tier 1 capital, and an `eve_loss` and `nii_loss` by currency.
format: 1
includes: general
drops: [value-at-stake]

usual_limits:
  value-loss:
    about: Keeps the worst fall in the economic value of equity (EVE) inside the supervisor's outlier test.
    suggested: true
    tightens: outlier
    at_most: 13%
    warn_at: 11%
  income-loss:
    title: Net interest income at risk over a year, as a share of Tier 1 capital
    about: Caps the net interest income (NII) lost in a year under the worse of the supervisor's two parallel shocks.
    suggested: true
    value: max(sum(max(nii_loss, 0) over currency) over scenario) / tier1_capital
    at_most: 5%
    warn_at: 4%
  currency-value-loss:
    title: Worst loss of economic value in one currency, as a share of Tier 1 capital
    about: Keeps any one currency from using up the whole limit on economic value.
    value: max(eve_loss over scenario) / tier1_capital
    at_most: 12%
    warn_at: 10%
  income-at-risk: {suggested: false}
  repricing-gap: {suggested: false}
