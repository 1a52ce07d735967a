# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1
extends: basel-2016  # the test and its caps are the same, and HKD has the same shock sizes as EUR
drops: [Rates fall with no floor]

defaults:
  currency: HKD

cases:
  A loss over 15% makes an outlier:
    expect:
      findings: {outlier: breach}
      notices: {outlier: management}
      actions: {outlier: management}

  An overseas bank is not tested, but its loss is shown:
    profile: {incorporation: overseas}
    reported: {worst_loss: 151}
    expect:
      findings: {outlier: not_applicable}
      measures: {loss_to_capital: 15.1%}

  Rates fall no lower than -2%:
    note: From -1% to -2%, the liability loses 1,000 x (exp(0.02 x 4.5) - exp(0.01 x 4.5)).
    gap: |
      side,category,band,amount
      liability,Bonds,4-5 years,1000
    curves: |
      tenor,HKD
      1y,-1
      10y,-1
    expect:
      measures: {eve_loss: [{scenario: parallel_down, value: 48.15}]}

  A small currency with no curve is left out:
    gap: |
      side,category,currency,band,amount
      asset,Loans,USD,4-5 years,1000
      asset,Loans,JPY,4-5 years,50
    expect:
      findings: {outlier: {status: within, value: 7.52%}}
      notes: JPY is left out

  A currency at 5% must have a curve:
    gap: |
      side,category,currency,band,amount
      asset,Loans,USD,4-5 years,950
      asset,Loans,JPY,4-5 years,50
    expect: {findings: {outlier: not_evaluated}}

  The quarter-end is compared with the quarter's average:
    facts: {average_worst_loss: 125}
    reported: {worst_loss: 100}
    expect: {measures: {quarter_end_to_average: 80%}}

  Basis risk is reported over four horizons:
    note: >-
      When other rates rise by 200bp, the deposits cost 600 x 2% x (horizon - 0.0028) more. When managed rates fall, the
      loans earn 1,000 x 2% x (horizon - 0.0028) less.
    positions: |
      id,side,category,currency,balance,rate,rate_type
      A1,asset,prime loans,USD,1000,5,managed
      D1,liability,savings,USD,600,1,managed
    expect:
      measures:
        basis_loss_1m: [{scenario: other_rates_up, value: 0.9664}, {scenario: managed_rates_down, value: 1.6107}]
        basis_loss_3m: [{scenario: other_rates_up, value: 2.9664}, {scenario: managed_rates_down, value: 4.944}]
        basis_loss_6m: [{scenario: other_rates_up, value: 5.9664}, {scenario: managed_rates_down, value: 9.944}]
        basis_loss_12m: [{scenario: other_rates_up, value: 11.9664}, {scenario: managed_rates_down, value: 19.944}]

  A policy with no limits of its own gets warnings:
    expect:
      findings:
        board-value-limit: warning
        board-earnings-limit: warning
        limits-approved: warning
        board-funding-limit: warning
        board-basis-limit: warning
        board-gap-limit: warning
        board-option-limit: warning
        board-scenario-limit: warning
        escalation-path: warning

  Minor risks need no limit:
    profile: {gap_risk: minor, option_risk: minor}
    expect: {findings: {board-gap-limit: not_applicable, board-option-limit: not_applicable}}

  A policy with each kind of limit meets every requirement:
    policy:
      approved: {by: board, on: 2025-06-26}
      measures:
        fixed_gap: {method: gap, where: {rate_type: fixed}}
      limits:
        value: {tightens: outlier, at_most: 12%}
        earnings: {value: nii_loss / tier1_capital, at_most: 5%}
        basis: {value: basis_loss_12m / tier1_capital, at_most: 5%}
        fixed: {value: abs(fixed_gap) / total_assets, at_most: 20%}
      escalation: [{when: breach, notify: [board]}, {when: likely_to_exceed, notify: [management]}]
    expect:
      findings:
        board-value-limit: within
        board-earnings-limit: within
        limits-approved: within
        board-funding-limit: within
        board-basis-limit: within
        board-gap-limit: within
        board-option-limit: within
        board-scenario-limit: within
        escalation-path: within
