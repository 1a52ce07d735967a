# yaml-language-server: $schema=../schemas/policy.schema.json
# A sample for a fictional credit union, set in 2008 when the regulation was in force. The figures are illustrations.
#   policyengine check policies/ontario.yaml fixtures/sample-ontario/2007-09-30 fixtures/sample-ontario/2008-09-30
format: 1
title: Lakeside Credit Union asset/liability management policy
institution:
  id: lakeside-credit-union
  name: Lakeside Credit Union
  currency: CAD
  country: CA-ON
  profile: {fixed_rate_business: significant}
approved: {by: board, on: 2007-06-26}
regimes: [ontario-76-95]
on_failed_control: block  # while a control on the data fails, no limit counts as met

classes:
  loans: [commercial loans, agricultural loans, personal loans, residential mortgages]
  deposits: [term deposits, demand deposits, brokered deposits]
  hedging: [hedge]
  authorised_instruments: [swap, cap, fx_forward]
  authorised_counterparties: [League]

parameters:
  likely_change: 1%
  immaterial_mismatch: 2% * total_assets

declines:
  gap-ratio: The board limits earnings at risk instead, and treats a wide gap as a warning

measures:
  asset_volume: {title: Assets, method: balance, where: {side: asset}, by: category}
  funding_volume:
    title: Funding
    method: balance
    where: {side: liability, category: {not: other liabilities}}
    by: category
  foreign_funding: {title: Funding in foreign currency, method: balance, where: {side: liability, currency: {not: CAD}}}
  target_mix:
    title: Target mix in the business plan
    formula:
      category:
        commercial loans: 9%
        agricultural loans: 0%
        personal loans: 19%
        residential mortgages: 44%
        financial investments: 21%
        other investments: 4%
        capital assets: 3%
  mix_against_plan: {title: Mix over target, formula: asset_volume / total_assets - target_mix}

  loan_yield: {title: Yield on loans, method: row_figure, of: rate, take: average, where: {class: loans}}
  deposit_cost: {title: Cost of deposits, like: loan_yield, where: {class: deposits}}

  # A contract that the board has approved as an exception has the minute's number under `board_minute`.
  loan_term:
    title: Term of a loan
    method: row_figure
    of: original_term
    by: id
    where: {class: loans, rate_type: [fixed, floating], board_minute: (blank)}
  deposit_term:
    title: Term of a deposit
    like: loan_term
    where: {class: deposits, rate_type: [fixed, floating], board_minute: (blank)}
  approved_exceptions:
    title: Contracts approved as exceptions
    method: balance
    where: {side: [asset, liability], board_minute: {not: (blank)}}

  largest_depositors:
    title: Largest depositors
    note: Pools of small accounts name no counterparty.
    method: largest
    of: counterparty
    count: 5
    where: {class: deposits, counterparty: {not: (blank)}}
  all_derivatives: {title: Notional of derivatives, method: derivative_notional}

limits:
  earnings-shock: {tightens: ontario-76-95/earnings-shock, at_most: 12bp, warn_at: 10bp}

  # The twelve kinds of Schedule 7.3. Its maxima add to exactly 100% a side, so these leave some slack.
  asset-mix:
    title: Share of assets
    value: asset_volume / total_assets
    at_most:
      category:
        commercial loans: 12%
        agricultural loans: 2%
        personal loans: 25%
        residential mortgages: 50%
        financial investments: 25%
        other investments: 7%
        capital assets: 4%
  funding-mix:
    title: Funding as a share of assets
    value: funding_volume / total_assets
    at_most: {category: {term deposits: 55%, demand deposits: 40%, brokered deposits: 10%, liquidity borrowings: 3%}}
  foreign-funding:
    title: Funding in foreign currency as a share of assets
    value: foreign_funding / total_assets
    at_most: 3%

  largest-depositor:
    title: The largest depositor's share of deposits
    value: max(largest_depositors over counterparty) / deposits
    at_most: 3%
    warn_at: 2.5%
  five-largest-depositors:
    title: The five largest depositors' share of deposits
    value: sum(largest_depositors over counterparty) / deposits
    at_most: 15%
    warn_at: 12%

  spread:
    title: Yield on loans less cost of deposits
    value: loan_yield - deposit_cost
    at_least: 2.5%
    warn_at: 2.75%

  loan-term: {title: Term of a loan without the board's approval, value: loan_term, at_most: 5y}
  deposit-term: {title: Term of a deposit without the board's approval, value: deposit_term, at_most: 5y}
  approved-exceptions:
    title: Contracts approved as exceptions as a share of assets
    value: approved_exceptions / total_assets
    at_most: 2%

  currency: {title: Unhedged foreign currency as a share of assets, value: unhedged_currency, at_most: 0.5%}
  derivatives:
    title: Notional of derivatives as a share of assets
    value: all_derivatives / total_assets
    at_most: 10%

schedules:
  plan: {title: Mix of assets against plan, measures: [asset_volume, target_mix, mix_against_plan], across: category}

roles:
  finance: {name: Chief Financial Officer, email: finance@example.org}
  management: {name: Chief Executive Officer, email: chief-executive@example.org}
  alco: {name: Asset/Liability Management Committee, email: alco@example.org}
  board: {name: Board of Directors, email: board@example.org}

# The regulation's own steps apply as well: management corrects every breach of these limits.
escalation:
  - when: likely_to_exceed
    notify: [finance]
    within: 5 business days
  - when: warning
    notify: [finance]
    within: 5 business days
  - when: not_evaluated
    notify: [finance]
    action: {title: Supply what is missing and check again, owner: finance, within: 5 business days}
  - when: breach
    together: true
    notify: [alco]
    within: 2 business days
  - when: breach
    limits: [loan-term, deposit-term]
    together: true
    notify: [board]
    action: {title: Approve each contract as an exception or have it rewritten, owner: board, within: 45 days}
  - when: breach
    after: 2 quarters
    together: true
    notify: [board]
    within: 5 business days
  - when: unacknowledged
    notify: [management]
    within: 2 business days
  - when: overdue
    notify: [board]
