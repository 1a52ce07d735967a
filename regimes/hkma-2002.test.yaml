# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1

defaults:
  as_of: 2015-09-30
  currency: HKD
  scale: millions
  facts: {capital_base: 1000}
  fx: already_converted
  curves: |
    tenor,HKD,USD
    1y,3,3
    10y,3,3

cases:
  A loss under 20% of the capital base is within:
    reported: {worst_loss: 199}
    expect: {findings: {outlier: within}}

  A loss of exactly 20% is within:
    reported: {worst_loss: 200}
    expect: {findings: {outlier: {status: within, value: 20%}}}

  A loss over 20% makes an outlier:
    reported: {worst_loss: 201}
    expect:
      findings: {outlier: breach}
      actions: {outlier: management}

  An overseas bank is not tested, but its loss is shown:
    profile: {incorporation: overseas}
    reported: {worst_loss: 201}
    expect:
      findings: {outlier: not_applicable}
      measures: {loss_to_capital: 20.1%}

  The worse direction counts, with no floor:
    note: From -1% to -3%, the liability loses 1,000 x (exp(0.03 x 4.5) - exp(0.01 x 4.5)).
    gap: |
      side,category,band,amount
      liability,Bonds,4-5 years,1000
    curves: |
      tenor,HKD
      1y,-1
      10y,-1
    expect: {findings: {outlier: {status: within, value: 9.851%}}}

  Deposits are not capped:
    note: All 1,000 is valued at 7.5 years, and loses 1,000 x (exp(-0.01 x 7.5) - exp(-0.03 x 7.5)).
    policy: {assumptions: {deposits: {savings: {core: 100%, maturity: 8y}}}}
    gap: |
      side,category,band,amount
      liability,Savings,Overnight,1000
    expect: {measures: {worst_loss: 129.23}}

  Earnings are reported at 200bp:
    note: 1,000 reprices at 0.375 years, and earns 200bp for the other 0.625.
    gap: |
      side,category,band,amount
      asset,Loans,3-6 months,1000
    expect:
      measures: {nii_loss: [{scenario: parallel_up, value: -12.5}, {scenario: parallel_down, value: 12.5}]}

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
