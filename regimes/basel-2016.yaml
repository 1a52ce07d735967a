# yaml-language-server: $schema=../schemas/regime.schema.json
format: 1
id: basel-2016
title: Basel standard on interest rate risk in the banking book, 2016
regulator: Basel Committee on Banking Supervision
publication: Interest rate risk in the banking book, April 2016 (BCBS 368)
family: basel
in_force_from: 2018-01-01
replaced_on: 2026-01-01
replaced_by: basel-2024
notes: >-
  We hold no primary text for basel-2016. Its figures were read in public copies. The long shock for IDR is 300bp, as
  later consolidated, where the 2016 paper prints 350bp.

# --- What the rules ask ---

limits:
  outlier:
    title: Worst loss of economic value as a share of Tier 1 capital
    cite: BCBS 368, Principle 12
    force: expectation
    value: worst_loss / tier1_capital
    at_most: 15%
  core-share:
    title: Core share of non-maturity deposits
    cite: BCBS 368, standardised framework, caps on non-maturity deposits
    force: expectation
    value: core_share
    at_most: core_share_cap
  core-maturity:
    title: Average maturity of core deposits
    cite: BCBS 368, standardised framework, caps on non-maturity deposits
    force: expectation
    value: core_maturity
    at_most: core_maturity_cap

# --- What an institution supplies ---

facts:
  tier1_capital: {title: Tier 1 capital, unit: money}

# --- How the figures are worked out ---

tables:
  shock-sizes: {table: basel-2016-shock-sizes}
  immaterial-currencies: {under: 5%, of: either_side}
  deposit-caps: {by: [currency, segment], core_share: core_share_cap, core_maturity: core_maturity_cap}

measures:
  core_share_cap: {title: Cap on the core share, formula: {table: core-share-caps}}
  core_maturity_cap: {title: Cap on the maturity of core deposits, formula: {table: core-maturity-caps}}
  core_share:
    title: Core share of deposits
    note: Holding the caps in each currency is our choice.
    method: deposit_assumption
    of: core_share
    by: [currency, segment]
  core_maturity: {title: Maturity of core deposits, like: core_share, of: core_maturity}

  eve_loss:
    title: Loss of economic value
    cite: BCBS 368, standardised framework
    method: value_loss
    by: currency
    bands: {table: basel-bands}
    behavioural: true
    deposit_caps: {table: deposit-caps}
    leave_out: {table: trading-book}
    immaterial: {table: immaterial-currencies}
    shock_sizes: {table: shock-sizes}
    scenarios: {table: six-shocks}
    prepayment_multiplier: {table: prepayment-multipliers}
    early_redemption_multiplier: {table: early-redemption-multipliers}
    volatility_multiplier: 1.25
  scenario_loss:
    title: Loss added over the currencies that lose
    cite: BCBS 368, standardised framework
    formula: sum(max(eve_loss, 0) over currency)
  worst_loss:
    title: Loss in the worst scenario
    cite: BCBS 368, standardised framework
    formula: max(scenario_loss over scenario)

  nii_loss:
    title: Earnings lost over 12 months
    cite: BCBS 368, Principle 4
    note: Reported, not limited. Working it out from the gap is our choice.
    method: gap_earnings_loss
    by: currency
    bands: {table: basel-bands}
    behavioural: true
    deposit_caps: {table: deposit-caps}
    leave_out: {table: trading-book}
    immaterial: {table: immaterial-currencies}
    shock_sizes: {table: shock-sizes}
    scenarios: {table: two-parallel-shocks}
    horizon: 12m

# --- What the report shows ---

schedules:
  scenarios:
    title: Loss of economic value and of earnings by scenario
    cite: BCBS 368, standardised framework
    measures: [eve_loss, scenario_loss, nii_loss, worst_loss, tier1_capital]
    across: scenario

# --- The returns ---

forms:
  irrbb1: {table: irrbb1}
