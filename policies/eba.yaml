# yaml-language-server: $schema=../schemas/policy.schema.json
# A sample for a fictional bank that has its contracts. The figures are illustrations, not advice.
# It holds every kind of limit that the guidelines of 2015 ask for, and works under each edition of the family.
#   policyengine check policies/eba.yaml fixtures/sample-eba/2026-09-30
format: 1
title: Lindenau Savings Bank interest rate risk policy
institution:
  id: lindenau-savings-bank
  name: Lindenau Savings Bank
  currency: EUR
  country: DE
  profile: {trading_book: small}  # any rows in a trading book count in the outlier tests
approved: {by: board, on: 2026-04-23}
regimes: [eu]
on_failed_control: block  # while a control on the data fails, no limit counts as met

assumptions:
  deposits:
    current accounts: {core: 75%, maturity: 4y, run_off: even}
    savings: {core: 60%, maturity: 3y, run_off: even}
  prepayment: {mortgages: 4%}
  pass_through: {current accounts: 10%, savings: 55%}
  rate_floor: {current accounts: 0%, savings: 0%, term deposits: 0%}
  equity_term: 5y

facts:
  tier1_capital: {title: Tier 1 capital, unit: money}

measures:
  equity_value:
    title: Economic value of equity
    method: economic_value
    leave_out: {table: trading-book}
    behavioural: true
    non_interest: true
    bands: {table: basel-bands}
  asset_value: {title: Economic value of assets, like: equity_value, where: {side: asset}}
  shock_loss:
    title: Loss of economic value
    method: value_loss
    leave_out: {table: trading-book}
    behavioural: true
    bands: {table: basel-bands}
    scenarios: {up_100bp: 100bp, down_100bp: -100bp, up_200bp: 200bp, down_200bp: -200bp, up_300bp: 300bp}
  severe_loss: {title: Loss of economic value under 400bp, like: shock_loss, scenarios: {up_400bp: 400bp}}
  severe_asset_loss: {title: Loss on assets under 400bp, like: severe_loss, where: {side: asset}}
  severe_value_ratio:
    title: Value of equity over value of assets, after 400bp
    formula: (equity_value - severe_loss) / (asset_value - severe_asset_loss)
  bond_loss: {title: Loss on bonds, like: shock_loss, where: {category: bonds}, scenarios: {up_200bp: 200bp}}
  flight_loss:
    title: Loss of economic value if depositors leave and borrowers stay
    like: shock_loss
    scenarios:
      flight:
        shift: 200bp
        assumptions:
          deposits:
            current accounts: {core: 70%, maturity: 3.5y, run_off: even}
            savings: {core: 50%, maturity: 2.5y, run_off: even}
          prepayment: {mortgages: 3%}
  key_rate_pv01:
    title: PV01 by tenor
    method: pv01
    leave_out: {table: trading-book}
    behavioural: true
    bands: {table: basel-bands}
    tenors: [1y, 5y, 10y, 20y]
  equity_duration:
    title: Duration of equity
    method: duration
    leave_out: {table: trading-book}
    behavioural: true
    bands: {table: basel-bands}
  index_position:
    title: Net floating-rate position by index
    method: balance
    net: true
    leave_out: {table: trading-book}
    where: {rate_type: floating}
    by: index

limits:
  outlier:
    tightens: eu/outlier
    at_most: 14%
    warn_at: 12%
    changes: [{from: 2028-01-01, at_most: 13%, warn_at: 11%}]
  value-by-shock:
    title: Loss of economic value as a share of the value of equity
    value: shock_loss / equity_value
    at_most: {scenario: {up_100bp: 7%, down_100bp: 7%, up_200bp: 13%, down_200bp: 13%, up_300bp: 18%}}
    warn_at: {scenario: {up_100bp: 6%, down_100bp: 6%, up_200bp: 11%, down_200bp: 11%, up_300bp: 16%}}
  severe-shock:
    title: Loss under 400bp as a share of the value of equity
    note: A breach only when the loss is over 20% and the value ratio after it is under 5%.
    value: severe_loss / equity_value
    at_most: 20%
    unless: severe_value_ratio >= 5%
  bonds:
    title: Loss on the bond portfolio under 200bp as a share of Tier 1 capital
    value: bond_loss / tier1_capital
    at_most: 12%
    warn_at: 10%
  duration:
    title: Duration of equity
    value: equity_duration
    at_least: 0y
    at_most: 7y
    warn_at: [1y, 6y]
  income:
    title: Worst loss of a year's income as a share of Tier 1 capital
    value: max(sum(max(nii_loss, 0) over currency) over scenario) / tier1_capital
    at_most: 4%
    warn_at: 3%
  yield-curve:
    title: PV01 at one tenor
    value: abs(key_rate_pv01)
    at_most: EUR 250,000
  basis:
    title: Net position on one index as a share of assets
    value: abs(index_position) / total_assets
    at_most: 30%
    covers: basis
  behaviour:
    title: Loss of economic value if behaviour turns, as a share of Tier 1 capital
    value: flight_loss / tier1_capital
    at_most: 35%

duties:
  assumption-review: {title: Test the deposit and prepayment assumptions against experience, every: year, owner: risk}
  risk-report: {title: Report to the Supervisory Board, every: quarter, within: 30 days, owner: risk}

roles:
  treasurer: {name: Head of Treasury, email: treasury@example.org}
  risk: {name: Head of Risk Control, email: risk@example.org}
  alco: {name: Asset and Liability Committee, email: alco@example.org}
  management: {name: Management Board, email: management-board@example.org}
  board: {name: Supervisory Board, email: supervisory-board@example.org}

escalation:
  - when: likely_to_exceed
    notify: [treasurer, risk]
    within: 5 business days
  - when: warning
    notify: [treasurer, risk]
    within: 3 business days
  - when: warning
    after: 2 quarters
    notify: [alco]
    action: {title: Decide whether to hedge or to ask for a new limit, owner: alco, within: 30 days}
  - when: not_evaluated
    notify: [risk]
    action: {title: Supply what is missing and check again, owner: risk, within: 3 business days}
  - when: breach
    notify: [alco, management]
    within: 1 business day
    action: {title: Bring the exposure back within the limit, owner: treasurer, within: 20 business days}
  - when: breach
    limits: [eu/outlier]
    notify: [board]
    action: {title: Prepare a plan to discuss with the supervisor, owner: management, within: 10 business days}
  - when: unacknowledged
    notify: [management]
    within: 2 business days
  - when: overdue
    notify: [board]
