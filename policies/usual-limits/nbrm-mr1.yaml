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

usual_facts:
  budgeted_net_income: {title: Net income in this year's budget, unit: money}
