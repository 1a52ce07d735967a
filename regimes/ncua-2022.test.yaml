# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1

defaults:
  as_of: 2026-09-30
  currency: USD
  scale: millions
  curves: |
    tenor,USD
    1y,3
    10y,3

cases:
  Shares are at 99.00 and 95.04, whatever the policy assumes:
    note: >-
      The bond is worth 100 x exp(-0.03 x 1,826/365) = 86.06, and 74.07 at 6%. The premises stay at 10. The shares are
      79.20, and then 76.03.
    policy:
      classes: {non_maturity_shares: [regular shares, share drafts]}
      assumptions: {deposits: {regular shares: {core: 90%, maturity: 7y}}}
    positions: &book |
      id,side,category,balance,rate,rate_type,maturity,frequency
      A1,asset,bonds,100,0,fixed,2031-09-30,annual
      A2,asset,premises,10,0,non_interest,,
      S1,liability,regular shares,60,0.3,managed,,
      S2,liability,share drafts,20,0,non_interest,,
      E1,equity,net worth,30,0,non_interest,,
    expect:
      measures: {supervisory_nev: 16.86, shocked_nev: 8.04, shocked_nev_ratio: 9.56%, nev_fall: 52.34%}
      ratings: {nev-ratio: low, nev-sensitivity: moderate, nev-test: moderate}
      findings: {nev-test: within}

  Without the class of shares there is no grade:
    positions: *book
    expect: {ratings: {nev-test: not_evaluated}, findings: {nev-test: not_evaluated}}

  A credit union that is already worth less than nothing is high on both counts:
    policy: {classes: {non_maturity_shares: [regular shares]}}
    positions: |
      id,side,category,balance,rate,rate_type,maturity,frequency
      A1,asset,bonds,100,0,fixed,2031-09-30,annual
      S1,liability,regular shares,95,0.3,managed,,
    expect: {ratings: {nev-ratio: high, nev-sensitivity: high, nev-test: high}}

  Above 7% and under 40% is low:
    reported: {shocked_nev_ratio: 7.01%, nev_fall: 39.9%}
    expect: {ratings: {nev-ratio: low, nev-sensitivity: low, nev-test: low}, findings: {nev-test: within}}

  Exactly 7% and 40% are moderate:
    reported: {shocked_nev_ratio: 7%, nev_fall: 40%}
    expect: {ratings: {nev-ratio: moderate, nev-sensitivity: moderate, nev-test: moderate}}

  So are exactly 4% and 65%:
    reported: {shocked_nev_ratio: 4%, nev_fall: 65%}
    expect: {ratings: {nev-ratio: moderate, nev-sensitivity: moderate, nev-test: moderate}}

  A ratio under 4% is high, and a warning:
    reported: {shocked_nev_ratio: 3.99%, nev_fall: 10%}
    expect: {ratings: {nev-ratio: high, nev-test: high}, findings: {nev-test: warning}}

  So is a fall of over 65%:
    reported: {shocked_nev_ratio: 9%, nev_fall: 65.1%}
    expect: {ratings: {nev-sensitivity: high, nev-test: high}, findings: {nev-test: warning}}

  Over USD 50 million of assets, having no limit is a breach:
    facts: {total_assets: 50.1}
    expect:
      findings: {board-policy: breach}
      duties: {risk-program: applies, policy-review: applies}

  A limit on the gap meets the rule:
    facts: {total_assets: 50.1}
    policy:
      measures: {repricing_gap: {method: gap, default_bands: {table: quarters-then-years}}}
      limits: {gap: {value: abs(repricing_gap) / total_assets, at_most: 10%}}
    expect: {findings: {board-policy: within}}

  At USD 50 million the rule does not apply:
    facts: {total_assets: 50}
    expect:
      findings: {board-policy: not_applicable}
      duties: {risk-program: not_applicable, policy-review: not_applicable}
