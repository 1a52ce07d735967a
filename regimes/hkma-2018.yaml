# yaml-language-server: $schema=../schemas/regime.schema.json
format: 1
id: hkma-2018
title: HKMA IR-1, version 2
regulator: Hong Kong Monetary Authority
publication: Supervisory Policy Manual IR-1, Interest Rate Risk in the Banking Book, version 2 of 14 December 2018
family: hkma
in_force_from: 2018-12-14
replaced_on: 2026-01-01
replaced_by: hkma-2026

# --- What the rules ask ---

limits:
  outlier:
    title: Worst loss of economic value as a share of Tier 1 capital
    cite: HKMA Supervisory Policy Manual IR-1, 4.5.4
    force: expectation
    applies_to: {incorporation: local}  # 4.5.7
    value: worst_loss / tier1_capital
    at_most: 15%
    remedies:
      - {title: Add capital, cite: "IR-1, 4.5.5"}
      - {title: Hedge or restructure the positions that lose most, cite: "IR-1, 4.5.5"}
      - {title: Show that the standard method misreads the bank and that its own model fits better, cite: "IR-1, 4.5.5"}
  core-share:
    title: Core share of non-maturity deposits
    cite: HKMA Supervisory Policy Manual IR-1, 5.2.3
    force: expectation
    value: core_share
    at_most: core_share_cap
  core-maturity:
    title: Average maturity of core deposits
    cite: HKMA Supervisory Policy Manual IR-1, 5.2.3
    force: expectation
    value: core_maturity
    at_most: core_maturity_cap

requirements:
  board-value-limit:
    title: A board limit on economic value
    cite: HKMA Supervisory Policy Manual IR-1, 6.1.1
    force: expectation
    any_of: value
  board-earnings-limit:
    title: A board limit on earnings
    cite: HKMA Supervisory Policy Manual IR-1, 6.1.1
    force: expectation
    any_of: earnings
  limits-approved:
    title: Approval of the limits by the board or a committee
    cite: HKMA Supervisory Policy Manual IR-1, 7.5.1
    force: expectation
    any_of: approval
  board-funding-limit:
    title: A board limit on funding fixed rates with floating ones, and the reverse
    cite: HKMA Supervisory Policy Manual IR-1, 7.5.2
    force: expectation
    any_of: fixed_floating
  board-basis-limit:
    title: A board limit on basis risk
    cite: HKMA Supervisory Policy Manual IR-1, 7.5.2
    force: expectation
    any_of: basis
  board-gap-limit:
    title: A board limit on gap risk
    cite: HKMA Supervisory Policy Manual IR-1, 7.5.4
    force: expectation
    applies_to: {gap_risk: significant}
    any_of: gap
  board-option-limit:
    title: A board limit on option risk
    cite: HKMA Supervisory Policy Manual IR-1, 7.5.4
    force: expectation
    applies_to: {option_risk: significant}
    any_of: options
  board-scenario-limit:
    title: A board limit tied to scenarios that go beyond parallel shifts
    cite: HKMA Supervisory Policy Manual IR-1, 7.5.5
    force: expectation
    any_of: non_parallel_scenarios
  escalation-path:
    title: An escalation path for limits that are exceeded or likely to be
    cite: HKMA Supervisory Policy Manual IR-1, 7.5.6
    force: expectation
    any_of: early_escalation

escalation:
  - when: breach
    limits: [outlier]
    cite: HKMA Supervisory Policy Manual IR-1, 4.5.5 and 7.5.6
    notify: [management]
    action:
      title: Prepare to add capital, reduce the risk or report more, or to show that the bank's own model fits it better
      owner: management

duties:
  credit-spread-monitoring:
    title: Monitor and assess credit spread risk in the banking book
    cite: HKMA Supervisory Policy Manual IR-1, 2.5.1
    owner: management
  return:
    title: Submit return MA(BS)12A to the HKMA
    cite: HKMA Supervisory Policy Manual IR-1, 4.1.2
    every: quarter
    within: 1 month
    note: The text sets no deadline. This one is our choice.
    owner: management
  quarter-end-exposure:
    title: Confirm that quarter-end exposures do not regularly fall short of the quarter's average
    cite: HKMA Supervisory Policy Manual IR-1, footnote to 4.5
    owner: management
  capital-assessment:
    title: Cover this risk in the assessment of capital adequacy
    cite: HKMA Supervisory Policy Manual IR-1, 4.5.3
    applies_to: {incorporation: local}
    owner: management
  policy-review:
    title: Review the policies, procedures and limits
    cite: HKMA Supervisory Policy Manual IR-1, 7.1.2
    every: year
    owner: management
  hedge-approval:
    title: Approve each major hedge before it is made
    cite: HKMA Supervisory Policy Manual IR-1, 7.2.3
    owner: board
  assumption-approval:
    title: Record, justify and approve each material change of assumptions
    cite: HKMA Supervisory Policy Manual IR-1, 7.3.2
    owner: management
  assumption-review:
    title: Review the main assumptions on customers' behaviour
    cite: HKMA Supervisory Policy Manual IR-1, 7.3.5
    every: year
    owner: management
  board-report:
    title: Report exposures and their drivers, compliance, assumptions, stress tests and reviews to the board
    cite: HKMA Supervisory Policy Manual IR-1, 7.3.7
    every: half-year
    within: 1 month
    note: The text sets no deadline. This one is our choice.
    owner: management
  stress-test:
    title: Run stress tests, reverse ones among them
    cite: HKMA Supervisory Policy Manual IR-1, 7.4
    owner: management
  independent-review:
    title: Have the controls and models reviewed independently
    cite: HKMA Supervisory Policy Manual IR-1, 7.6
    owner: board

roles:
  board: {name: Board of Directors}
  management: {name: Senior management}

# --- What an institution supplies ---

profile:
  incorporation: {title: Where the bank is incorporated, one_of: [local, overseas], default: local}
  local_framework:
    title: Whether the HKMA has exempted an overseas bank from its framework, which leaves it under version 1
    cite: IR-1, 4.1.3
    one_of: [applies, exempt]
    default: applies
  market_risk_capital:
    title: Whether the bank is exempt from capital for market risk, in which case its trading book counts here too
    cite: IR-1, 4.1.4
    one_of: [applies, exempt]
    default: applies
  gap_risk: {title: Exposure to gap risk, cite: "IR-1, 7.5.4", one_of: [significant, minor], default: significant}
  option_risk: {title: Exposure to option risk, cite: "IR-1, 7.5.4", one_of: [significant, minor], default: significant}

facts:
  tier1_capital: {title: Tier 1 capital, note: For an overseas bank it is the head office's (4.5.7)., unit: money}
  average_worst_loss: {title: Average of the worst loss of economic value during the quarter, unit: money}

# --- How the figures are worked out ---

tables:
  outside-the-return:  # 4.1.4 and 4.1.5
    table: trading-book
    unless_any: {incorporation: overseas, market_risk_capital: exempt}
  shock-sizes:  # 5.3.2. For any other currency the bank asks the HKMA (5.3.3), and its policy gives the sizes.
    table: basel-2016-shock-sizes
    CNH: {parallel: 250bp, short: 300bp, long: 150bp}
  immaterial-currencies: {under: 5%, never: [HKD, USD]}  # 4.4.1
  deposit-caps: {by: [currency, segment], core_share: core_share_cap, core_maturity: core_maturity_cap}

measures:
  core_share_cap: {title: Cap on the core share, cite: "IR-1, 5.2.3", formula: {table: core-share-caps}}
  core_maturity_cap:
    title: Cap on the maturity of core deposits
    cite: IR-1, 5.2.3
    formula: {table: core-maturity-caps}
  core_share:
    title: Core share of deposits
    note: Holding the caps in each currency is our choice.
    method: deposit_assumption
    of: core_share
    by: [currency, segment]
  core_maturity: {title: Maturity of core deposits, like: core_share, of: core_maturity}

  eve_loss:
    title: Loss of economic value
    cite: IR-1, 5.1.1
    note: IR-1 leaves the bands to its return. These are the Basel Committee's.
    method: value_loss
    by: currency
    bands: {table: basel-bands}
    behavioural: true
    deposit_caps: {table: deposit-caps}
    leave_out: {table: outside-the-return}
    immaterial: {table: immaterial-currencies}
    shock_sizes: {table: shock-sizes}
    scenarios: {table: six-shocks}                                      # 5.3.1
    floor: -2%                                                          # 5.3.2
    prepayment_multiplier: {table: prepayment-multipliers}              # 5.2.1
    early_redemption_multiplier: {table: early-redemption-multipliers}  # 5.2.2
    volatility_multiplier: 1.25                                         # 5.1.1
  scenario_loss:
    title: Loss added over the currencies that lose
    cite: IR-1, 5.1.1
    formula: sum(max(eve_loss, 0) over currency)
  worst_loss:
    title: Loss in the worst scenario
    cite: IR-1, 5.1.1
    formula: max(scenario_loss over scenario)
  loss_to_capital:
    title: Worst loss as a share of Tier 1 capital
    cite: IR-1, 4.5.7
    note: Shown for overseas banks too, to which the limit does not apply.
    formula: worst_loss / tier1_capital
  quarter_end_to_average:
    title: Worst loss at the quarter-end as a share of the quarter's average
    cite: IR-1, footnote to 4.5
    note: It should not stay under 100% quarter after quarter.
    formula: worst_loss / average_worst_loss

  nii_loss:
    title: Earnings lost over 12 months
    cite: IR-1, 4.4.3
    method: gap_earnings_loss
    by: currency
    bands: {table: basel-bands}
    behavioural: true
    deposit_caps: {table: deposit-caps}
    leave_out: {table: outside-the-return}
    immaterial: {table: immaterial-currencies}
    shock_sizes: {table: shock-sizes}
    scenarios: {table: two-parallel-shocks}
    horizon: 12m
  basis_loss_12m:
    title: Earnings lost to basis risk over 12 months
    cite: IR-1, 4.4.4
    like: nii_loss
    scenarios:
      other_rates_up: {parallel: 1, except: {side: asset, rate_type: [fixed, managed]}}
      managed_rates_down: {parallel: -1, where: {side: asset, rate_type: managed}}
  basis_loss_6m: {title: Earnings lost to basis risk over 6 months, like: basis_loss_12m, horizon: 6m}
  basis_loss_3m: {title: Earnings lost to basis risk over 3 months, like: basis_loss_12m, horizon: 3m}
  basis_loss_1m: {title: Earnings lost to basis risk over 1 month, like: basis_loss_12m, horizon: 1m}

# --- What the report shows ---

schedules:
  scenarios:
    title: Loss of economic value and of earnings by scenario
    cite: IR-1, 4.4.3 and 5.1.1
    measures: [eve_loss, scenario_loss, nii_loss, worst_loss, tier1_capital, loss_to_capital]
    across: scenario
  basis:
    title: Earnings lost to basis risk
    cite: IR-1, 4.4.4
    measures: [basis_loss_1m, basis_loss_3m, basis_loss_6m, basis_loss_12m]
    across: scenario

# --- The returns ---

forms:
  irrbb1: {table: irrbb1}
