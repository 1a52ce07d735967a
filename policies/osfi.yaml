# yaml-language-server: $schema=../schemas/policy.schema.json
# A sample for a fictional Canadian bank with some business in US dollars. The figures are illustrations, not advice.
#   policyengine check policies/osfi.yaml fixtures/sample-osfi/2026-11-30
format: 1
title: Kettle River Bank interest rate risk policy
institution:
  id: kettle-river-bank
  name: Kettle River Bank
  currency: CAD
  country: CA
  year_end: October
approved: {by: board, on: 2026-10-22}
regimes: [osfi-2027]
on_failed_control: block  # while a control on the data fails, no limit counts as met

assumptions:
  deposits:
    chequing accounts: {segment: retail_transactional, core: 80%, maturity: 4y, run_off: even}
    savings accounts: {segment: retail_non_transactional, core: 55%, maturity: 3y, run_off: even}
    business accounts: {segment: non_retail, core: 40%, maturity: 2y, run_off: even}
  prepayment: {fixed mortgages: 8%}

limits:
  outlier: {tightens: osfi-2027/outlier, at_most: 13%, warn_at: 11%}
  currency-value:
    title: Worst loss of economic value in one currency, as a share of Tier 1 capital
    value: max(eve_loss over scenario) / tier1_capital
    at_most: {currency: {CAD: 12%, otherwise: 3%}}
  income:
    title: Worst loss of a year's income as a share of Tier 1 capital
    value: max(sum(max(nii_loss, 0) over currency) over scenario) / tier1_capital
    at_most: 5%
    warn_at: 4%

roles:
  treasurer: {name: Treasurer, email: treasury@example.org}
  alco: {name: Asset and Liability Committee, email: alco@example.org}
  board: {name: Risk Committee of the Board, email: board@example.org}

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
    action: {title: Bring the exposure back within the limit, owner: treasurer, within: 20 business days}
