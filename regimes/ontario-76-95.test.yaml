# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1

defaults:
  as_of: 2008-09-30
  currency: CAD
  scale: thousands
  facts: {total_assets: 100000}

cases:
  Earnings at risk under 15bp are within:
    reported: {earnings_at_risk: 149}
    expect:
      findings: {earnings-shock: within}
      notices: {earnings-shock: []}

  Exactly 15bp is within:
    reported: {earnings_at_risk: 150}
    expect: {findings: {earnings-shock: {status: within, value: 15bp}}}

  A first breach goes to management:
    reported: {earnings_at_risk: 151}
    earlier: [{as_of: 2008-06-30, reported: {earnings_at_risk: 150}}]
    expect:
      findings: {earnings-shock: breach}
      notices: {earnings-shock: management}
      actions: {earnings-shock: management}

  A second quarter in breach goes to the authorities:
    reported: {earnings_at_risk: 151}
    earlier: [{as_of: 2008-06-30}]
    expect:
      notices: {earnings-shock: [management, superintendent, deposit_insurer]}
      actions: {earnings-shock: [management, board]}

  A policy may choose another likely change:
    note: A gap of 20,000 that reprices after 1.5 months, at 2% for the other 10.5, is 350.
    policy: {parameters: {likely_change: 2%}}
    gap: |
      side,category,0-3 months,1-2 years
      asset,Loans,20000,80000
      liability,Deposits,,100000
    expect:
      measures: {earnings_at_risk: 350.0}
      findings: {earnings-shock: {status: breach, value: 35.0bp}}

  Each band's gap is held to 30% of its larger side:
    gap: |
      side,category,0-3 months,3-6 months,6-9 months,9-12 months
      asset,Loans,1000,1000,690,
      liability,Deposits,990,700,1000,
    expect:
      findings:
        gap-ratio:
          - {band: 0-3 months, status: within, value: 1%}
          - {band: 3-6 months, status: within, value: 30%}
          - {band: 6-9 months, status: breach, value: 31%}
          - {band: 9-12 months, status: none}

  A board that declines the gap ratio gets a warning:
    policy: {declines: {gap-ratio: We limit earnings instead}}
    gap: |
      side,category,0-3 months,3-6 months
      asset,Loans,1000,500
      liability,Deposits,500,1000
    expect: {findings: {gap-ratio: warning}}

  A mismatch under the policy's size has no finding:
    policy: {parameters: {immaterial_mismatch: "CAD 500,000"}}
    gap: |
      side,category,0-3 months,3-6 months
      asset,Loans,499,500
    expect:
      findings: {gap-ratio: [{band: 0-3 months, status: none}, {band: 3-6 months, status: breach}]}

  Schedule 7.10:
    facts: {total_assets: 95400}
    gap: |
      side,category,Variable Rate,Up to 3 months,3 to 6 months,6 to 9 months,9 to 12 months,Over 12 months
      asset,Assets,500,1000,3000,6000,5000,79900
      liability,Liabilities and equity,6000,4000,3000,1000,5400,76000
    expect:
      measures: {earnings_at_risk: 63.0}
      findings: {earnings-shock: {status: within, value: 6.6bp}}

  With no derivatives, their limits are met and need no classes:
    gap: |
      side,category,0-3 months
      asset,Loans,1000
      liability,Deposits,1000
    expect:
      findings: {hedging-only: within, authorised-instruments: within, authorised-counterparties: within, written-options: within}

  An authorised hedge is within:
    policy: &derivatives-policy
      classes: {hedging: [hedge], authorised_instruments: [cap], authorised_counterparties: [League]}
    positions: |
      id,side,category,balance,rate_type,instrument,strike,maturity,frequency,counterparty,purpose
      A1,asset,loans,9000,managed,,,,,,
      C1,receive,options,1000,,cap,5,2011-09-30,quarterly,League,hedge
    expect:
      findings: {hedging-only: within, authorised-instruments: within, authorised-counterparties: within, written-options: within}

  A floor written for income with a dealer breaches all four:
    policy: *derivatives-policy
    positions: &written |
      id,side,category,balance,rate_type,instrument,strike,maturity,frequency,counterparty,purpose
      A1,asset,loans,9000,managed,,,,,,
      C1,receive,options,1000,,cap,5,2011-09-30,quarterly,League,hedge
      F1,pay,options,700,,floor,2,2011-09-30,quarterly,Dealer,income
    expect:
      findings:
        hedging-only: {status: breach, value: 700}
        authorised-instruments: {status: breach, value: 700}
        authorised-counterparties: {status: breach, value: 700}
        written-options: {status: breach, value: 700}

  Derivatives do not pass under a policy that says nothing of them:
    positions: *written
    expect:
      findings: {hedging-only: breach, authorised-instruments: not_evaluated, authorised-counterparties: not_evaluated}

  The board's measures:
    note: >-
      Average assets are 90,000, so the margin is (3,000 - 300) / 90,000. The loans yield (60 x 5% + 30 x 8%) / 90.
      The dollars are 4,000 short.
    policy: {classes: {loans: [mortgages], deposits: [savings]}}
    fx: already_converted
    facts:
      planned_loans: 100000
      planned_deposits: 75000
      cash_inflows: 900
      cash_outflows: 700
      planned_net_cash_flow: 250
      net_interest_income: 3000
      loan_costs: 300
      planned_margin: 3.25%
    positions: |
      id,side,category,currency,balance,rate,rate_type,maturity,frequency
      A1,asset,mortgages,CAD,60000,5,fixed,2011-09-30,monthly
      A2,asset,mortgages,CAD,30000,8,managed,,
      A3,asset,premises,CAD,10000,0,non_interest,,
      D1,liability,savings,CAD,86000,1,managed,,
      D2,liability,savings,USD,4000,1,managed,,
      E1,equity,capital,CAD,10000,0,non_interest,,
    earlier:
      - as_of: 2007-09-30
        facts: {total_assets: 80000}
        positions: |
          id,side,category,balance,rate,rate_type
          A2,asset,mortgages,72000,8,managed
          A3,asset,premises,8000,0,non_interest
          D1,liability,savings,72000,1,managed
          E1,equity,capital,8000,0,non_interest
    expect:
      measures:
        mix: [{category: mortgages, value: 90%}]
        average_rate: [{category: mortgages, value: 6.00%}]
        growth: [{category: mortgages, value: 25%}]
        equity_growth: 25%
        loans_against_plan: -10%
        deposits_against_plan: 20%
        cash_flow_against_plan: -50
        financial_margin: 3.00%
        margin_against_plan: -0.25%
        unhedged_currency: 4.0%
        fixed_rate_share: [{side: asset, value: 60%}]

  A policy must limit interest rate risk, and should limit the rest:
    expect:
      findings:
        board-rate-risk-limit: breach
        board-mix-limit: warning
        board-pricing-limit: warning
        board-term-limit: warning
        board-currency-limit: warning
        board-derivatives-limit: warning

  A policy with each kind of limit meets every requirement:
    policy:
      measures:
        term: {method: row_figure, of: original_term, take: largest}
      limits:
        earnings: {tightens: earnings-shock, at_most: 12bp}
        mix: {value: mix, at_most: 60%}
        pricing: {value: average_rate, at_most: 10%}
        term: {value: term, at_most: 5y}
        currency: {value: unhedged_currency, at_most: 1%}
        derivatives: {value: derivatives, at_most: 0}
    expect:
      findings:
        board-rate-risk-limit: within
        board-mix-limit: within
        board-pricing-limit: within
        board-term-limit: within
        board-currency-limit: within
        board-derivatives-limit: within

  Management corrects a breach of the board's limit, which never goes to the authorities:
    policy: {limits: {earnings: {tightens: earnings-shock, at_most: 12bp}}}
    reported: {earnings_at_risk: 130}
    earlier: [{as_of: 2008-06-30}]
    expect:
      notices: {board/earnings: management}
      actions: {board/earnings: management}
