# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1

defaults:
  as_of: 2026-09-30
  currency: EUR
  scale: millions
  facts: {tier1_capital: 1000}
  fx: already_converted
  curves: |
    tenor,EUR,USD
    1y,3,3
    10y,3,3

cases:
  Losses under 15% and 5% of Tier 1 capital are within:
    reported: {worst_loss: 149, worst_nii_loss: 49}
    expect:
      findings: {outlier: within, earnings-outlier: within}
      notes: [We hold no primary text, ERM II]

  Losses of exactly 15% and 5% are within:
    reported: {worst_loss: 150, worst_nii_loss: 50}
    expect: {findings: {outlier: {status: within, value: 15%}, earnings-outlier: {status: within, value: 5%}}}

  Larger losses make an outlier:
    reported: {worst_loss: 151, worst_nii_loss: 51}
    expect: {findings: {outlier: breach, earnings-outlier: breach}}

  A gain in another currency counts by half:
    note: At 200bp and 4.5 years the asset loses 75.20 and the liability gains 30.08. Half of that leaves 60.16.
    gap: |
      side,category,currency,band,amount
      asset,Loans,EUR,4-5 years,1000
      liability,Bonds,USD,4-5 years,400
    expect: {findings: {outlier: {status: within, value: 6.016%}}}

  The floor rises by 3bp a year:
    note: At 4.5 years it is -136.5bp, so from zero the liability loses 1,000 x (exp(0.01365 x 4.5) - 1).
    gap: |
      side,category,band,amount
      liability,Bonds,4-5 years,1000
    curves: |
      tenor,EUR
      1y,0
      10y,0
    expect: {measures: {worst_loss: 63.35}}

  Earnings are simulated from positions:
    note: The savings cost 3,000 x 2% more for the whole year, and the bond earns no more.
    positions: |
      id,side,category,balance,rate,rate_type,maturity,frequency
      A1,asset,bonds,3000,3,fixed,2030-09-30,annual
      D1,liability,savings,3000,1,managed,,
    expect: {findings: {earnings-outlier: {status: breach, value: 6.0%}}}

  With only a schedule, earnings come from the gap:
    note: The euros lose 1,000 x 2% x 0.625 = 12.5, and half of the dollars' gain of 5 comes off.
    gap: |
      side,category,currency,band,amount
      liability,Deposits,EUR,3-6 months,1000
      asset,Loans,USD,3-6 months,400
    expect:
      findings: {earnings-outlier: {status: within, value: 1.00%}}
      notes: estimated from the gap

  Deposits that average under five years are within:
    policy: {assumptions: {deposits: {savings: {core: 60%, maturity: 8y}}}}
    gap: &deposits |
      side,category,band,amount
      liability,Savings,Overnight,1000
    expect: {findings: {deposit-maturity: {status: within, value: 4.8y}}}

  Exactly five years is within:
    policy: {assumptions: {deposits: {savings: {core: 50%, maturity: 10y}}}}
    gap: *deposits
    expect: {findings: {deposit-maturity: {status: within, value: 5y}}}

  Longer is a breach, and is valued at five years:
    note: In the band of 4 to 5 years, a fall of 200bp costs 1,000 x (exp(-0.01 x 4.5) - exp(-0.03 x 4.5)).
    policy: {assumptions: {deposits: {savings: {core: 100%, maturity: 8y}}}}
    gap: *deposits
    expect:
      findings: {deposit-maturity: {status: breach, value: 8y}}
      measures: {worst_loss: 82.28}
