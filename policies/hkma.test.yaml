# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1

cases:
  The sample period:
    note: Assets are HKD 50,060 million, and fixed-rate assets exceed fixed-rate funding by 2,100.
    period: ../fixtures/sample-hkma/2026-09-30
    expect:
      findings:
        hkma-2026/outlier: within
        value: warning
        currency-value: [{currency: HKD, status: warning}, {currency: USD, status: within}]
        income: [{scenario: up_200bp, status: within}, {scenario: down_200bp, status: warning}]
        gap: within
        rsa-rsl: within
        pvbp: within
        fixed-floating: {status: within, value: 4.195%}
        basis: within
        options: within
      notices: {value: [treasurer, risk]}

  The table of Annex C is within its limit of 8%:
    note: A rise of 200bp costs 5%, 6%, 11% and 9% of the quarters' 100, 90, 95 and 110, which is 30.75 of 395.
    as_of: 2026-09-30
    reported:
      base_income: 395
      income_loss: [{scenario: up_200bp, value: 30.75}, {scenario: down_200bp, value: -41}]
    expect: {findings: {income: [{scenario: up_200bp, status: warning, value: 7.8%}]}}

  Each figure is exactly at its limit:
    as_of: 2026-09-30
    scale: millions
    facts: &facts {tier1_capital: 1000, total_assets: 10000}
    reported:
      worst_loss: 120
      eve_loss:
        - {currency: HKD, scenario: parallel_up, value: 100}
        - {currency: HKD, scenario: parallel_down, value: 0}
        - {currency: HKD, scenario: steepener, value: 0}
        - {currency: HKD, scenario: flattener, value: 0}
        - {currency: HKD, scenario: short_up, value: 0}
        - {currency: HKD, scenario: short_down, value: 0}
      base_income: 200
      income_loss: [{scenario: up_200bp, value: 16}, {scenario: down_200bp, value: 40}]
      gap: [{band: Up to 3 months, value: -3000}, {band: Over 5 years, value: 800}]
      one_year_rsa_rsl: 80%
      pvbp: [{currency: HKD, value: -2.5}]
      fixed_position: 2000
      basis_loss_12m:
        - {currency: HKD, scenario: other_rates_up, value: 70}
        - {currency: HKD, scenario: managed_rates_down, value: 10}
      option_loss:
        - {currency: HKD, scenario: parallel_up, value: 20}
        - {currency: HKD, scenario: parallel_down, value: 0}
        - {currency: HKD, scenario: steepener, value: 0}
        - {currency: HKD, scenario: flattener, value: 0}
        - {currency: HKD, scenario: short_up, value: 0}
        - {currency: HKD, scenario: short_down, value: 0}
    expect:
      findings:
        value: {status: warning, headroom: 0%}
        currency-value: {status: warning, headroom: 0%}
        income: [{scenario: up_200bp, status: warning, headroom: 0%}, {scenario: down_200bp, status: warning, headroom: 0%}]
        gap: [{band: Up to 3 months, status: within, headroom: 0%}, {band: Over 5 years, status: within, headroom: 0%}]
        rsa-rsl: {status: warning, headroom: 0%}
        pvbp: {status: within, headroom: 0}
        fixed-floating: {status: within, headroom: 0%}
        basis: {status: warning, headroom: 0%}
        options: {status: within, headroom: 0%}

  Each figure is just beyond its limit:
    as_of: 2026-09-30
    scale: millions
    facts: *facts
    reported:
      worst_loss: 121
      eve_loss:
        - {currency: HKD, scenario: parallel_up, value: 101}
        - {currency: HKD, scenario: parallel_down, value: 0}
        - {currency: HKD, scenario: steepener, value: 0}
        - {currency: HKD, scenario: flattener, value: 0}
        - {currency: HKD, scenario: short_up, value: 0}
        - {currency: HKD, scenario: short_down, value: 0}
      base_income: 200
      income_loss: [{scenario: up_200bp, value: 16.1}, {scenario: down_200bp, value: 0}]
      gap: [{band: Over 5 years, value: 801}]
      one_year_rsa_rsl: 121%
      pvbp: [{currency: USD, value: 1.21}]
      fixed_position: -2001
      basis_loss_12m:
        - {currency: HKD, scenario: other_rates_up, value: 10}
        - {currency: HKD, scenario: managed_rates_down, value: 71}
      option_loss:
        - {currency: HKD, scenario: parallel_up, value: 21}
        - {currency: HKD, scenario: parallel_down, value: 0}
        - {currency: HKD, scenario: steepener, value: 0}
        - {currency: HKD, scenario: flattener, value: 0}
        - {currency: HKD, scenario: short_up, value: 0}
        - {currency: HKD, scenario: short_down, value: 0}
    expect:
      findings:
        value: breach
        currency-value: breach
        income: breach
        gap: breach
        rsa-rsl: breach
        pvbp: breach
        fixed-floating: breach
        basis: breach
        options: breach
      notices: {value: [alco, risk, board], gap: [alco, risk]}

  From April 2027 the limit on basis risk is 6%:
    as_of: 2027-06-30
    facts: *facts
    reported:
      basis_loss_12m:
        - {currency: HKD, scenario: other_rates_up, value: 61}
        - {currency: HKD, scenario: managed_rates_down, value: 0}
    expect: {findings: {basis: breach}}

  A second quarter in breach calls for a plan:
    as_of: 2026-09-30
    facts: *facts
    reported: {fixed_position: 2500}
    earlier: [{as_of: 2026-06-30}]
    expect:
      notices: {fixed-floating: [alco, risk, board]}
      actions: {fixed-floating: [treasurer, alco]}
