# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1

cases:
  The sample period:
    period: ../fixtures/sample-eu-simplified/2026-09-30
    expect:
      findings: {eu-2024-simplified/outlier: within, eu-2024-simplified/earnings-outlier: within, outlier: warning}

  Each figure is exactly at its limit:
    as_of: 2026-09-30
    facts: &facts {tier1_capital: 100}
    reported:
      worst_loss: 14
      worst_nii_loss: 4.5
    expect:
      findings:
        outlier: {status: warning, headroom: 0%}
        income: {status: warning, headroom: 0%}

  Each figure is just beyond its limit:
    as_of: 2026-09-30
    facts: *facts
    reported:
      worst_loss: 14.1
      worst_nii_loss: 4.6
    expect:
      findings: {outlier: breach, income: breach}
      notices: {outlier: [alco, board]}

  Small losses are within:
    as_of: 2026-09-30
    facts: *facts
    reported: {worst_loss: 5, worst_nii_loss: 1}
    expect: {findings: {outlier: within, income: within}}
