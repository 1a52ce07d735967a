# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1

defaults:
  as_of: 2025-09-30
  currency: EUR
  scale: millions
  facts: {tier1_capital: 1000}
  fx: already_converted
  curves: |
    tenor,EUR,HKD,USD
    1y,3,3,3
    10y,3,3,3

cases:
  A loss under 15% of Tier 1 capital is within:
    reported: {worst_loss: 149}
    expect: {findings: {outlier: within}}

  A loss of exactly 15% is within:
    reported: {worst_loss: 150}
    expect: {findings: {outlier: {status: within, value: 15%}}}

  A loss over 15% makes an outlier:
    reported: {worst_loss: 151}
    expect: {findings: {outlier: breach}}

  One asset under the six shocks:
    note: Each is 1,000 x (exp(-0.03 x 4.5) - exp(-(0.03 + move) x 4.5)), with sizes of 200, 250 and 100bp.
    gap: |
      side,category,band,amount
      asset,Loans,4-5 years,1000
    expect:
      measures:
        eve_loss:
          - {scenario: parallel_up, value: 75.20}
          - {scenario: parallel_down, value: -82.28}
          - {scenario: steepener, value: 3.15}
          - {scenario: flattener, value: 9.54}
          - {scenario: short_up, value: 31.34}
          - {scenario: short_down, value: -32.50}
      findings: {outlier: {status: within, value: 7.52%}}

  A currency that gains does not offset one that loses:
    note: >-
      At 200bp, the asset loses 2,000 x (exp(-0.03 x 4.5) - exp(-0.05 x 4.5)) = 150.40 when rates rise. The liability
      loses 1,000 x (exp(-0.01 x 4.5) - exp(-0.03 x 4.5)) = 82.28 when they fall.
    gap: |
      side,category,currency,band,amount
      asset,Loans,HKD,4-5 years,2000
      liability,Bonds,USD,4-5 years,1000
    expect:
      measures:
        scenario_loss: [{scenario: parallel_up, value: 150.40}, {scenario: parallel_down, value: 82.28}]
      findings: {outlier: {status: breach, value: 15.04%}}

  Rates fall with no floor:
    note: From -1% to -3%, the liability loses 1,000 x (exp(0.03 x 4.5) - exp(0.01 x 4.5)).
    gap: |
      side,category,currency,band,amount
      liability,Bonds,USD,4-5 years,1000
    curves: |
      tenor,USD
      1y,-1
      10y,-1
    expect:
      measures: {eve_loss: [{scenario: parallel_down, value: 98.51}]}

  Prepayment slows when rates rise:
    note: >-
      With a share p prepaid, 50 + 1,000p falls at 0.875 years and 1,050(1 - p) at 1.75. The base has p = 10%, a rise
      8% and a fall 12%.
    policy: {assumptions: {prepayment: {loans: 10%}}}
    positions: |
      id,side,category,balance,rate,rate_type,maturity,frequency
      A1,asset,loans,1000,5,fixed,2027-09-30,annual
    as_of: 2025-09-30
    expect:
      measures:
        eve_loss:
          - {scenario: parallel_up, value: 33.279}
          - {scenario: parallel_down, value: -33.709}
          - {scenario: steepener, value: -13.490}
          - {scenario: flattener, value: 18.983}
          - {scenario: short_up, value: 27.291}
          - {scenario: short_down, value: -27.611}

  Early redemption quickens when rates rise:
    note: A share p of 1,000 falls overnight and the rest at 4.5 years. The base has p = 10%, a rise 12% and a fall 8%.
    policy: {assumptions: {early_redemption: {term deposits: 10%}}}
    gap: |
      side,category,band,amount
      liability,Term deposits,4-5 years,1000
    expect:
      measures:
        eve_loss:
          - {scenario: parallel_up, value: -63.66}
          - {scenario: parallel_down, value: 73.18}
          - {scenario: steepener, value: -5.42}
          - {scenario: flattener, value: -5.88}
          - {scenario: short_up, value: -25.06}
          - {scenario: short_down, value: 27.38}

  Earnings are reported for the two parallel shocks:
    note: 1,000 reprices at 0.375 years, and earns 200bp for the other 0.625.
    gap: |
      side,category,currency,band,amount
      asset,Loans,USD,3-6 months,1000
    expect:
      measures: {nii_loss: [{scenario: parallel_up, value: -12.5}, {scenario: parallel_down, value: 12.5}]}

  Each segment of deposits has its own caps:
    policy:
      assumptions:
        deposits:
          current accounts: {segment: retail_transactional, core: 80%, maturity: 4y}
          savings: {segment: retail_non_transactional, core: 70%, maturity: 4.5y}
          business accounts: {segment: non_retail, core: 51%, maturity: 4.1y}
    positions: |
      id,side,category,balance,rate,rate_type
      A1,asset,cash,300,0,non_interest
      D1,liability,current accounts,100,0.5,managed
      D2,liability,savings,100,1,managed
      D3,liability,business accounts,100,1,managed
    expect:
      findings:
        core-share:
          - {segment: retail_transactional, status: within, headroom: 10%}
          - {segment: retail_non_transactional, status: within, headroom: 0%}
          - {segment: non_retail, status: breach, headroom: -1%}
        core-maturity:
          - {segment: retail_transactional, status: within, headroom: 1y}
          - {segment: retail_non_transactional, status: within, headroom: 0y}
          - {segment: non_retail, status: breach, headroom: -0.1y}

  Deposits over their caps are valued at the caps:
    note: 900 is valued at 4.5 years and 100 overnight, under a fall of 200bp.
    policy: {assumptions: {deposits: {current accounts: {segment: retail_transactional, core: 100%, maturity: 8y}}}}
    gap: |
      side,category,currency,band,amount
      liability,Current accounts,USD,Overnight,1000
    expect:
      measures: {eve_loss: [{scenario: parallel_down, value: 74.06}]}
