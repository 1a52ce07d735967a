# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1
extends: basel-2024
drops: [Rates fall with no floor]

defaults:
  as_of: 2027-03-31

cases:
  One asset under the six shocks:
    expect: {notes: open for consultation}

  Rates fall no lower than -75bp:
    note: From zero, the liability loses 1,000 x (exp(0.0075 x 4.5) - 1), and the asset 1,000 x 0.75% x 0.625 of income.
    currency: CAD
    gap: |
      side,category,currency,band,amount
      liability,Bonds,CAD,4-5 years,1000
      asset,Loans,USD,3-6 months,1000
    curves: |
      tenor,CAD,USD
      1y,0,0
      10y,0,0
    expect:
      measures:
        eve_loss: [{currency: CAD, scenario: parallel_down, value: 34.33}]
        nii_loss: [{currency: USD, scenario: parallel_down, value: 4.6875}]
