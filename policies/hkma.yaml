# yaml-language-server: $schema=../schemas/policy.schema.json
# A sample for a fictional bank that has its contracts. The figures are illustrations, not advice.
#   policyengine check policies/hkma.yaml fixtures/sample-hkma/2026-09-30
format: 1
title: Pearl Strait Bank interest rate risk policy
institution:
  id: pearl-strait-bank
  name: Pearl Strait Bank
  currency: HKD
  country: HK
  weekend: [Saturday, Sunday]
  profile: {incorporation: local}
approved: {by: board, on: 2026-03-26}
regimes: [hkma]  # a family: the edition in force on each reporting date
on_failed_control: block  # while a control on the data fails, no limit counts as met

assumptions:
  deposits:
    current accounts: {segment: retail_transactional, core: 70%, maturity: 3y, run_off: even}
    savings: {segment: retail_non_transactional, core: 40%, maturity: 2y, run_off: even}
    corporate accounts: {segment: non_retail, core: 25%, maturity: 1y, run_off: even}
  prepayment: {fixed mortgages: 6%, personal loans: 12%}
  early_redemption: {term deposits: 5%}
  pass_through: {current accounts: 0%, savings: 60%}
  rate_floor: {current accounts: 0%, savings: 0%, corporate accounts: 0%, term deposits: 0%}
  volatility: 0.9%

measures:
  base_income:
    title: Net interest income over 12 months
    method: earnings
    horizon: 12m
    behavioural: true
    leave_out: {table: trading-book}
  income_loss:
    title: Income lost over 12 months
    like: base_income
    method: earnings_loss
    scenarios: {up_200bp: 200bp, down_200bp: -200bp}

  rsa:
    title: Rate-sensitive assets
    method: gap
    leave_out: {table: trading-book}
    of: assets
    non_interest: false
    behavioural: true
    bands:
      - {label: Up to 3 months, up_to: 3m}
      - {label: 3 to 12 months, up_to: 12m}
      - {label: 1 to 5 years, up_to: 5y}
      - {label: Over 5 years}
  rsl: {title: Rate-sensitive liabilities, like: rsa, of: liabilities}
  gap: {title: Gap, formula: rsa - rsl}
  one_year_rsa_rsl:
    title: RSA/RSL within a year
    formula: pick(cumulative(rsa over band) / cumulative(rsl over band), band = "3 to 12 months")
  pvbp:
    title: Present value of a basis point
    method: pv01
    leave_out: {table: trading-book}
    behavioural: true
    bands: {table: basel-bands}
    by: currency

  fixed_position:
    title: Fixed-rate assets less fixed-rate funding
    method: balance
    net: true
    leave_out: {table: trading-book}
    where: {rate_type: fixed}
  option_loss: {title: Loss on options, like: eve_loss, of: options}

limits:
  value:
    tightens: hkma/outlier
    at_most: 12%
    warn_at: 10%
  currency-value:
    title: Worst loss of economic value in one currency as a share of Tier 1 capital
    value: max(eve_loss over scenario) / tier1_capital
    at_most: {currency: {HKD: 10%, USD: 5%, otherwise: 1%}}
    warn_at: {currency: {HKD: 8%, USD: 4%, otherwise: 0.8%}}

  # The next four are the kinds of limit in version 1 of IR-1.
  income:
    title: Income at risk as a share of a year's income
    note: The 8% for a rise is the example in Annex C, C1.8.
    value: income_loss / base_income
    at_most: {scenario: {up_200bp: 8%, down_200bp: 20%}}
    warn_at: {scenario: {up_200bp: 6%, down_200bp: 16%}}
  gap:
    title: Gap as a share of assets
    note: Annex B, B5.3.
    value: abs(gap) / total_assets
    at_most: {band: {1 to 5 years: 12%, Over 5 years: 8%, otherwise: 30%}}
  rsa-rsl:
    title: RSA/RSL within a year
    note: Annex B, B5.2.
    value: one_year_rsa_rsl
    at_least: 80%
    at_most: 120%
    warn_at: [85%, 115%]
  pvbp:
    title: Present value of a basis point
    note: Annex B, B6.3.
    value: abs(pvbp)
    at_most: {currency: {HKD: "HKD 2,500,000", otherwise: "HKD 1,200,000"}}

  fixed-floating:
    title: Fixed-rate assets less fixed-rate funding as a share of assets
    value: fixed_position / total_assets
    at_least: -20%
    at_most: 20%
    covers: fixed_floating
  basis:
    title: Income lost in the worse basis scenario as a share of Tier 1 capital
    value: max(sum(basis_loss_12m over currency) over scenario) / tier1_capital
    at_most: 7%
    warn_at: 6%
    changes: [{from: 2027-04-01, at_most: 6%, warn_at: 5%}]
  options:
    title: Worst loss on options as a share of Tier 1 capital
    value: max(sum(option_loss over currency) over scenario) / tier1_capital
    at_most: 2%

roles:
  treasurer: {name: Treasurer, email: treasury@example.org}
  risk: {name: Chief Risk Officer, email: risk@example.org}
  management: {name: Chief Executive, email: chief-executive@example.org}
  alco: {name: Asset and Liability Committee, email: alco@example.org}
  board: {name: Board Risk Committee, email: board@example.org}

escalation:
  - when: likely_to_exceed
    notify: [treasurer, risk]
    within: 5 business days
  - when: warning
    notify: [treasurer, risk]
    within: 2 business days
  - when: not_evaluated
    notify: [risk]
    action: {title: Supply what is missing and check again, owner: risk, within: 3 business days}
  - when: breach
    notify: [alco, risk]
    within: 1 business day
    action: {title: Bring the exposure back within the limit, owner: treasurer, within: 30 days}
  - when: breach
    limits: [value, income]
    notify: [board]
    within: 5 business days
  - when: breach
    after: 2 quarters
    notify: [board]
    action: {title: Put a plan to the Board Risk Committee, owner: alco, within: 15 business days}
  - when: unacknowledged
    notify: [management]
  - when: overdue
    notify: [board]
