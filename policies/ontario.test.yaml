# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1

cases:
  The sample period:
    note: >-
      Assets are 100,000 thousand and deposits 87,000. The largest depositor has 2,400 in two accounts, and the five
      largest 9,000. Dollar deposits of 2,100 and investments of 2,000 convert at 1.06.
    period: ../fixtures/sample-ontario/2008-09-30
    expect:
      findings:
        earnings-shock: within
        asset-mix: [{category: residential mortgages, status: within, value: 44.0%}]
        funding-mix: [{category: term deposits, status: within, value: 49.4%}]
        foreign-funding: {status: within, value: 2.226%}
        largest-depositor: {status: warning, value: 2.759%}
        five-largest-depositors: {status: within, value: 10.345%}
        spread: within
        loan-term: [{id: RM-7, status: breach, value: 7y}, {id: RM-6, status: none}]
        deposit-term: {status: within, value: 5y}
        approved-exceptions: {status: within, value: 0.35%}
        currency: {status: within, value: 0.106%}
        derivatives: {status: within, value: 3.0%}
        ontario-76-95/gap-ratio: warning
      actions: {loan-term: [management, board]}

  Short contracts are within:
    as_of: 2008-09-30
    positions: |
      id,side,category,balance,rate,rate_type,start,maturity,frequency,board_minute
      L1,asset,personal loans,100,8,fixed,2008-06-30,2011-06-30,monthly,
      D1,liability,term deposits,100,4,fixed,2008-06-30,2009-06-30,annual,
    expect:
      findings: {loan-term: {status: within, value: 3y}, deposit-term: {status: within, value: 1y}}

  Each figure is exactly at its limit:
    as_of: 2008-09-30
    facts: {total_assets: 100000}
    reported:
      earnings_at_risk: 120
      asset_volume: [{category: residential mortgages, value: 50000}]
      funding_volume: [{category: brokered deposits, value: 10000}]
      foreign_funding: 3000
      deposits: 80000
      largest_depositors:
        - {counterparty: A, value: 2400}
        - {counterparty: B, value: 2400}
        - {counterparty: C, value: 2400}
        - {counterparty: D, value: 2400}
        - {counterparty: E, value: 2400}
      loan_yield: 5.5%
      deposit_cost: 3%
      loan_term: [{id: L1, value: 5y}]
      approved_exceptions: 2000
      unhedged_currency: 0.5%
      all_derivatives: 10000
    expect:
      findings:
        earnings-shock: {status: warning, headroom: 0%}
        asset-mix: {status: within, headroom: 0%}
        funding-mix: {status: within, headroom: 0%}
        foreign-funding: {status: within, headroom: 0%}
        largest-depositor: {status: warning, headroom: 0%}
        five-largest-depositors: {status: warning, headroom: 0%}
        spread: {status: warning, headroom: 0%}
        loan-term: {status: within, headroom: 0y}
        approved-exceptions: {status: within, headroom: 0%}
        currency: {status: within, headroom: 0%}
        derivatives: {status: within, headroom: 0%}

  Each figure is just beyond its limit:
    as_of: 2008-09-30
    facts: {total_assets: 100000}
    reported:
      earnings_at_risk: 121
      asset_volume: [{category: residential mortgages, value: 50001}]
      funding_volume: [{category: brokered deposits, value: 10001}]
      foreign_funding: 3001
      deposits: 80000
      largest_depositors: [{counterparty: A, value: 12001}]
      loan_yield: 5.49%
      deposit_cost: 3%
      deposit_term: [{id: D1, value: 5y 1m}]
      approved_exceptions: 2001
      unhedged_currency: 0.51%
      all_derivatives: 10001
    expect:
      findings:
        earnings-shock: breach
        asset-mix: breach
        funding-mix: breach
        foreign-funding: breach
        largest-depositor: breach
        five-largest-depositors: breach
        spread: breach
        deposit-term: breach
        approved-exceptions: breach
        currency: breach
        derivatives: breach
      notices: {earnings-shock: [alco, management]}

  A category with no limit does not pass:
    as_of: 2008-09-30
    facts: {total_assets: 100000}
    reported: {asset_volume: [{category: leases, value: 1000}]}
    expect: {findings: {asset-mix: not_evaluated}}
