# yaml-language-server: $schema=../schemas/policy.schema.json
# A sample for a fictional credit union. The figures are illustrations, not advice.
#   policyengine check policies/ncua.yaml fixtures/sample-ncua/2026-09-30
format: 1
title: Prairie Fork Credit Union interest rate risk policy
institution:
  id: prairie-fork-credit-union
  name: Prairie Fork Credit Union
  currency: USD
  country: US
approved: {by: board, on: 2026-02-24, review_by: 2027-02-24}
regimes: [ncua-2022]
on_failed_control: block  # while a control on the data fails, no limit counts as met

classes:
  non_maturity_shares: [regular shares, share drafts, money market shares]

assumptions:  # on shares, for the board's limits only: the supervisory test has its own prices
  deposits:
    regular shares: {core: 70%, maturity: 3.5y, run_off: even}
    share drafts: {core: 75%, maturity: 3y, run_off: even}
    money market shares: {core: 40%, maturity: 1.5y, run_off: even}
  prepayment: {auto loans: 15%, first mortgages: 6%}
  pass_through: {regular shares: 20%, share drafts: 5%, money market shares: 60%, credit cards: 50%}
  rate_floor: {regular shares: 0%, share drafts: 0%, money market shares: 0%, share certificates: 0%}

measures:
  net_economic_value: {title: Net economic value, method: economic_value, behavioural: true, non_interest: true}
  nev_loss:
    title: Net economic value lost
    method: value_loss
    behavioural: true
    floor: 0%
    scenarios: {table: eight-parallel-shocks}
  value_of_assets: {title: Economic value of assets, like: net_economic_value, where: {side: asset}}
  loss_on_assets: {title: Economic value of assets lost, like: nev_loss, where: {side: asset}}
  net_interest_income: {title: Net interest income over a year, method: earnings, behavioural: true, horizon: 12m}
  income_loss:
    title: Net interest income lost over a year
    like: nev_loss
    method: earnings_loss
    horizon: 12m
  maturity_gap:
    title: Principal coming in less principal going out
    method: gap
    at: maturity
    behavioural: true
    non_interest: false
    bands: [{label: Up to 3 months, up_to: 3m}, {label: 3 to 12 months, up_to: 12m}, {label: Over 1 year}]
  largest_borrowers:
    title: The largest business borrowers, with each household as one
    method: largest
    of: [household, counterparty]
    count: 3
    where: {category: business loans}
  net_worth: {title: Net worth, method: balance, where: {side: equity}}

limits:
  nev-change:
    title: Fall in net economic value
    value: nev_loss / net_economic_value
    at_most:
      scenario:
        {down_400bp: 50%, down_300bp: 40%, down_200bp: 30%, down_100bp: 15%,
         up_100bp: 15%, up_200bp: 30%, up_300bp: 40%, up_400bp: 50%}
    warn_at:
      scenario:
        {down_400bp: 45%, down_300bp: 35%, down_200bp: 25%, down_100bp: 12%,
         up_100bp: 12%, up_200bp: 25%, up_300bp: 35%, up_400bp: 45%}
  nev-floor:
    title: Net economic value as a share of assets, after the shock
    value: (net_economic_value - nev_loss) / (value_of_assets - loss_on_assets)
    at_least:
      scenario:
        {down_400bp: 5%, down_300bp: 6%, down_200bp: 7%, down_100bp: 8%,
         up_100bp: 8%, up_200bp: 7%, up_300bp: 6%, up_400bp: 5%}
  nii-change:
    title: Fall in a year's net interest income
    value: income_loss / net_interest_income
    at_most:
      scenario:
        {down_400bp: 25%, down_300bp: 20%, down_200bp: 15%, down_100bp: 10%,
         up_100bp: 10%, up_200bp: 15%, up_300bp: 20%, up_400bp: 25%}
    warn_at:
      scenario:
        {down_400bp: 20%, down_300bp: 16%, down_200bp: 12%, down_100bp: 8%,
         up_100bp: 8%, up_200bp: 12%, up_300bp: 16%, up_400bp: 20%}
  liquidity:
    title: Cumulative gap by maturity as a share of assets
    value: cumulative(maturity_gap over band) / total_assets
    at_least: -25%
  one-borrower:
    title: Business loans to one household as a share of net worth
    value: largest_borrowers / net_worth
    at_most: 15%
    warn_at: 12%

roles:
  treasurer: {name: Chief Financial Officer, email: treasury@example.org}
  alco: {name: Asset/Liability Committee, email: alco@example.org}
  board: {name: Board of Directors, email: board@example.org}

escalation:
  - when: warning
    notify: [treasurer, alco]
    within: 5 business days
  - when: not_evaluated
    notify: [treasurer]
    action: {title: Supply what is missing and check again, owner: treasurer, within: 5 business days}
  - when: breach
    notify: [alco, board]
    within: 2 business days
    action: {title: Bring the exposure back within the limit, owner: treasurer, within: 60 days}
