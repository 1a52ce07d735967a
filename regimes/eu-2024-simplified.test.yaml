# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1
extends: eu-2024
drops:
  - Deposits that average under five years are within
  - Exactly five years is within
  - Longer is a breach, and is valued at five years

cases:
  Retail transactional deposits fall in the bands as the Annex prints them:
    note: Point 5(a)(i).
    policy: &transactional {assumptions: {deposits: {savings: {segment: retail_transactional}}}}
    positions: &savings |
      id,side,category,balance,rate,rate_type
      D1,liability,savings,100,3,managed
    expect:
      measures:
        deposits_by_band:
          - {band: Overnight, value: 30.77}
          - {band: Up to 1 month, value: 1.15}
          - {band: 1 to 3 months, value: 2.31}
          - {band: 3 to 6 months, value: 3.46}
          - {band: 6 to 9 months, value: 3.46}
          - {band: 9 to 12 months, value: 3.46}
          - {band: 12 to 18 months, value: 6.92}
          - {band: 18 to 24 months, value: 6.92}
          - {band: 2 to 3 years, value: 13.85}
          - {band: 3 to 4 years, value: 13.85}
          - {band: 4 to 5 years, value: 13.85}
          - {band: 5 to 6 years, value: 0.00}

  Each scenario has its own core share:
    note: A core of 69.23, 90 or 48.46 in sixty monthly parts, each discounted at its band's midpoint.
    policy: *transactional
    positions: *savings
    expect:
      measures:
        eve_loss:
          - {scenario: parallel_up, value: -0.647}
          - {scenario: parallel_down, value: 2.733}
          - {scenario: steepener, value: -0.938}
          - {scenario: flattener, value: 0.826}
          - {scenario: short_up, value: 0.232}
          - {scenario: short_down, value: 0.908}

  Earnings use the same deposits:
    note: In a rise, 51.54 costs 2% more for the year, and a sixtieth of 48.46 joins it at the end of each month.
    policy: *transactional
    positions: *savings
    expect:
      measures: {nii_loss: [{scenario: parallel_up, value: 1.120}]}
      notes: Article 26

  Deposits of financial customers have no core:
    policy: {assumptions: {deposits: {savings: {segment: financial}}}}
    positions: *savings
    expect: {measures: {deposits_by_band: [{band: Overnight, value: 100.00}]}}

  The policy's own core share and maturity are replaced:
    note: Point 5(a)(iii).
    policy: {assumptions: {deposits: {savings: {segment: non_retail, core: 100%, maturity: 10y}}}}
    positions: *savings
    expect:
      measures: {deposits_by_band: [{band: Overnight, value: 61.54}, {band: 3 to 4 years, value: 9.615}]}
      notes: replace the policy's for savings

  Deposits with no segment cannot be evaluated:
    policy: {assumptions: {deposits: {savings: {core: 50%, maturity: 2y}}}}
    positions: *savings
    expect: {findings: {outlier: not_evaluated, earnings-outlier: not_evaluated}}
