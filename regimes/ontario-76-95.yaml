# yaml-language-server: $schema=../schemas/regime.schema.json
format: 1
id: ontario-76-95
title: Ontario Regulation 76/95
regulator: Deposit Insurance Corporation of Ontario
publication: DICO Reference Manual, chapter 7
replaced_on: 2009-10-01  # from other sources than the manual
replaced_by: Ontario Regulation 237/09

# --- What the rules ask ---

limits:
  earnings-shock:
    title: Earnings at risk as a share of assets
    cite: Ontario Regulation 76/95, s. 78(2)
    force: binding
    value: earnings_at_risk / total_assets
    at_most: 15bp
    remedies:
      - title: Price and promote shorter or variable-rate loans, and longer deposits
        when: pick(earnings_loss, scenario = parallel_up) > 0
        cite: DICO Reference Manual, 7502
      - title: Ration new fixed-rate loans, sell some fixed-rate mortgages, or keep investments short
        when: pick(earnings_loss, scenario = parallel_up) > 0
        cite: DICO Reference Manual, 7502
      - title: Hedge with a swap that pays a fixed rate
        when: pick(earnings_loss, scenario = parallel_up) > 0
        cite: DICO Reference Manual, 7502
      - title: Price and promote fixed-rate mortgages, and shorter deposits
        when: pick(earnings_loss, scenario = parallel_down) > 0
        cite: DICO Reference Manual, 7502
      - title: Ration new variable-rate loans, or invest spare liquidity for longer
        when: pick(earnings_loss, scenario = parallel_down) > 0
        cite: DICO Reference Manual, 7502
      - title: Hedge with a swap that receives a fixed rate
        when: pick(earnings_loss, scenario = parallel_down) > 0
        cite: DICO Reference Manual, 7502
  gap-ratio:
    title: Gap ratio
    cite: DICO Reference Manual, 7404
    force: recommendation
    value: gap_ratio
    only_where: (assets != 0 or liabilities != 0) and abs(gap) >= immaterial_mismatch
    at_most: 30%
    remedies:
      - {title: Steer deposits into this band and loans out of it, when: gap > 0, cite: "DICO Reference Manual, 7502"}
      - {title: Steer loans into this band and deposits out of it, when: gap < 0, cite: "DICO Reference Manual, 7502"}
  hedging-only:
    title: Notional of derivatives that are not hedges
    cite: Ontario Regulation 76/95, s. 66
    force: binding
    value: not_hedging
    at_most: 0
    remedies:
      - {title: Unwind the derivative or offset it with another, cite: "DICO Reference Manual, 7210"}
  authorised-instruments:
    title: Notional of derivatives that the policy does not authorise
    cite: DICO Reference Manual, 7210
    force: recommendation
    value: other_instruments
    at_most: 0
  authorised-counterparties:
    title: Notional of derivatives with anyone but the league or an approved broker
    cite: DICO Reference Manual, 7210
    force: expectation
    value: other_counterparties
    at_most: 0
  written-options:
    title: Notional of written options
    cite: DICO Reference Manual, 7210
    force: recommendation
    value: written_options
    at_most: 0

requirements:
  board-rate-risk-limit:
    title: A board limit on interest rate risk
    cite: Ontario Regulation 76/95, s. 78(1)
    force: binding
    any_of: [earnings, value, gap]
  board-mix-limit:
    title: A board limit on the mix of the balance sheet
    cite: DICO Reference Manual, 7202
    force: recommendation
    any_of: mix
  board-pricing-limit:
    title: A board limit on the pricing of loans or deposits
    cite: DICO Reference Manual, 7205
    force: recommendation
    any_of: pricing
  board-term-limit:
    title: A board limit on the terms of loans or deposits
    cite: DICO Reference Manual, 7206
    force: recommendation
    any_of: terms
  board-currency-limit:
    title: A board limit on unhedged foreign currency
    cite: DICO Reference Manual, 7209
    force: recommendation
    any_of: currency
  board-derivatives-limit:
    title: A board limit that forbids or bounds derivatives
    cite: DICO Reference Manual, 7210
    force: recommendation
    any_of: derivatives

escalation:
  - when: breach
    limits: [earnings-shock, board]
    cite: Ontario Regulation 76/95, s. 79(1); DICO Reference Manual, 7207
    notify: [management]
    action: {title: Take timely steps to bring the exposure back within the limit, owner: management}
  - when: breach
    after: 2 quarters  # we read "consecutive quarters" as quarter-ends
    limits: [earnings-shock]
    cite: Ontario Regulation 76/95, s. 79(2)
    notify: [superintendent, deposit_insurer]
    action: {title: Submit the board's plan for returning within the limit, owner: board}

duties:
  board-report:
    title: Report to the board, with management's opinion on compliance with its policy
    cite: Ontario Regulation 76/95, ss. 78(4) and 80; DICO Reference Manual, 7100 and 7400
    every: quarter
    within: 1 month
    note: The text sets no deadline. This one is our choice.
    owner: management
  measurement:
    title: Measure interest rate risk
    cite: DICO Reference Manual, 7207
    every: quarter
    owner: management
  monthly-measurement:
    title: Measure interest rate risk monthly or weekly, as is advised for significant fixed-rate business
    cite: DICO Reference Manual, 7207
    applies_to: {fixed_rate_business: significant}
    every: month
    owner: management
  expert-advice:
    title: Take expert advice before entering into any derivative
    cite: DICO Reference Manual, 7210
    owner: management
  hedge-declaration:
    title: At the next board meeting, declare each new derivative a hedge or have it unwound
    cite: DICO Reference Manual, 7210
    owner: board
  derivative-valuation:
    title: Value the derivatives, if they are material
    cite: DICO Reference Manual, 7210
    note: Section 7405 says yearly. We take the stricter.
    every: quarter
    owner: management
  gap-return:
    title: Submit the gap schedule in the Annual Member Institution Return
    cite: DICO Reference Manual, 7404
    every: year
    within: 3 months
    note: The text sets no deadline. This one is our choice.
    owner: management

roles:
  board: {name: Board of Directors}
  management: {name: Management}
  superintendent: {name: Superintendent of Financial Services, outside: true}
  deposit_insurer: {name: Deposit Insurance Corporation of Ontario, outside: true}

# --- What an institution supplies ---

profile:
  fixed_rate_business:
    title: Significant where fixed-rate loans or deposits are over 10% of assets
    cite: DICO Reference Manual, 7207
    one_of: [significant, minor]
    default: significant

classes:
  loans: The categories that are loans
  deposits: The categories that are deposits
  hedging: The words in a derivative's `purpose` that mean a hedge, if not "hedge" and "hedging"
  authorised_instruments: The derivatives that the policy allows
  authorised_counterparties: The league and the approved brokers

parameters:
  likely_change:
    title: The likely change in rates
    cite: Ontario Regulation 76/95, s. 78(3)
    default: 1%
  immaterial_mismatch:
    title: The size below which a band's mismatch is immaterial
    cite: DICO Reference Manual, 7404
    default: 0% * total_assets

facts:  # for the board's report only
  planned_loans: {title: Loans in the business plan, unit: money}
  planned_deposits: {title: Deposits in the business plan, unit: money}
  cash_inflows: {title: Operating cash inflows in the quarter, unit: money}
  cash_outflows: {title: Operating cash outflows in the quarter, unit: money}
  planned_net_cash_flow: {title: Net operating cash flow planned for the quarter, unit: money}
  net_interest_income: {title: Net interest and investment income of the last 12 months, unit: money}
  loan_costs: {title: Loan costs of the last 12 months, unit: money}
  planned_margin: {title: Financial margin in the business plan, unit: ratio}

# --- How the figures are worked out ---

measures:
  # Interest rate risk
  assets:
    title: Assets that reprice
    cite: DICO Reference Manual, Schedule 7.9
    note: The bands are the credit union's own. Those for positions are our choice.
    method: gap
    of: assets
    default_bands: {table: quarters-then-years}
  liabilities:
    title: Liabilities and equity that reprice
    like: assets
    of: liabilities
  gap:
    title: Gap
    formula: assets - liabilities
  matched:
    title: "% matched"
    cite: DICO Reference Manual, Schedule 7.9
    formula: 100% - gap_ratio
  gap_ratio:
    title: Gap ratio
    cite: DICO Reference Manual, 7404
    formula: abs(gap) / max(assets, liabilities)
  earnings_loss:
    title: Earnings lost over 12 months
    cite: DICO Reference Manual, Schedule 7.10
    method: gap_earnings_loss
    horizon: 12m
    default_bands: {table: quarters-then-years}
    scenarios: {parallel_up: likely_change, parallel_down: -likely_change}
  earnings_at_risk:
    title: Earnings at risk
    formula: max(earnings_loss over scenario)

  # Derivatives
  derivatives:
    title: Derivatives held
    cite: DICO Reference Manual, Schedule 7.6, Part VII
    method: derivative_notional
    by: [instrument, purpose]
  outside_hedging_class:
    title: Derivatives whose purpose the policy does not call hedging
    method: derivative_notional
    where: {purpose: {not_in_class: hedging}}
  not_called_hedges:
    title: Derivatives whose purpose is neither hedge nor hedging
    method: derivative_notional
    where: {purpose: {not: [hedge, hedging]}}
  not_hedging:
    title: Derivatives that are not hedges
    formula: otherwise(outside_hedging_class, not_called_hedges)
  other_instruments:
    title: Derivatives of other kinds
    method: derivative_notional
    where: {instrument: {not_in_class: authorised_instruments}}
  other_counterparties:
    title: Derivatives with other counterparties
    method: derivative_notional
    where: {counterparty: {not_in_class: authorised_counterparties}}
  written_options: {title: Written options, method: derivative_notional, where: {option: sold}}

  # For the board's report
  volume:
    title: Volume
    cite: DICO Reference Manual, 7401
    method: balance
    where: {side: [asset, liability]}
    by: [side, category]
  mix: {title: Share of assets, cite: "DICO Reference Manual, 7401", formula: volume / total_assets}
  average_rate:
    title: Yield or cost
    cite: DICO Reference Manual, 7401
    method: row_figure
    of: rate
    take: average
    where: {side: [asset, liability]}
    by: [side, category]
  growth: {title: Growth in a year, cite: "DICO Reference Manual, 7402", formula: "volume / previous(volume, 1y) - 1"}
  equity: {title: Capital, method: balance, where: {side: equity}}
  equity_growth:
    title: Growth of capital in a year
    cite: DICO Reference Manual, 7400
    formula: equity / previous(equity, 1y) - 1
  loans: {title: Loans, method: balance, where: {side: asset, class: loans}}
  deposits: {title: Deposits, method: balance, where: {side: liability, class: deposits}}
  loans_against_plan:
    title: Loans against plan
    cite: DICO Reference Manual, 7402
    formula: loans / planned_loans - 1
  deposits_against_plan:
    title: Deposits against plan
    cite: DICO Reference Manual, 7402
    formula: deposits / planned_deposits - 1
  cash_flow_against_plan:
    title: Net operating cash flow over plan
    cite: DICO Reference Manual, Schedule 7.6, Part III
    formula: cash_inflows - cash_outflows - planned_net_cash_flow
  average_assets:
    title: Average assets
    note: Taking the mean of today's and those of a year before is our choice.
    formula: (total_assets + previous(total_assets, 1y)) / 2
  financial_margin:
    title: Financial margin
    cite: DICO Reference Manual, Schedule 7.7
    formula: (net_interest_income - loan_costs) / average_assets
  margin_against_plan:
    title: Financial margin over plan
    cite: DICO Reference Manual, 7403
    formula: financial_margin - planned_margin
  deposits_by_currency: {title: Deposits by currency, like: deposits, by: currency}
  open_position: {title: Open position in each foreign currency, method: currency_position}
  unhedged_currency:
    title: Unhedged foreign currency as a share of assets
    cite: DICO Reference Manual, Schedule 7.6, Part VI
    formula: sum(abs(open_position) over currency) / total_assets
  fixed_rate_balance:
    title: Fixed-rate balances
    method: balance
    where: {side: [asset, liability], rate_type: fixed}
    by: side
  fixed_rate_share:
    title: Fixed-rate balances as a share of assets
    cite: DICO Reference Manual, 7207
    formula: fixed_rate_balance / total_assets

# --- What the report shows ---

schedules:
  matching:
    title: Asset/liability matching report
    cite: DICO Reference Manual, Schedule 7.9
    measures: [assets, liabilities, gap, matched, gap_ratio]
    across: band
  shock-test:
    title: Earnings impact test
    cite: DICO Reference Manual, Schedule 7.10
    measures: [assets, liabilities, gap, earnings_loss, earnings_at_risk, total_assets]
    across: band
  mix:
    title: Mix, yields and growth
    cite: DICO Reference Manual, Schedule 7.6, Parts I and II
    measures: [volume, mix, average_rate, growth]
  plan:
    title: Growth, cash flow and margin against plan
    cite: DICO Reference Manual, Schedule 7.6, Parts II to IV
    measures:
      [loans_against_plan, deposits_against_plan, equity_growth, cash_flow_against_plan, financial_margin,
       margin_against_plan]
  currency:
    title: Foreign currency risk
    cite: DICO Reference Manual, Schedule 7.6, Part VI
    measures: [deposits_by_currency, open_position, unhedged_currency]
    across: currency
  derivatives:
    title: Use of derivatives
    cite: DICO Reference Manual, Schedule 7.6, Part VII
    measures: derivatives

# --- The returns ---

forms:
  gap-schedule:
    title: Asset/liability matching (gap) report
    cite: DICO Reference Manual, Schedule 7.9
    layout_seen: true
    note: The codes are ours. Derivatives' legs count with the side that they resemble.
    scale: thousands
    negatives: brackets
    measures:
      asset_items: {like: assets, by: category, where: {side: [asset, receive]}}
      liability_items: {like: liabilities, by: category, where: {side: [liability, equity, pay]}}
    columns:
      a: {for_each: band}
      b: {title: Total, sum_over: band}
    rows:
      1: {for_each: category, value: asset_items}
      2: {title: Total assets, total: true, value: assets}
      3: {for_each: category, value: liability_items}
      4: {title: Total liabilities and equity, total: true, value: liabilities}
      5: {title: Mismatch (gap), total: true, value: gap, only: a}
      6: {title: "% matched", value: matched if assets != 0 or liabilities != 0 else 100%, only: a, decimals: 0}
      7: {title: Gap ratio, value: gap_ratio if assets != 0 or liabilities != 0 else 0%, only: a, decimals: 0}
  shock-test:
    title: Earnings impact test (shock test)
    cite: DICO Reference Manual, Schedule 7.10
    layout_seen: true
    note: Rows A to D have the schedule's codes, and the other codes are ours. A fall in earnings is in brackets.
    scale: thousands
    negatives: brackets
    measures:
      years_left: {like: earnings_loss, method: band_figure, of: time_to_horizon}
    columns:
      a: {for_each: band}
      b: {title: Total, sum_over: band}
    rows:
      A: {title: Assets, value: assets}
      B: {title: Liabilities and equity, value: liabilities}
      C: {title: Gap (A − B), total: true, value: gap, only: a}
      D: {title: Weight, value: years_left, only: a, decimals: 3}
      E: {title: Weighted gap (C × D), total: true, value: gap * (years_left / 1y)}
      F: {title: Likely change in rates, value: likely_change, only: b}
      G: {title: Change in earnings if rates rise by F, value: "-pick(earnings_loss, scenario = parallel_up)", only: b}
      H: {title: Total assets, value: total_assets, only: b}
      I:
        title: Exposure, in basis points of total assets
        total: true
        value: -pick(earnings_loss, scenario = parallel_up) / total_assets
        only: b
        ratios_as: basis_points
        decimals: 1
