# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1

cases:
  The sample period:
    period: ../fixtures/sample-osfi/2026-11-30
    expect:
      findings: {osfi-2027/outlier: within, outlier: within, currency-value: within, income: within}

  Each figure is exactly at its limit:
    as_of: 2027-01-31
    facts: &facts {tier1_capital: 100}
    reported:
      worst_loss: 13
      eve_loss:
        - {currency: USD, scenario: parallel_up, value: 3}
        - {currency: USD, scenario: parallel_down, value: 0}
        - {currency: USD, scenario: steepener, value: 0}
        - {currency: USD, scenario: flattener, value: 0}
        - {currency: USD, scenario: short_up, value: 0}
        - {currency: USD, scenario: short_down, value: 0}
      nii_loss: [{currency: CAD, scenario: parallel_up, value: 5}, {currency: CAD, scenario: parallel_down, value: -5}]
    expect:
      findings:
        outlier: {status: warning, headroom: 0%}
        income: {status: warning, headroom: 0%}
        currency-value: {status: within, headroom: 0%}

  Each figure is just beyond its limit:
    as_of: 2027-01-31
    facts: *facts
    reported:
      worst_loss: 13.1
      eve_loss:
        - {currency: USD, scenario: parallel_up, value: 3.1}
        - {currency: USD, scenario: parallel_down, value: 0}
        - {currency: USD, scenario: steepener, value: 0}
        - {currency: USD, scenario: flattener, value: 0}
        - {currency: USD, scenario: short_up, value: 0}
        - {currency: USD, scenario: short_down, value: 0}
      nii_loss: [{currency: CAD, scenario: parallel_up, value: 5.1}, {currency: CAD, scenario: parallel_down, value: -5.1}]
    expect:
      findings: {outlier: breach, currency-value: breach, income: breach}
      notices: {outlier: [alco, board]}
