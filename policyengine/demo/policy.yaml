# The board policy of a fictional bank. To try another limit, change it and run the check again without --ledger.
# The ledger keeps the approved versions, and takes a change only through `policyengine policy propose`.
format: 1
title: Harbour Bank interest rate risk policy
institution:
  id: harbour-bank
  name: Harbour Bank
  currency: HKD
  country: HK
  profile: {incorporation: local}
approved: {by: board, on: 2026-06-25}
regimes: [hkma]  # a family: the edition in force on each reporting date
on_failed_control: block  # while a control on the data fails, no limit counts as met

assumptions:
  deposits:
    current accounts: {segment: retail_transactional, core: 75%, maturity: 3.5y, run_off: even}
    savings: {segment: retail_non_transactional, core: 55%, maturity: 2.5y, run_off: even}
    corporate accounts: {segment: non_retail, core: 30%, maturity: 1.5y, run_off: even}
  prepayment: {fixed mortgages: 6%, personal loans: 12%}
  early_redemption: {term deposits: 8%}
  rate_floor: {current accounts: 0%, savings: 0%, corporate accounts: 0%, term deposits: 0%}

measures:
  fixed_assets:
    title: Assets fixed for over a year
    method: balance
    where: {side: asset, rate_type: fixed, repricing_term: {above: 1y}}
  prime_loans:
    title: Loans priced off the prime rate
    method: balance
    where: {side: asset, rate_type: managed}
  income_loss:
    title: Income lost in the worse parallel move
    formula: max(sum(max(nii_loss, 0) over currency) over scenario)
  simulated_loss:
    title: Income lost over 12 months, simulated with the floors on deposit rates
    method: earnings_loss
    horizon: 12m
    behavioural: true
    scenarios: {up: 200bp, down: -200bp}
  income_error:
    title: Income earned less income projected a quarter before
    method: income_backtest
    earned: income_earned

facts:
  income_earned: {title: Net interest income earned in the quarter, unit: money}
  budgeted_income: {title: Budgeted net interest income, unit: money}

limits:
  value-loss:
    title: Loss of economic value as a share of Tier 1 capital
    tightens: hkma/outlier
    at_most: 12%
    warn_at: 10%
  income-loss:
    title: Income at risk as a share of budget
    value: income_loss / budgeted_income
    at_most: 20%
    warn_at: 18%
  fixed-assets:
    title: Long fixed-rate assets as a share of all assets
    value: fixed_assets / total_assets
    at_most: 45%
    warn_at: 40%
    covers: [fixed_floating, gap, options]
  prime-loans:
    title: Prime-based loans as a share of all assets
    value: prime_loans / total_assets
    at_most: 25%
    covers: basis

roles:
  treasurer: {name: Treasurer, email: treasury@example.org}
  alco: {name: Asset and Liability Committee, email: alco@example.org}
  management: {name: Senior management, email: management@example.org}
  chief_executive: {name: Chief Executive, email: chief.executive@example.org}
  board: {name: Board of Directors, email: board@example.org}

escalation:
  - when: warning
    notify: [treasurer]
    within: 5 business days
  - when: likely_to_exceed
    notify: [alco]
    within: 5 business days
  - when: not_evaluated
    notify: [treasurer]
    within: 2 business days
  - when: breach
    notify: [alco]
    within: 2 business days
    action: {title: Bring the exposure back within the limit, owner: treasurer, within: 90 days}
  - when: breach
    after: 2 quarters
    notify: [board]
    within: 5 business days
    action: {title: Put a hedging plan to the board, owner: alco, within: 30 days}
  - when: unacknowledged
    notify: [chief_executive]
    within: 2 business days
  - when: overdue
    notify: [chief_executive]
    within: 5 business days
