# yaml-language-server: $schema=../schemas/regime.schema.json
format: 1
id: hkma-2002
title: HKMA IR-1, version 1
regulator: Hong Kong Monetary Authority
publication: Supervisory Policy Manual IR-1, Interest Rate Risk Management, version 1 of 13 December 2002
family: hkma
in_force_from: 2002-12-13
replaced_on: 2018-12-14
replaced_by: hkma-2018
still_governs: {incorporation: overseas, local_framework: exempt}  # both must hold (version 2, 4.1.3)

# --- What the rules ask ---

limits:
  outlier:
    title: Loss of economic value under 200bp as a share of the capital base
    cite: HKMA Supervisory Policy Manual IR-1, version 1, 4.5.5
    force: expectation
    applies_to: {incorporation: local}  # 4.5.8
    value: worst_loss / capital_base
    at_most: 20%
    remedies:
      - {title: Add capital, cite: "IR-1 version 1, 4.5.6"}
      - {title: Hedge or restructure the positions that lose most, cite: "IR-1 version 1, 4.5.6"}

escalation:
  - when: breach
    limits: [outlier]
    cite: HKMA Supervisory Policy Manual IR-1, version 1, 4.5.6
    notify: [management]
    action: {title: "Prepare to add capital, reduce the risk or report more", owner: management}

duties:
  return:
    title: Submit return MA(BS)12 to the HKMA
    cite: HKMA Supervisory Policy Manual IR-1, version 1, 4.1; version 2, 4.1.3
    every: quarter
    within: 1 month
    note: The text sets no deadline. This one is our choice.
    owner: management
  capital-assessment:
    title: Cover this risk in the assessment of capital adequacy
    cite: HKMA Supervisory Policy Manual IR-1, version 1, 4.5.1 and 4.5.2
    applies_to: {incorporation: local}
    owner: management
  policy-review:
    title: Review and approve the policies, procedures and limits
    cite: HKMA Supervisory Policy Manual IR-1, version 1, 6.1.2
    owner: management
  hedge-approval:
    title: Approve each major hedge before it is made
    cite: HKMA Supervisory Policy Manual IR-1, version 1, 6.2.3
    owner: board
  assumption-approval:
    title: Record, justify and approve each material change of assumptions
    cite: HKMA Supervisory Policy Manual IR-1, version 1, 6.3.2
    owner: management
  stress-test:
    title: Run stress tests
    cite: HKMA Supervisory Policy Manual IR-1, version 1, 6.4
    owner: management
  independent-review:
    title: Have the controls and models reviewed independently
    cite: HKMA Supervisory Policy Manual IR-1, version 1, 6.6
    owner: board

roles:
  board: {name: Board of Directors}
  management: {name: Senior management}

# --- What an institution supplies ---

profile:
  incorporation: {title: Where the bank is incorporated, one_of: [local, overseas], default: local}
  local_framework:
    title: Whether the HKMA has exempted an overseas bank from the framework of version 2
    cite: IR-1 version 2, 4.1.3
    one_of: [applies, exempt]
    default: applies
  market_risk_capital:
    title: Whether the bank is exempt from capital for market risk, in which case its trading book counts here too
    cite: IR-1 version 1, 4.1
    one_of: [applies, exempt]
    default: applies

facts:
  capital_base: {title: Capital base, note: For an overseas bank it is the head office's (4.5.8)., unit: money}

# --- How the figures are worked out ---

tables:
  outside-the-return:  # 4.1
    table: trading-book
    unless_any: {incorporation: overseas, market_risk_capital: exempt}
  immaterial-currencies: {under: 5%, never: [HKD, USD]}
  standard-shock: {parallel_up: 200bp, parallel_down: -200bp}  # 4.5.4

measures:
  eve_loss:
    title: Loss of economic value
    cite: IR-1 version 1, 4.5.4
    note: The text gives no method. Ours is that of version 2, with no floor and no caps or multipliers on behaviour.
    method: value_loss
    by: currency
    bands: {table: basel-bands}
    behavioural: true
    leave_out: {table: outside-the-return}
    immaterial: {table: immaterial-currencies}
    scenarios: {table: standard-shock}
    volatility_multiplier: 1.25
  scenario_loss:
    title: Loss added over the currencies that lose
    formula: sum(max(eve_loss, 0) over currency)
  worst_loss:
    title: Loss in the worse direction
    note: The text names no direction. Taking the worse is our choice.
    formula: max(scenario_loss over scenario)
  loss_to_capital:
    title: Loss as a share of the capital base
    cite: IR-1 version 1, 4.5.8
    note: Shown for overseas banks too, to which the limit does not apply.
    formula: worst_loss / capital_base

  nii_loss:
    title: Earnings lost over 12 months
    cite: IR-1 version 1, 4.4
    method: gap_earnings_loss
    by: currency
    bands: {table: basel-bands}
    behavioural: true
    leave_out: {table: outside-the-return}
    immaterial: {table: immaterial-currencies}
    scenarios: {table: standard-shock}
    horizon: 12m
  basis_loss_12m:
    title: Earnings lost to basis risk over 12 months
    cite: IR-1 version 1, 4.4
    like: nii_loss
    scenarios:
      other_rates_up: {shift: 200bp, except: {side: asset, rate_type: [fixed, managed]}}
      managed_rates_down: {shift: -200bp, where: {side: asset, rate_type: managed}}
  basis_loss_6m: {title: Earnings lost to basis risk over 6 months, like: basis_loss_12m, horizon: 6m}
  basis_loss_3m: {title: Earnings lost to basis risk over 3 months, like: basis_loss_12m, horizon: 3m}
  basis_loss_1m: {title: Earnings lost to basis risk over 1 month, like: basis_loss_12m, horizon: 1m}

# --- What the report shows ---

schedules:
  scenarios:
    title: Loss of economic value and of earnings under 200bp
    cite: IR-1 version 1, 4.4 and 4.5.4
    measures: [eve_loss, scenario_loss, nii_loss, worst_loss, capital_base, loss_to_capital]
    across: scenario
  basis:
    title: Earnings lost to basis risk
    cite: IR-1 version 1, 4.4
    measures: [basis_loss_1m, basis_loss_3m, basis_loss_6m, basis_loss_12m]
    across: scenario
