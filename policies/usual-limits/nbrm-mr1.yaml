format: 1
includes: general

usual_limits:
  net-income:
    title: Income lost to a 2% move as a share of budgeted net income
    about: Caps the part of this year's profit that a move in rates could take, if fees and costs stay as they are.
    value: max(sum(max(nii_loss, 0) over currency) over scenario) / budgeted_net_income
    covers: net_income
    at_most: 25%
    warn_at: 20%
  cumulative-gap:
    title: Cumulative gap in each currency as a share of assets
    about: Keeps the running total of the gaps, band after band, within a range.
    value: cumulative_gap / total_assets
    at_least: -20%
    at_most: 20%
    warn_at: [-16%, 16%]
  option-adjusted-value:
    title: Option-adjusted loss of economic value, as a share of assets
    about: Caps the value lost to a 2% move once borrowers refinance, issuers call and depositors withdraw as it pays them.
    value: max(option_adjusted_loss over scenario) / total_assets
    at_most: 1.5%
    warn_at: 1.2%

usual_measures:
  option_adjusted_loss:
    title: Option-adjusted loss of economic value
    cite: MR-1, Appendix B, Monte Carlo Simulation
    method: option_adjusted_loss
    volatility: short_rate_volatility
    mean_reversion: short_rate_reversion
    scenarios: {up: 2%, down: -2%}

usual_facts:
  short_rate_volatility: {title: Normal volatility of the short rate in a year, unit: ratio}
  short_rate_reversion: {title: Mean reversion of the short rate in a year, unit: ratio}
  budgeted_net_income: {title: Net income in this year's budget, unit: money}
