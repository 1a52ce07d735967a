# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1
extends: basel-2016
drops:
  - A currency that gains does not offset one that loses
  - Rates fall with no floor
  - Each segment of deposits has its own caps
  - Deposits over their caps are valued at the caps

cases:
  A gain in another currency counts by half:
    note: At 4.5 years the pounds lose 92.97 to 250bp, and the dollars gain 30.08 from 200bp.
    currency: GBP
    gap: |
      side,category,currency,band,amount
      asset,Loans,GBP,4-5 years,1000
      liability,Bonds,USD,4-5 years,400
    curves: |
      tenor,GBP,USD
      1y,3,3
      10y,3,3
    expect:
      findings: {outlier: {status: within, value: 7.793%}}
      notes: secondary sources

  The floor rises by 5bp a year:
    note: At 4.5 years it is -77.5bp, so from zero the liability loses 1,000 x (exp(0.00775 x 4.5) - 1).
    gap: |
      side,category,band,amount
      liability,Bonds,4-5 years,1000
    curves: |
      tenor,EUR
      1y,0
      10y,0
    expect: {measures: {worst_loss: 35.49}}

  From 20 years the floor is zero:
    note: At 25 years the liability loses 1,000 x (1 - exp(-0.005 x 25)).
    gap: |
      side,category,band,amount
      liability,Bonds,Over 20 years,1000
    curves: |
      tenor,EUR
      1y,0.5
      10y,0.5
    expect: {measures: {worst_loss: 117.50}}

  Deposits are valued as the policy assumes:
    note: In the band of 7 to 8 years, a fall of 200bp costs 1,000 x (exp(-0.01 x 7.5) - exp(-0.03 x 7.5)).
    policy: {assumptions: {deposits: {savings: {core: 100%, maturity: 8y}}}}
    gap: |
      side,category,band,amount
      liability,Savings,Overnight,1000
    expect: {measures: {worst_loss: 129.23}}
