# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1

defaults:
  as_of: 2018-09-30
  currency: EUR
  scale: millions
  facts: {own_funds: 1000}
  curves: |
    tenor,EUR
    1y,3
    10y,3

cases:
  A loss under 20% of own funds is within:
    reported: {worst_loss: 199}
    expect: {findings: {outlier: within}}

  A loss of exactly 20% is within:
    reported: {worst_loss: 200}
    expect: {findings: {outlier: {status: within, value: 20%}}}

  A loss over 20% makes an outlier:
    reported: {worst_loss: 201}
    expect: {findings: {outlier: breach}}

  With no history, 200bp is used and its size is in doubt:
    note: 1,000 x (exp(-0.03 x 4.5) - exp(-0.05 x 4.5)) = 75.20.
    gap: &loan |
      side,category,band,amount
      asset,Loans,4-5 years,1000
    expect:
      findings: {shock-size: not_evaluated, outlier: {status: within, value: 7.520%}}
      notes: at least 6 are expected

  A calm history leaves the shock at 200bp:
    facts: {historical_shock: 150bp}
    gap: *loan
    expect:
      findings: {shock-size: {status: within, headroom: 50bp}, outlier: {status: within, value: 7.520%}}

  A rough history raises the shock to match:
    note: 1,000 x (exp(-0.03 x 4.5) - exp(-0.055 x 4.5)) = 92.97.
    facts: {historical_shock: 250bp}
    gap: *loan
    expect:
      findings: {shock-size: {status: within, headroom: 0bp}, outlier: {status: within, value: 9.297%}}

  A shock smaller than history's is a breach:
    facts: {historical_shock: 250bp}
    reported: {standard_shock: [{currency: EUR, value: 200bp}]}
    expect: {findings: {shock-size: breach}}

  Rates fall no lower than zero:
    note: From 1% to zero, the liability loses 1,000 x (1 - exp(-0.01 x 4.5)).
    gap: |
      side,category,band,amount
      liability,Bonds,4-5 years,1000
    curves: |
      tenor,EUR
      1y,1
      10y,1
    expect: {measures: {worst_loss: 44.00}}

  Deposits that average under five years are within:
    policy: {assumptions: {deposits: {savings: {core: 60%, maturity: 8y}}}}
    gap: &deposits |
      side,category,band,amount
      liability,Savings,Overnight,1000
    expect: {findings: {deposit-maturity: {status: within, value: 4.8y}}}

  Exactly five years is within:
    policy: {assumptions: {deposits: {savings: {core: 50%, maturity: 10y}}}}
    gap: *deposits
    expect: {findings: {deposit-maturity: {status: within, value: 5y}}}

  Longer is a breach, and is valued at five years:
    note: In the band of 4 to 5 years, a fall of 200bp costs 1,000 x (exp(-0.01 x 4.5) - exp(-0.03 x 4.5)).
    policy: {assumptions: {deposits: {savings: {core: 100%, maturity: 8y}}}}
    gap: *deposits
    expect:
      findings: {deposit-maturity: {status: breach, value: 8y}}
      measures: {worst_loss: 82.28}

  Larger shocks, tilts and sensitivities are reported:
    note: >-
      Each loss is 1,000 x (exp(-0.03 x 4.5) - exp(-(0.03 + move) x 4.5)). At 4.5 years the steepener is +30.8bp and
      the flattener +69.2bp. The floor stops both falls at 300bp. PV01 is 873.72 x 4.5 x 1bp.
    gap: *loan
    expect:
      measures:
        stress_loss:
          - {scenario: up_300bp, value: 110.34}
          - {scenario: up_400bp, value: 143.93}
          - {scenario: down_300bp, value: -126.28}
          - {scenario: down_400bp, value: -126.28}
        curve_loss: [{scenario: steepener, value: 12.01}, {scenario: flattener, value: 26.80}]
        pv01: 0.3932
        modified_duration: 4.5y
        effective_duration: 4.50y

  The loss is shown without behaviour, and with equity:
    note: >-
      Under +200bp, 600 of savings at 2.5 years and 400 overnight gain 27.17, where 1,000 overnight gains 0.056. Equity
      of 200 at 4.5 years gains 15.04 more.
    policy: {assumptions: {deposits: {savings: {core: 60%, maturity: 3y}}, equity_term: 5y}}
    positions: |
      id,side,category,balance,rate,rate_type
      A1,asset,cash,1200,0,non_interest
      D1,liability,savings,1000,1,managed
      E1,equity,capital,200,0,non_interest
    expect:
      measures:
        eve_loss: [{scenario: parallel_up, value: -27.17}]
        contractual_loss: [{scenario: parallel_up, value: -0.0560}]
        loss_with_equity: [{scenario: parallel_up, value: -42.21}]

  Basis risk is reported:
    note: The floating loan earns 1,000 x 1% x (1 - 0.0028) less, and the savings cost the same.
    positions: |
      id,side,category,balance,rate,rate_type
      A1,asset,loans,1000,4,floating
      D1,liability,savings,1000,1,managed
    expect: {measures: {basis_loss: [{scenario: market_rates_down, value: 9.972}]}}

  A policy with no limits of its own gets warnings:
    expect:
      findings:
        board-value-limit: warning
        board-earnings-limit: warning
        board-yield-curve-limit: warning
        board-basis-limit: warning
        board-option-limit: warning
        escalation-path: warning

  Minor risks need no limit:
    profile: {yield_curve_risk: minor, basis_risk: minor, option_risk: minor}
    expect:
      findings:
        board-yield-curve-limit: not_applicable
        board-basis-limit: not_applicable
        board-option-limit: not_applicable

  A policy with each kind of limit meets every requirement:
    policy:
      limits:
        earnings: {value: nii_loss / own_funds, at_most: 5%}
        curve: {value: curve_loss / own_funds, at_most: 10%}
        basis: {value: basis_loss / own_funds, at_most: 3%}
        options: {value: option_loss / own_funds, at_most: 2%}
      escalation: [{when: breach, notify: [board]}]
    expect:
      findings:
        board-value-limit: within
        board-earnings-limit: within
        board-yield-curve-limit: within
        board-basis-limit: within
        board-option-limit: within
        escalation-path: within
