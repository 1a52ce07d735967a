# yaml-language-server: $schema=../schemas/policy.schema.json
# A sample for a fictional small and non-complex cooperative bank. The figures are illustrations, not advice.
#   policyengine check policies/eu-simplified.yaml fixtures/sample-eu-simplified/2026-09-30
format: 1
title: Almtal Cooperative Bank interest rate risk policy
institution:
  id: almtal-cooperative-bank
  name: Almtal Cooperative Bank
  currency: EUR
  country: AT
  profile: {trading_book: small}  # any rows in a trading book count in the outlier tests
approved: {by: board, on: 2026-05-21}
regimes: [eu-2024-simplified]
on_failed_control: block  # while a control on the data fails, no limit counts as met

assumptions:
  deposits:  # the regulation prescribes each segment's core share and term
    current accounts: {segment: retail_transactional}
    savings: {segment: retail_non_transactional}
    business accounts: {segment: non_retail}
    deposits from banks: {segment: financial}
  prepayment: {mortgages: 4%}
  early_redemption: {term deposits: 5%}
  rate_floor: {current accounts: 0%, savings: 0%, business accounts: 0%, deposits from banks: -0.5%}

limits:
  outlier: {tightens: eu-2024-simplified/outlier, at_most: 14%, warn_at: 12%}
  income: {tightens: eu-2024-simplified/earnings-outlier, at_most: 4.5%, warn_at: 4%}

roles:
  treasurer: {name: Head of Finance, email: treasury@example.org}
  alco: {name: Management Board, email: alco@example.org}
  board: {name: Supervisory Board, email: board@example.org}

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
    action: {title: Bring the exposure back within the limit, owner: treasurer, within: 30 days}
