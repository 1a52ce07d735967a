# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1

cases:
  The sample period:
    note: Of assets of EUR 2,900 million, 460 follow three-month EURIBOR, and a net 30 of funding the six-month rate.
    period: ../fixtures/sample-eba/2026-09-30
    expect:
      findings:
        eu-2024/outlier: within
        outlier: warning
        value-by-shock: within
        severe-shock: within
        bonds: within
        duration: within
        income: warning
        yield-curve: within
        basis: [{index: EURIBOR 3M, status: within, value: 15.86%}, {index: EURIBOR 6M, status: within, value: 1.034%}]
        behaviour: within

  Each figure is exactly at its limit:
    as_of: 2026-09-30
    scale: millions
    facts: &facts {tier1_capital: 100, total_assets: 1000}
    reported:
      worst_loss: 14
      equity_value: 100
      shock_loss:
        - {scenario: up_100bp, value: 7}
        - {scenario: down_100bp, value: -7}
        - {scenario: up_200bp, value: 13}
        - {scenario: down_200bp, value: -13}
        - {scenario: up_300bp, value: 18}
      severe_loss: [{scenario: up_400bp, value: 20}]
      severe_value_ratio: [{scenario: up_400bp, value: 4%}]
      bond_loss: [{scenario: up_200bp, value: 12}]
      equity_duration: 7y
      nii_loss: [{currency: EUR, scenario: parallel_up, value: 4}, {currency: EUR, scenario: parallel_down, value: -4}]
      key_rate_pv01:
        - {tenor: 1 year, value: 0}
        - {tenor: 5 years, value: 0}
        - {tenor: 10 years, value: 0.25}
        - {tenor: 20 years, value: 0}
      index_position: [{index: ESTR, value: -300}]
      flight_loss: [{scenario: flight, value: 35}]
    expect:
      findings:
        outlier: {status: warning, headroom: 0%}
        value-by-shock:
          - {scenario: up_100bp, status: warning, headroom: 0%}
          - {scenario: up_200bp, status: warning, headroom: 0%}
          - {scenario: up_300bp, status: warning, headroom: 0%}
        severe-shock: {status: within, headroom: 0%}
        bonds: {status: warning, headroom: 0%}
        duration: {status: warning, headroom: 0y}
        income: {status: warning, headroom: 0%}
        yield-curve: [{tenor: 10 years, status: within, headroom: 0}]
        basis: {status: within, headroom: 0%}
        behaviour: {status: within, headroom: 0%}

  Each figure is just beyond its limit:
    as_of: 2026-09-30
    scale: millions
    facts: *facts
    reported:
      worst_loss: 14.1
      equity_value: 100
      shock_loss:
        - {scenario: up_100bp, value: 7.1}
        - {scenario: down_100bp, value: -7}
        - {scenario: up_200bp, value: 10}
        - {scenario: down_200bp, value: -10}
        - {scenario: up_300bp, value: 12}
      severe_loss: [{scenario: up_400bp, value: 20.1}]
      severe_value_ratio: [{scenario: up_400bp, value: 4.9%}]
      bond_loss: [{scenario: up_200bp, value: 12.1}]
      equity_duration: -0.1y
      nii_loss: [{currency: EUR, scenario: parallel_up, value: -4}, {currency: EUR, scenario: parallel_down, value: 4.1}]
      key_rate_pv01:
        - {tenor: 1 year, value: 0}
        - {tenor: 5 years, value: -0.26}
        - {tenor: 10 years, value: 0}
        - {tenor: 20 years, value: 0}
      index_position: [{index: ESTR, value: 301}]
      flight_loss: [{scenario: flight, value: 35.1}]
    expect:
      findings:
        outlier: breach
        value-by-shock: [{scenario: up_100bp, status: breach}, {scenario: up_200bp, status: within}]
        severe-shock: breach
        bonds: breach
        duration: breach
        income: breach
        yield-curve: breach
        basis: breach
        behaviour: breach
      notices: {outlier: [alco, management]}

  A loss over 20% is only a warning while the value ratio is 5% or more:
    note: After the shock, equity is worth 45 and assets 900.
    as_of: 2026-09-30
    reported:
      equity_value: 60
      asset_value: 1000
      severe_loss: [{scenario: up_400bp, value: 15}]
      severe_asset_loss: [{scenario: up_400bp, value: 100}]
    expect: {findings: {severe-shock: {status: warning, value: 25%}}}

  From 2028 the limit on the outlier test is 13%:
    as_of: 2028-03-31
    facts: *facts
    reported: {worst_loss: 13.1}
    expect: {findings: {outlier: breach}}

  It meets every requirement of the guidelines of 2015:
    as_of: 2018-09-30
    expect:
      findings:
        eba-2015/board-value-limit: within
        eba-2015/board-earnings-limit: within
        eba-2015/board-yield-curve-limit: within
        eba-2015/board-basis-limit: within
        eba-2015/board-option-limit: within
        eba-2015/escalation-path: within
