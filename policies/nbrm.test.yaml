# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1

cases:
  The sample period:
    note: >-
      By the method of Table 7, a rise of 200bp costs MKD 14.97 million, against budgets of 980 and 310. With the
      deposits' betas a fall costs 116.95. Of assets of 26,800, fixed-rate ones exceed fixed-rate funding by 250.
    period: ../fixtures/sample-nbrm/2026-09-30
    expect:
      findings:
        interest-income: [{scenario: up_200bp, status: within, value: 1.527%}]
        net-income: {status: within, value: 4.828%}
        value: within
        cumulative-gap: [{currency: MKD, band: Up to 1 month, status: within, value: -9.328%}]
        fixed-floating: {status: within, value: 0.933%}
        basis: {status: warning, value: 11.934%}
      notices: {basis: [treasury, middle_office]}

  Each figure is exactly at its limit:
    as_of: 2026-09-30
    facts: &facts {budgeted_interest_income: 1000, budgeted_net_income: 400, total_assets: 10000}
    reported:
      total_income_loss: [{scenario: up_100bp, value: 50}, {scenario: up_400bp, value: 200}]
      nii_loss: [{currency: MKD, scenario: parallel_up, value: 100}, {currency: MKD, scenario: parallel_down, value: -100}]
      worst_value_loss: 200
      equity: 1000
      cumulative_gap: [{currency: MKD, band: 1-3 months, value: -1500}, {currency: EUR, band: 1-3 months, value: 800}]
      fixed_position: -1000
      basis_loss: [{currency: MKD, scenario: parallel_up, value: -150}, {currency: MKD, scenario: parallel_down, value: 150}]
    expect:
      findings:
        interest-income:
          - {scenario: up_100bp, status: warning, headroom: 0%}
          - {scenario: up_400bp, status: warning, headroom: 0%}
        net-income: {status: warning, headroom: 0%}
        value: {status: warning, headroom: 0%}
        cumulative-gap: [{currency: MKD, status: within, headroom: 0%}, {currency: EUR, status: within, headroom: 0%}]
        fixed-floating: {status: warning, headroom: 0%}
        basis: {status: warning, headroom: 0%}

  Each figure is just beyond its limit:
    as_of: 2026-09-30
    facts: *facts
    reported:
      total_income_loss: [{scenario: down_200bp, value: 101}]
      nii_loss: [{currency: MKD, scenario: parallel_up, value: 101}, {currency: MKD, scenario: parallel_down, value: -101}]
      worst_value_loss: 201
      equity: 1000
      cumulative_gap: [{currency: EUR, band: 1-3 months, value: -801}]
      fixed_position: 2001
      basis_loss: [{currency: MKD, scenario: parallel_up, value: -151}, {currency: MKD, scenario: parallel_down, value: 151}]
    expect:
      findings:
        interest-income: breach
        net-income: breach
        value: breach
        cumulative-gap: breach
        fixed-floating: breach
        basis: breach
      notices: {value: [management, middle_office]}
      actions: {value: treasury}

  From 2027 the limit on value is 15%:
    as_of: 2027-03-31
    reported: {worst_value_loss: 151, equity: 1000}
    expect: {findings: {value: breach}}
