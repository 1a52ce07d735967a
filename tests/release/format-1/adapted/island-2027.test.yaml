format: 1

defaults:
  as_of: 2026-09-30
  currency: GBP
  scale: thousands
  facts: {lecb: 3000}

cases:
  A loss under 15% of LECB is within:
    reported: {amount_at_risk: 449}
    expect: {findings: {economic-loss: within}}

  A loss of exactly 15% is within:
    reported: {amount_at_risk: 450}
    expect: {findings: {economic-loss: {status: within, value: 15%, headroom: 0%}}}

  A loss over 15% is a breach:
    reported: {amount_at_risk: 451}
    expect: {findings: {economic-loss: breach}}

  A branch has no limit:
    profile: {incorporation: overseas}
    reported: {amount_at_risk: 451}
    expect: {findings: {economic-loss: not_applicable}}

  With no book the limit is not evaluated:
    expect: {findings: {economic-loss: not_evaluated}}

  One currency's gain does not offset another's loss:
    note: 10,000 at 2.77% is 277 in each currency.
    fx: already_converted
    gap: |
      currency,band,side,amount
      GBP,One to two years,asset,10000
      USD,One to two years,liability,10000
    expect:
      measures:
        value_change: [{currency: GBP, value: -277.0}, {currency: USD, value: 277.0}]
        amount_at_risk: 554.0
      findings: {economic-loss: {status: breach, value: 18.47%}}

  A deposit counts from its earliest penalty-free date:
    note: 10,000 at 5.45% less 10,000 at 0.32% is 513.
    positions: |
      id,side,category,balance,rate,rate_type,maturity,earliest,frequency
      L1,asset,loans,10000,5,fixed,2029-09-30,,annual
      D1,liability,term deposits,10000,3,fixed,2029-09-30,2026-11-30,annual
    expect:
      measures: {amount_at_risk: 513.0}

  Currencies at 25% of deposits or less share a ladder, and may offset there:
    note: The dollars lose 277 and the euros gain 55.4.
    policy: {classes: {deposits: [savings]}}
    fx: already_converted
    gap: &three-currencies |
      currency,category,band,side,amount
      GBP,savings,Non-interest bearing,liability,710
      USD,savings,Non-interest bearing,liability,250
      EUR,savings,Non-interest bearing,liability,40
      USD,loans,One to two years,asset,10000
      EUR,bonds,One to two years,liability,2000
    expect:
      measures: {value_change: [{currency: other, value: -221.6}], amount_at_risk: 221.6}

  A policy may leave out a currency under 5% of deposits:
    policy: {classes: {deposits: [savings]}, parameters: {ignore_currencies_under: 5%}}
    fx: already_converted
    gap: *three-currencies
    expect:
      measures: {amount_at_risk: 277.0}

  Under stress, rates fall no further than the base rate:
    note: At 200bp the pounds lose 277 in a rise, and the dollars 554 in a fall. A base rate of 4% cuts 500bp to 400bp.
    facts: {base_rate: 4%}
    fx: already_converted
    gap: &opposite |
      currency,band,side,amount
      GBP,One to two years,asset,10000
      USD,One to two years,liability,20000
    expect:
      measures:
        stress_loss:
          - {scenario: up_300bp, value: 415.5}
          - {scenario: up_500bp, value: 692.5}
          - {scenario: down_300bp, value: 831.0}
          - {scenario: down_500bp, value: 1108.0}

  With no base rate only the rises are known:
    fx: already_converted
    gap: *opposite
    expect:
      measures:
        stress_loss: [{scenario: up_300bp, value: 415.5}, {scenario: down_300bp, value: not_evaluated}]
