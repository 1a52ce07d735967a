# yaml-language-server: $schema=../schemas/policy.schema.json
# A sample for a fictional bank that works from a gap schedule. The figures are illustrations, not advice.
#   policyengine check policies/iom.yaml fixtures/sample-iom/2026-09-30
format: 1
title: Langness Bank interest rate risk policy
institution:
  id: langness-bank
  name: Langness Bank
  currency: GBP
  country: IM
  profile: {incorporation: local}
approved: {by: board, on: 2026-06-25}
regimes: [iom-2017]
on_failed_control: block  # while a control on the data fails, no limit counts as met

classes:
  deposits: [call deposits, notice deposits, term deposits]

facts:
  budgeted_income: {title: Net interest income in this year's budget, unit: money}

measures:
  one_year_gap:
    title: Net assets that reprice within a year
    formula: pick(cumulative(sum(net_position over currency) over band), band = "Six to twelve months")
  income_loss:
    title: Income lost over 12 months
    method: gap_earnings_loss
    horizon: 12m
    default_bands: {table: quarters-then-years}
    scenarios: {up_200bp: 200bp, down_200bp: -200bp}
  long_assets:
    title: Assets fixed for over four years
    formula: pick(asset_ladder, band = "Four to ten years") + pick(asset_ladder, band = "Over ten years")
  asset_ladder: {title: Assets by band, formula: sum(assets_by_currency over currency)}
  assets_by_currency: {title: Assets by currency and band, like: net_position, of: assets}

limits:
  economic-loss:
    tightens: iom-2017/economic-loss
    at_most: 15%
    warn_at: 12%
    changes: [{from: 2027-07-01, at_most: 12%, warn_at: 10%}]
    remedies:
      - title: Swap fixed-rate mortgages to a floating rate
      - title: Shorten the bond portfolio
  currency-loss:
    title: Amount at risk in one currency as a share of LECB
    value: abs(value_change) / lecb
    at_most: {currency: {GBP: 12%, otherwise: 4%}}
    warn_at: {currency: {GBP: 10%, otherwise: 3%}}
  stress:
    title: Loss under stress as a share of LECB
    value: stress_loss / lecb
    at_most: {scenario: {up_300bp: 22%, down_300bp: 22%, up_500bp: 35%, down_500bp: 35%}}
  one-year-gap:
    title: One-year gap as a share of assets
    value: one_year_gap / total_assets
    at_least: -15%
    at_most: 10%
    warn_at: [-12%, 8%]
  income:
    title: Income at risk as a share of budget
    value: max(income_loss over scenario) / budgeted_income
    at_most: 15%
    warn_at: 12%
  long-assets:
    title: Assets fixed for over four years as a share of all assets
    value: long_assets / total_assets
    at_most: 5%

duties:
  group-report: {title: Report the position to the parent bank, every: month, within: 10 business days, owner: finance}

roles:
  treasurer: {name: Treasurer, email: treasury@example.org}
  finance: {name: Head of Finance, email: finance@example.org}
  management: {name: Managing Director, email: managing-director@example.org}
  alco: {name: Asset and Liability Committee, email: alco@example.org}
  board: {name: Board of Directors, email: board@example.org}
  parent: {name: Group Treasury, email: group-treasury@example.org}

escalation:
  - when: likely_to_exceed
    notify: [treasurer]
    within: 5 business days
  - when: warning
    notify: [treasurer]
    within: 5 business days
  - when: not_evaluated
    notify: [finance]
    action: {title: Supply what is missing and check again, owner: finance, within: 5 business days}
  - when: breach
    notify: [alco, management]
    within: 2 business days
    action: {title: Bring the exposure back within the limit, owner: treasurer, within: 30 days}
  - when: breach
    limits: [iom-2017/economic-loss]
    notify: [board, parent]
    within: 1 business day
    action: {title: Decide how to raise the matter with the Authority, owner: board, within: 5 business days}
  - when: breach
    after: 2 quarters
    notify: [board]
    within: 5 business days
  - when: unacknowledged
    notify: [board]
    within: 2 business days
  - when: overdue
    notify: [alco]
