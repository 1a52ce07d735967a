# yaml-language-server: $schema=../schemas/regime.schema.json
format: 1
id: eu-2024
title: EU supervisory outlier tests, 2024
regulator: European Commission and European Banking Authority
publication: Commission Delegated Regulation (EU) 2024/856
family: eu
in_force_from: 2024-05-14
notes:
  - We hold no primary text for eu-2024. Its figures were read in public copies.
  - Gains count by half in every currency. The 80% of Article 3(8) for narrow-band ERM II currencies is not applied.

# --- What the rules ask ---

limits:
  outlier:
    title: Worst loss of economic value as a share of Tier 1 capital
    cite: Directive 2013/36/EU, Article 98(5), as amended; Delegated Regulation (EU) 2024/856
    force: expectation
    value: worst_loss / tier1_capital
    at_most: 15%
  earnings-outlier:
    title: Worst loss of one year's net interest income as a share of Tier 1 capital
    cite: Delegated Regulation (EU) 2024/856, Article 5
    force: expectation
    value: worst_nii_loss / tier1_capital
    at_most: 5%
  deposit-maturity:
    title: Average maturity of non-maturity deposits
    cite: EBA/GL/2022/14, paragraph 111
    force: expectation
    value: deposit_maturity
    at_most: deposit_maturity_cap

# --- What an institution supplies ---

facts:
  tier1_capital: {title: Tier 1 capital, unit: money}

# --- How the figures are worked out ---

tables:
  shock-sizes:
    table: basel-2016-shock-sizes
    IDR: {parallel: 400bp, short: 500bp, long: 350bp}
    BGN: {parallel: 250bp, short: 350bp, long: 150bp}
    CZK: {parallel: 200bp, short: 250bp, long: 100bp}
    DKK: {parallel: 200bp, short: 250bp, long: 150bp}
    HUF: {parallel: 300bp, short: 450bp, long: 200bp}
    PLN: {parallel: 250bp, short: 350bp, long: 150bp}
    RON: {parallel: 350bp, short: 500bp, long: 250bp}
  floor: {0y: -150bp, 50y: 0bp}                                       # Article 3(7): it rises by 3bp a year
  immaterial-currencies: {under: 5%, of: either_side, coverage: 90%}  # Article 1(4)
  deposit-caps: {by: currency, average_maturity: deposit_maturity_cap}

measures:
  deposit_maturity_cap: {title: Cap on the average maturity of deposits, cite: "EBA/GL/2022/14, 111", formula: 5y}
  deposit_maturity:
    title: Average maturity of deposits, the volatile part included
    method: deposit_assumption
    of: average_maturity
    by: currency

  eve_loss:
    title: Loss of economic value
    cite: Regulation 2024/856, Articles 1 and 3
    note: The bands are our choice.
    method: value_loss
    by: currency
    bands: {table: basel-bands}
    behavioural: true
    deposit_caps: {table: deposit-caps}
    leave_out: {table: trading-book}
    immaterial: {table: immaterial-currencies}
    shock_sizes: {table: shock-sizes}
    floor: {table: floor}
    scenarios: {table: six-shocks}
    volatility_multiplier: 1.25  # as in the Basel standard
  scenario_loss:
    title: Loss of economic value, less half of the gains in other currencies
    cite: Regulation 2024/856, Article 3(8)
    formula: sum(max(eve_loss, 0) + 50% * min(eve_loss, 0) over currency)
  worst_loss:
    title: Loss of economic value in the worst scenario
    formula: max(scenario_loss over scenario)

  nii_loss:
    title: Net interest income lost over one year
    cite: Regulation 2024/856, Article 5
    method: earnings_loss
    by: currency
    bands: {table: basel-bands}
    behavioural: true
    deposit_caps: {table: deposit-caps}
    leave_out: {table: trading-book}
    immaterial: {table: immaterial-currencies}
    shock_sizes: {table: shock-sizes}
    floor: {table: floor}
    scenarios: {table: two-parallel-shocks}
    horizon: 12m
    balance_sheet: constant
    gap_fallback: true  # with only a gap schedule there is nothing to simulate
  scenario_nii_loss:
    title: Income lost, less half of the gains in other currencies
    cite: Regulation 2024/856, Article 3(8)
    formula: sum(max(nii_loss, 0) + 50% * min(nii_loss, 0) over currency)
  worst_nii_loss:
    title: Income lost in the worse scenario
    formula: max(scenario_nii_loss over scenario)

# --- What the report shows ---

schedules:
  scenarios:
    title: The two outlier tests by scenario
    cite: Regulation 2024/856
    measures: [eve_loss, scenario_loss, nii_loss, scenario_nii_loss, worst_loss, worst_nii_loss, tier1_capital]
    across: scenario
