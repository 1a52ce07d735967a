# yaml-language-server: $schema=../schemas/policy.schema.json
# A sample for a fictional bank that works from a gap schedule. MR-1 sets no thresholds: these are illustrations.
#   policyengine check policies/nbrm.yaml fixtures/sample-nbrm/2026-09-30
format: 1
title: Treska Valley Bank interest rate risk policy
institution:
  id: treska-valley-bank
  name: Treska Valley Bank
  currency: MKD
  country: MK
  profile: {business: complex}
approved: {by: board, on: 2026-02-26}
regimes: [nbrm-mr1]
on_failed_control: block  # while a control on the data fails, no limit counts as met

classes:
  fixed_rate: [fixed-rate loans, securities, term deposits]

assumptions:
  pass_through: {sight deposits: 40%, term deposits: 80%}

facts:
  budgeted_interest_income: {title: Net interest income in this year's budget, unit: money}
  budgeted_net_income: {title: Net income in this year's budget, unit: money}

measures:
  income_loss:
    title: Income lost over 12 months
    like: nii_loss
    scenarios: {up_100bp: 100bp, down_100bp: -100bp, up_200bp: 200bp, down_200bp: -200bp, up_400bp: 400bp}
  total_income_loss:
    title: Income lost, added over the currencies that lose
    formula: sum(max(income_loss, 0) over currency)
  basis_loss:
    title: Income lost when deposit rates follow the market only in part
    like: nii_loss
    beta_adjusted: true
  value_loss:
    title: Loss of economic value
    method: value_loss
    by: currency
    default_bands: {table: basel-bands}
    scenarios:
      up_200bp: 200bp
      down_200bp: -200bp
      steepener: {tenors: {3m: -100bp, 5y: 200bp}}
      flattener: {tenors: {3m: 200bp, 5y: -100bp}}
  worst_value_loss:
    title: Loss of economic value in the worst scenario
    formula: max(sum(max(value_loss, 0) over currency) over scenario)
  fixed_position:
    title: Fixed-rate assets less fixed-rate funding
    method: balance
    net: true
    where: {class: fixed_rate}

limits:
  interest-income:
    title: Income at risk as a share of budgeted net interest income
    value: total_income_loss / budgeted_interest_income
    at_most: {scenario: {up_100bp: 5%, down_100bp: 5%, up_200bp: 10%, down_200bp: 10%, up_400bp: 20%}}
    warn_at: {scenario: {up_100bp: 4%, down_100bp: 4%, up_200bp: 8%, down_200bp: 8%, up_400bp: 16%}}
  net-income:
    title: Income lost to 200bp as a share of budgeted net income
    note: Fees and costs are taken not to move with rates.
    value: max(sum(max(nii_loss, 0) over currency) over scenario) / budgeted_net_income
    at_most: 25%
    warn_at: 20%
    covers: net_income
  value:
    title: Worst loss of economic value as a share of equity
    value: worst_value_loss / equity
    at_most: 20%
    warn_at: 16%
    changes: [{from: 2027-01-01, at_most: 15%, warn_at: 12%}]
  cumulative-gap:
    title: Cumulative gap as a share of assets
    value: cumulative_gap / total_assets
    at_least: {currency: {MKD: -15%, otherwise: -8%}}
    at_most: {currency: {MKD: 15%, otherwise: 8%}}
  fixed-floating:
    title: Fixed-rate assets less fixed-rate funding as a share of assets
    value: fixed_position / total_assets
    at_least: -10%
    at_most: 20%
    warn_at: [-8%, 16%]
    covers: fixed_floating
  basis:
    title: Income lost to basis risk as a share of budgeted net interest income
    value: max(sum(basis_loss over currency) over scenario) / budgeted_interest_income
    at_most: 15%
    warn_at: 10%

# The roles follow MR-1, Appendix C.
roles:
  treasury: {name: Treasury, email: treasury@example.org}
  middle_office: {name: Middle Office, email: middle-office@example.org}
  back_office: {name: Back Office, email: back-office@example.org}
  audit: {name: Internal Audit and Compliance, email: audit@example.org}
  management: {name: Risk Management Committee, email: risk-committee@example.org}
  board: {name: Supervisory Board, email: supervisory-board@example.org}

duties:
  measurement: {title: Measure and report the exposures, every: month, within: 10 business days, owner: back_office}
  process-audit: {title: Audit the management of interest rate risk, every: year, within: 3 months, owner: audit}

escalation:
  - when: likely_to_exceed
    notify: [treasury, middle_office]
    within: 5 business days
  - when: warning
    notify: [treasury, middle_office]
    within: 5 business days
  - when: not_evaluated
    notify: [middle_office]
    action: {title: Supply what is missing and check again, owner: back_office, within: 5 business days}
  - when: breach
    notify: [management, middle_office]
    within: 2 business days
    action:
      title: Bring the exposure back within the limit, or ask the Supervisory Board for an exception
      owner: treasury
      within: 30 days
  - when: breach
    after: 2 quarters
    notify: [board, audit]
    within: 5 business days
  - when: unacknowledged
    notify: [board]
    within: 2 business days
  - when: overdue
    notify: [audit]
