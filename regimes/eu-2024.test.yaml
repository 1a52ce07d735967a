# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1

defaults:
  as_of: 2026-09-30
  currency: EUR
  scale: millions
  facts: {tier1_capital: 1000}
  fx: already_converted
  curves: |
    tenor,EUR,DKK,USD
    1y,3,3,3
    10y,3,3,3

cases:
  Losses under 15% and 5% of Tier 1 capital are within:
    reported: {worst_loss: 149, worst_nii_loss: 49}
    expect: {findings: {outlier: within, earnings-outlier: within}}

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

  A gain in kroner counts at 80%:
    note: The euros lose 75.20 and the kroner gain 30.08, of which 24.06 counts.
    gap: |
      side,category,currency,band,amount
      asset,Loans,EUR,4-5 years,1000
      liability,Bonds,DKK,4-5 years,400
    expect: {measures: {scenario_loss: [{scenario: parallel_up, value: 51.14}]}}

  It counts for no more than the loss in euros:
    note: The kroner gain 105.28. Of its 80%, 84.22, only the euros' 75.20 counts, which leaves the dollars' 75.20.
    gap: |
      side,category,currency,band,amount
      asset,Loans,EUR,4-5 years,1000
      asset,Loans,USD,4-5 years,1000
      liability,Bonds,DKK,4-5 years,1400
    expect: {measures: {scenario_loss: [{scenario: parallel_up, value: 75.20}]}}

  It never counts for less than half:
    note: Nothing is lost in euros. The dollars lose 75.20, and half of the kroner's gain of 30.08 comes off.
    gap: |
      side,category,currency,band,amount
      asset,Loans,USD,4-5 years,1000
      liability,Bonds,DKK,4-5 years,400
    expect: {measures: {scenario_loss: [{scenario: parallel_up, value: 60.16}]}}

  A gain in euros stays at half against a loss in kroner:
    gap: |
      side,category,currency,band,amount
      asset,Loans,DKK,4-5 years,1000
      liability,Bonds,EUR,4-5 years,400
    expect: {measures: {scenario_loss: [{scenario: parallel_up, value: 60.16}]}}

  Income gained in kroner counts at 80% too:
    note: The euros lose 1,000 x 2% x 0.625 = 12.5, and 80% of the kroner's gain of 5 comes off.
    gap: |
      side,category,currency,band,amount
      liability,Deposits,EUR,3-6 months,1000
      asset,Loans,DKK,3-6 months,400
    expect:
      measures: {worst_nii_loss: 8.50}
      forms: {irrbb1: [{row: 1, column: c, entry: 8500}, {row: 7, column: c, entry: 8500}]}

  Prepayment slows when rates rise:
    note: >-
      With a share p prepaid, 50 + 1,000p falls at 0.875 years and 1,050(1 - p) at 1.75. The base has p = 10%, a rise
      8% and a fall 12%.
    policy: {assumptions: {prepayment: {loans: 10%}}}
    positions: &loan |
      id,side,category,balance,rate,rate_type,maturity,frequency
      A1,asset,loans,1000,5,fixed,2028-09-30,annual
    expect:
      measures: {eve_loss: [{scenario: parallel_up, value: 33.279}, {scenario: parallel_down, value: -33.709}]}

  A policy may give its own multipliers:
    note: As before, with p = 5% in a rise.
    policy:
      assumptions: {prepayment: {loans: 10%}}
      parameters: {prepayment_multiplier: {scenario: {parallel_up: 0.5, otherwise: 1.2}}}
    positions: *loan
    expect: {measures: {eve_loss: [{scenario: parallel_up, value: 33.133}]}}

  A board's own scenario leaves behaviour as it is:
    note: As before, with p = 10% before and after a rise of 300bp.
    policy:
      assumptions: {prepayment: {loans: 10%}}
      measures: {stress_loss: {like: eve_loss, scenarios: {up_300bp: 300bp}}}
    positions: *loan
    expect: {measures: {board/stress_loss: 49.646}}

  Early redemption quickens when rates rise, for value and for income:
    note: >-
      A share p of 1,000 leaves overnight, and the rest is paid at 4.5 years. The base has p = 10%, a rise 12% and a
      fall 8%. What leaves costs 2% more, or less, for the year.
    policy: {assumptions: {early_redemption: {term deposits: 10%}}}
    positions: |
      id,side,category,balance,rate,rate_type,maturity,frequency
      D1,liability,term deposits,1000,0,fixed,2031-09-30,annual
    expect:
      measures:
        eve_loss: [{scenario: parallel_up, value: -63.66}, {scenario: parallel_down, value: 73.18}]
        nii_loss: [{scenario: parallel_up, value: 2.4}]

  A small trading book counts:
    note: Each bond loses 75.20 to a rise of 200bp.
    profile: {trading_book: small}
    positions: &two_books |
      id,side,category,balance,rate,rate_type,maturity,frequency,book
      A1,asset,bonds,1000,0,fixed,2031-09-30,annual,banking
      A2,asset,bonds,1000,0,fixed,2031-09-30,annual,trading
    expect: {measures: {worst_loss: 150.40}, controls: {unanswered: passed}}

  A trading book that is measured elsewhere does not:
    profile: {trading_book: measured_elsewhere}
    positions: *two_books
    expect: {measures: {worst_loss: 75.20}, controls: {unanswered: passed}}

  Until the policy says which, it is left out and a control fails:
    positions: *two_books
    expect: {measures: {worst_loss: 75.20}, controls: {unanswered: failed}}

  The institution attests its rows, and files a return:
    expect: {duties: {non-performing-exposures: applies, pension-positions: applies, outlier-return: applies}}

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
