# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1

cases:
  The sample period:
    note: Of assets of GBP 1,840 million, 430 follow Bank Rate.
    period: ../fixtures/sample-pra/2026-09-30
    expect:
      findings:
        pra-2022/outlier: within
        outlier: warning
        income: within
        basis: [{index: Bank Rate, status: within, value: 23.37%}]

  Each figure is exactly at its limit:
    as_of: 2026-09-30
    facts: &facts {tier1_capital: 100, total_assets: 1000}
    reported:
      worst_loss: 13
      nii_loss: [{currency: GBP, scenario: parallel_up, value: 7}, {currency: GBP, scenario: parallel_down, value: -7}]
      index_position: [{index: SONIA, value: -300}]
    expect:
      findings:
        outlier: {status: warning, headroom: 0%}
        income: {status: warning, headroom: 0%}
        basis: {status: within, headroom: 0%}

  Each figure is just beyond its limit:
    as_of: 2026-09-30
    facts: *facts
    reported:
      worst_loss: 13.1
      nii_loss: [{currency: GBP, scenario: parallel_up, value: 7.1}, {currency: GBP, scenario: parallel_down, value: -7.1}]
      index_position: [{index: SONIA, value: 301}]
    expect:
      findings: {outlier: breach, income: breach, basis: breach}
      notices: {outlier: [alco, board]}

  A small loss of value is within:
    as_of: 2026-09-30
    facts: *facts
    reported: {worst_loss: 5}
    expect: {findings: {outlier: within}}
