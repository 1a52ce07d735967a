# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1

cases:
  The sample period:
    note: >-
      From the weights of Appendix 1, the amounts at risk are GBP 5,758.6, USD 748.3 and EUR 32.5 thousand, and LECB is
      52,000. Of assets of 769,000, the one-year gap is -60,000 and 22,000 is fixed for over four years.
    period: ../fixtures/sample-iom/2026-09-30
    expect:
      findings:
        economic-loss: {status: warning, value: 12.576%}
        currency-loss:
          - {currency: GBP, status: warning, value: 11.074%}
          - {currency: USD, status: within, value: 1.439%}
          - {currency: other, status: within, value: 0.0625%}
        stress: [{scenario: up_300bp, status: within, value: 18.770%}]
        one-year-gap: {status: within, value: -7.802%}
        income: within
        long-assets: {status: within, value: 2.861%}
      notices: {economic-loss: treasurer}

  Each figure is exactly at its limit:
    as_of: 2026-09-30
    facts: &facts {lecb: 1000, total_assets: 10000, budgeted_income: 200}
    reported:
      amount_at_risk: 150
      value_change: [{currency: GBP, value: -120}, {currency: USD, value: 40}]
      stress_loss: [{scenario: up_300bp, value: 220}, {scenario: down_500bp, value: 350}]
      one_year_gap: -1500
      income_loss: [{scenario: up_200bp, value: 30}, {scenario: down_200bp, value: -30}]
      long_assets: 500
    expect:
      findings:
        economic-loss: {status: warning, headroom: 0%}
        currency-loss: [{currency: GBP, status: warning, headroom: 0%}, {currency: USD, status: warning, headroom: 0%}]
        stress: [{scenario: up_300bp, status: within, headroom: 0%}, {scenario: down_500bp, status: within, headroom: 0%}]
        one-year-gap: {status: warning, headroom: 0%}
        income: {status: warning, headroom: 0%}
        long-assets: {status: within, headroom: 0%}

  Each figure is just beyond its limit:
    as_of: 2026-09-30
    facts: *facts
    reported:
      amount_at_risk: 151
      value_change: [{currency: USD, value: 41}]
      stress_loss: [{scenario: up_300bp, value: 221}]
      one_year_gap: 1001
      income_loss: [{scenario: up_200bp, value: -31}, {scenario: down_200bp, value: 31}]
      long_assets: 501
    expect:
      findings:
        economic-loss: breach
        iom-2017/economic-loss: within
        currency-loss: breach
        stress: breach
        one-year-gap: breach
        income: breach
        long-assets: breach
      notices: {economic-loss: [alco, management]}
      actions: {economic-loss: [{owner: treasurer, due: 2026-10-30}]}

  From July 2027 the limit on loss is 12%:
    as_of: 2027-09-30
    facts: *facts
    reported: {amount_at_risk: 121}
    expect: {findings: {economic-loss: breach}}

  A breach of the Authority's figure goes to the board and the parent:
    as_of: 2026-09-30
    facts: *facts
    reported: {amount_at_risk: 201}
    expect: {notices: {iom-2017/economic-loss: [alco, management, board, parent]}}
