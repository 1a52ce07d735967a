# yaml-language-server: $schema=../schemas/regime.schema.json
format: 1
id: eu-2024
title: EU supervisory outlier tests, 2024
regulator: European Commission and European Banking Authority
publication: Commission Delegated Regulation (EU) 2024/856
family: eu
in_force_from: 2024-05-14
corrections: >-
  Since release 0.1.0, prepayment and early redemption follow the scenario, a small trading book can be counted, and
  gains in Danish kroner count at up to 80%.
# Articles 1 to 5 and the shock sizes agree with public copies of the regulation, and the multipliers and bands with one
# of Regulation 2024/857. The guidelines' five years and the return's number are from secondary sources.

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

duties:
  non-performing-exposures:
    title: Include non-performing exposures if their ratio is 2% or more, net of provisions and by expected cash flows
    cite: Delegated Regulation (EU) 2024/856, Article 3(4)
    owner: management
  pension-positions:
    title: Include pension obligations and plan assets, unless another measure captures their interest rate risk
    cite: Delegated Regulation (EU) 2024/856, Article 3(2)(d)
    owner: management
  outlier-return:
    title: Submit the outlier tests in the return J 01.00
    cite: Implementing Regulation (EU) 2024/3117, and its Article 3 for the dates
    every: quarter
    within: 42 days  # 12 May, 11 August, 11 November and 11 February
    owner: management

roles:
  management: {name: Senior management}

# --- What an institution supplies ---

profile:
  trading_book:
    title: Treatment of the trading book
    cite: Regulation 2024/856, Article 3(2)(b)
    ask: If you have a trading book, where is its interest rate risk measured?
    one_of: [small, measured_elsewhere]
    answers:
      small: It is a small trading book, and counts in the outlier tests
      measured_elsewhere: Another risk measure captures it

# Article 3(2) has behaviour follow the scenario, and leaves the figures to the institution. `otherwise` is for a board's
# own scenarios, in a measure that is `like` one of these.
parameters:
  prepayment_multiplier:
    title: What each scenario does to the rate of prepayment
    cite: Regulation 2024/857, Article 9
    default:
      scenario:
        {parallel_up: 0.8, parallel_down: 1.2, steepener: 0.8, flattener: 1.2, short_up: 0.8, short_down: 1.2, otherwise: 1}
  early_redemption_multiplier:
    title: What each scenario does to the early redemption of term deposits
    cite: Regulation 2024/857, Article 10
    default:
      scenario:
        {parallel_up: 1.2, parallel_down: 0.8, steepener: 0.8, flattener: 1.2, short_up: 1.2, short_down: 0.8, otherwise: 1}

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
  rows-left-out: {table: trading-book, unless_any: {trading_book: small}}
  in_narrow_band: {currency: {DKK: 1, otherwise: 0}}                  # Article 3(8): ERM II, with a band under 15%
  in_euros: {currency: {EUR: 1, otherwise: 0}}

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
    note: The bands, and the rise in options' volatility, are those of Regulation 2024/857.
    method: value_loss
    by: currency
    bands: {table: basel-bands}
    behavioural: true
    deposit_caps: {table: deposit-caps}
    leave_out: {table: rows-left-out}
    immaterial: {table: immaterial-currencies}
    shock_sizes: {table: shock-sizes}
    floor: {table: floor}
    scenarios: {table: six-shocks}
    prepayment_multiplier: prepayment_multiplier
    early_redemption_multiplier: early_redemption_multiplier
    volatility_multiplier: 1.25
  scenario_loss:
    title: Loss of economic value, less the gains that count
    cite: Regulation 2024/856, Article 3(8)
    formula: sum(max(eve_loss, 0) + 50% * min(eve_loss, 0) over currency) - narrow_band_relief
  worst_loss:
    title: Loss of economic value in the worst scenario
    formula: max(scenario_loss over scenario)

  nii_loss:
    title: Net interest income lost over one year
    cite: Regulation 2024/856, Articles 4 and 5
    method: earnings_loss
    by: currency
    bands: {table: basel-bands}
    behavioural: true
    deposit_caps: {table: deposit-caps}
    leave_out: {table: rows-left-out}
    immaterial: {table: immaterial-currencies}
    shock_sizes: {table: shock-sizes}
    floor: {table: floor}
    scenarios: {table: two-parallel-shocks}
    prepayment_multiplier: prepayment_multiplier
    early_redemption_multiplier: early_redemption_multiplier
    horizon: 12m
    balance_sheet: constant
    gap_fallback: true  # with only a gap schedule there is nothing to simulate
  scenario_nii_loss:
    title: Income lost, less the gains that count
    cite: Regulation 2024/856, Articles 3(8) and 4(1)
    formula: sum(max(nii_loss, 0) + 50% * min(nii_loss, 0) over currency) - narrow_band_nii_relief
  worst_nii_loss:
    title: Income lost in the worse scenario
    formula: max(scenario_nii_loss over scenario)

  # Article 3(8): a gain in a narrow-band ERM II currency counts at 80%, up to the greater of the loss in euros and half
  # of that gain. We read it as leaving gains in euros at half, which is the stricter reading.
  narrow_band_gain:
    title: Gain in economic value in narrow-band ERM II currencies
    formula: sum(in_narrow_band * max(-eve_loss, 0) over currency)
  narrow_band_relief:
    title: Part of the narrow-band gain in value that counts beyond its first half
    cite: Regulation 2024/856, Article 3(8)
    formula: >-
      min(80% * narrow_band_gain, max(sum(in_euros * max(eve_loss, 0) over currency), 50% * narrow_band_gain))
      - 50% * narrow_band_gain
  narrow_band_nii_gain:
    title: Gain in income in narrow-band ERM II currencies
    formula: sum(in_narrow_band * max(-nii_loss, 0) over currency)
  narrow_band_nii_relief:
    title: Part of the narrow-band gain in income that counts beyond its first half
    cite: Regulation 2024/856, Articles 3(8) and 4(1)
    formula: >-
      min(80% * narrow_band_nii_gain, max(sum(in_euros * max(nii_loss, 0) over currency), 50% * narrow_band_nii_gain))
      - 50% * narrow_band_nii_gain

# --- What the report shows ---

schedules:
  scenarios:
    title: The two outlier tests by scenario
    cite: Regulation 2024/856
    measures: [eve_loss, scenario_loss, nii_loss, scenario_nii_loss, worst_loss, worst_nii_loss, tier1_capital]
    across: scenario

# --- The returns ---

forms:
  irrbb1: {table: irrbb1-two-outlier-tests}
