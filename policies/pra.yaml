# yaml-language-server: $schema=../schemas/policy.schema.json
# A sample for a fictional building society. The figures are illustrations, not advice.
#   policyengine check policies/pra.yaml fixtures/sample-pra/2026-09-30
format: 1
title: Wendle Vale Building Society interest rate risk policy
institution:
  id: wendle-vale-building-society
  name: Wendle Vale Building Society
  currency: GBP
  country: GB
approved: {by: board, on: 2026-03-26}
regimes: [pra-2022]
on_failed_control: block  # while a control on the data fails, no limit counts as met

assumptions:
  deposits:
    easy access savings: {core: 45%, maturity: 2y, run_off: even}
  prepayment: {fixed mortgages: 5%}

measures:
  index_position:
    title: Net floating-rate position by index
    method: balance
    net: true
    where: {rate_type: floating}
    by: index

limits:
  outlier: {tightens: pra-2022/outlier, at_most: 13%, warn_at: 11%}
  income:
    title: Worst loss of a year's income as a share of Tier 1 capital
    value: max(sum(nii_loss over currency) over scenario) / tier1_capital
    at_most: 7%
    warn_at: 6%
  basis:
    title: Net position on one index as a share of assets
    value: abs(index_position) / total_assets
    at_most: 30%
    covers: basis

roles:
  treasurer: {name: Finance Director, email: treasury@example.org}
  alco: {name: Assets and Liabilities Committee, email: alco@example.org}
  board: {name: Board Risk Committee, email: board@example.org}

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
