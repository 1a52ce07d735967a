# yaml-language-server: $schema=../schemas/regime.schema.json
format: 1
id: eba-2015
title: EBA guidelines on interest rate risk, 2015
regulator: European Banking Authority
publication: Guidelines on the management of interest rate risk arising from non-trading activities (EBA/GL/2015/08)
family: eu
in_force_from: 2016-01-01  # paragraph 11
replaced_on: 2019-06-30    # from other sources than the guidelines
replaced_by: EBA/GL/2018/02, an edition that we do not ship, and then on 2024-05-14 by eu-2024

# --- What the rules ask ---

limits:
  outlier:
    title: Loss of economic value under the standard shock as a share of own funds
    cite: Directive 2013/36/EU, Article 98(5), as first enacted; EBA/GL/2015/08, paragraph 24
    force: expectation
    value: worst_loss / own_funds
    at_most: 20%
  shock-size:
    title: The shock that history shows, against the shock applied
    cite: EBA/GL/2015/08, paragraph 24(a)
    note: With no history 200bp is applied, and nobody knows that it is enough.
    force: expectation
    value: max(historical_move over currency)
    at_most: max(standard_shock over currency)
  deposit-maturity:
    title: Average maturity of non-maturity deposits
    cite: EBA/GL/2015/08, paragraph 24(d)
    force: expectation
    value: deposit_maturity
    at_most: deposit_maturity_cap

requirements:
  board-value-limit:
    title: A board limit on economic value
    cite: EBA/GL/2015/08, paragraph 50
    force: expectation
    any_of: value
  board-earnings-limit:
    title: A board limit on earnings
    cite: EBA/GL/2015/08, paragraph 50
    force: expectation
    any_of: earnings
  board-yield-curve-limit:
    title: A board limit on yield curve risk
    cite: EBA/GL/2015/08, paragraph 50
    force: expectation
    applies_to: {yield_curve_risk: significant}
    any_of: non_parallel_scenarios
  board-basis-limit:
    title: A board limit on basis risk
    cite: EBA/GL/2015/08, paragraph 50
    force: expectation
    applies_to: {basis_risk: significant}
    any_of: basis
  board-option-limit:
    title: A board limit on option risk
    cite: EBA/GL/2015/08, paragraph 50
    force: expectation
    applies_to: {option_risk: significant}
    any_of: options
  escalation-path:
    title: Prompt action by management when a limit is exceeded
    cite: EBA/GL/2015/08, paragraph 53
    force: expectation
    any_of: escalation

duties:
  capital-assessment:
    title: Show that internal capital is enough for this risk
    cite: EBA/GL/2015/08, paragraph 14
    owner: management
  standard-shock-report:
    title: Report the outcome of the standard shock to the supervisor
    cite: EBA/GL/2015/08, paragraph 23
    owner: management
  scenario-analysis:
    title: Run the scenario analysis
    cite: EBA/GL/2015/08, paragraph 29
    every: quarter
    owner: management
  stress-test:
    title: Run stress tests, reverse ones among them
    cite: EBA/GL/2015/08, paragraphs 30 to 33
    owner: management
  back-testing:
    title: Test the assumptions on customers' behaviour against experience
    cite: EBA/GL/2015/08, paragraph 35(d)
    owner: management
  validation:
    title: Have the models and systems validated independently
    cite: EBA/GL/2015/08, paragraph 57
    owner: board
  reconciliation:
    title: Reconcile the positions, and clear any differences
    cite: EBA/GL/2015/08, paragraph 65
    owner: management
  internal-report:
    title: Report the exposures and stress tests to management and the management body
    cite: EBA/GL/2015/08, paragraphs 67 to 69
    every: quarter
    within: 1 month
    note: The text sets no deadline. This one is our choice.
    owner: management

roles:
  board: {name: Management body}
  management: {name: Senior management}

# --- What an institution supplies ---

profile:  # paragraph 50
  yield_curve_risk: {title: Exposure to yield curve risk, one_of: [significant, minor], default: significant}
  basis_risk: {title: Exposure to basis risk, one_of: [significant, minor], default: significant}
  option_risk: {title: Exposure to option risk, one_of: [significant, minor], default: significant}

facts:
  own_funds: {title: Own funds, unit: money}
  historical_shock:
    title: The shock that five years of rates show, where the period has no rate history
    cite: EBA/GL/2015/08, 24(a)
    unit: ratio

# --- How the figures are worked out ---

measures:
  # The standard shock
  observed_shock:
    title: The shock that the rate history shows
    cite: EBA/GL/2015/08, 24(a)
    note: Scaling by the square root of 240 is our reading.
    method: historical_shock
    percentiles: [1%, 99%]
    window: 5y
    holding_days: 240
  historical_move:
    title: The shock that history shows
    formula: otherwise(observed_shock, abs(historical_shock))
  standard_shock:
    title: The standard shock
    cite: EBA/GL/2015/08, 24(a)
    formula: max(200bp, otherwise(historical_move, 200bp))
  deposit_maturity_cap: {title: Cap on the average maturity of deposits, cite: "EBA/GL/2015/08, 24(d)", formula: 5y}
  deposit_maturity:
    title: Average maturity of deposits, the volatile part included
    method: deposit_assumption
    of: average_maturity
  gap:
    title: Repricing gap
    cite: EBA/GL/2015/08, 69 and Annex A
    method: gap
    by: currency
    bands: {table: basel-bands}  # our choice
    leave_out: {table: trading-book}  # the guidelines are for non-trading activities
    behavioural: true
    deposit_caps: {average_maturity: deposit_maturity_cap}
  eve_loss:
    title: Loss of economic value
    cite: EBA/GL/2015/08, 24
    like: gap
    method: value_loss  # on the period's curve, which should be risk-free, and without equity
    scenarios: {parallel_up: standard_shock, parallel_down: -standard_shock}
    floor: 0%
    minimum_tenors: 6  # 42(e)
    volatility_multiplier: 1.25  # our choice, as in the Basel standard
  scenario_loss:
    title: Loss added over the currencies that lose
    note: The guidelines do not say how currencies add up. This is our choice.
    formula: sum(max(eve_loss, 0) over currency)
  worst_loss:
    title: Loss in the worse direction
    formula: max(scenario_loss over scenario)

  # Reported, not limited
  contractual_loss:
    title: Loss of economic value on contractual terms
    cite: EBA/GL/2015/08, 36(d)
    like: eve_loss
    behavioural: false
  loss_with_equity:
    title: Loss of economic value with equity at the policy's term
    cite: EBA/GL/2015/08, 37(d)
    like: eve_loss
    with_equity: true
  stress_loss:
    title: Loss of economic value under larger shocks
    cite: EBA/GL/2015/08, 31(a)
    note: The sizes are our choice.
    like: eve_loss
    scenarios: {up_300bp: 300bp, down_300bp: -300bp, up_400bp: 400bp, down_400bp: -400bp}

  curve_loss:
    title: Loss of economic value when the curve tilts
    cite: EBA/GL/2015/08, 31(b) and 69
    note: The shapes are our choice.
    like: eve_loss
    scenarios: {steepener: {tenors: {3m: -100bp, 10y: 200bp}}, flattener: {tenors: {3m: 200bp, 10y: -100bp}}}
  basis_loss:
    title: Earnings lost over 12 months when market rates and managed rates part
    cite: EBA/GL/2015/08, 31(c) and 69
    note: The scenarios are our choice.
    like: gap
    method: gap_earnings_loss
    horizon: 12m
    scenarios:
      market_rates_up: {shift: 100bp, except: {rate_type: managed}}
      market_rates_down: {shift: -100bp, except: {rate_type: managed}}
  option_loss: {title: Loss on options, cite: "EBA/GL/2015/08, 69", like: eve_loss, of: options}

  nii_loss:
    title: Earnings at risk over 12 months
    cite: EBA/GL/2015/08, Annex A
    like: gap
    method: earnings_loss
    horizon: 12m
    scenarios: {parallel_up: standard_shock, parallel_down: -standard_shock}
    floor: 0%
    gap_fallback: true
  pv01: {title: PV01 of equity, cite: "EBA/GL/2015/08, Annex A", like: gap, method: pv01}
  partial_pv01: {title: Partial PV01, like: pv01, tenors: [3m, 1y, 2y, 5y, 10y, 20y]}
  modified_duration:
    title: Modified duration of equity
    cite: EBA/GL/2015/08, Annex A
    like: gap
    method: duration
    by: []
    kind: modified
    of: flows
  effective_duration: {title: Effective duration of equity, like: modified_duration, kind: effective, of: whole}
  value_at_risk:
    title: Value at risk, at 99% over 10 days
    cite: EBA/GL/2015/08, Annex A
    note: The confidence, holding period and window are our choice.
    like: gap
    method: value_at_risk
    by: []
    approach: historical
    confidence: 99%
    holding_days: 10
    window: 5y

# --- What the report shows ---

schedules:
  standard-shock:
    title: The standard shock
    cite: EBA/GL/2015/08, 24
    measures: [eve_loss, contractual_loss, loss_with_equity, option_loss, nii_loss, scenario_loss, worst_loss, own_funds]
    across: scenario
  stress: {title: Larger shocks, cite: "EBA/GL/2015/08, 31(a)", measures: stress_loss, across: scenario}
  repricing: {title: Repricing risk, cite: "EBA/GL/2015/08, 69", measures: gap, across: currency}
  yield-curve:
    title: Yield curve risk
    cite: EBA/GL/2015/08, 69
    measures: [curve_loss, partial_pv01]
    across: currency
  basis: {title: Basis risk, cite: "EBA/GL/2015/08, 69", measures: basis_loss, across: scenario}
  sensitivity:
    title: Sensitivity of equity
    cite: EBA/GL/2015/08, Annex A
    measures: [pv01, modified_duration, effective_duration, value_at_risk]
