# yaml-language-server: $schema=../schemas/rule-tests.schema.json
format: 1

cases:
  The sample period:
    note: Household 17 owes 3,400 and 2,100, against a net worth of 45,000.
    period: ../fixtures/sample-ncua/2026-09-30
    expect:
      ratings: {ncua-2022/nev-test: low}
      findings:
        ncua-2022/board-policy: within
        nev-change: within
        nev-floor: within
        nii-change: within
        liquidity: within
        one-borrower: [{counterparty: Household 17, status: warning, value: 12.22%}]

  Each figure is exactly at its limit:
    as_of: 2026-09-30
    facts: {total_assets: 1000}
    reported:
      net_economic_value: 100
      value_of_assets: 1000
      net_interest_income: 100
      net_worth: 100
      nev_loss:
        - {scenario: down_400bp, value: 50}
        - {scenario: down_300bp, value: 40}
        - {scenario: down_200bp, value: 30}
        - {scenario: down_100bp, value: 15}
        - {scenario: up_100bp, value: 15}
        - {scenario: up_200bp, value: 30}
        - {scenario: up_300bp, value: 40}
        - {scenario: up_400bp, value: 50}
      loss_on_assets:
        - {scenario: down_400bp, value: 0}
        - {scenario: down_300bp, value: 0}
        - {scenario: down_200bp, value: 0}
        - {scenario: down_100bp, value: 0}
        - {scenario: up_100bp, value: 0}
        - {scenario: up_200bp, value: 0}
        - {scenario: up_300bp, value: 0}
        - {scenario: up_400bp, value: 0}
      income_loss:
        - {scenario: down_400bp, value: 25}
        - {scenario: down_300bp, value: 20}
        - {scenario: down_200bp, value: 15}
        - {scenario: down_100bp, value: 10}
        - {scenario: up_100bp, value: 10}
        - {scenario: up_200bp, value: 15}
        - {scenario: up_300bp, value: 20}
        - {scenario: up_400bp, value: 25}
      maturity_gap: [{band: Up to 3 months, value: -100}, {band: 3 to 12 months, value: -150}, {band: Over 1 year, value: 300}]
      largest_borrowers: [{counterparty: Household 1, value: 15}]
    expect:
      findings:
        nev-change: [{scenario: up_100bp, status: warning, headroom: 0%}, {scenario: up_400bp, status: warning, headroom: 0%}]
        nev-floor: [{scenario: up_300bp, status: within, headroom: 0%}]
        nii-change: [{scenario: down_200bp, status: warning, headroom: 0%}]
        liquidity: [{band: 3 to 12 months, status: within, headroom: 0%}]
        one-borrower: {status: warning, headroom: 0%}

  Each shock has its own bound:
    as_of: 2026-09-30
    facts: {total_assets: 1000}
    reported:
      net_economic_value: 100
      value_of_assets: 1000
      net_interest_income: 100
      net_worth: 100
      nev_loss:
        - {scenario: down_400bp, value: 0}
        - {scenario: down_300bp, value: 0}
        - {scenario: down_200bp, value: 0}
        - {scenario: down_100bp, value: 0}
        - {scenario: up_100bp, value: 15.1}
        - {scenario: up_200bp, value: 15.1}
        - {scenario: up_300bp, value: 15.1}
        - {scenario: up_400bp, value: 50.1}
      loss_on_assets:
        - {scenario: down_400bp, value: 0}
        - {scenario: down_300bp, value: 0}
        - {scenario: down_200bp, value: 0}
        - {scenario: down_100bp, value: 0}
        - {scenario: up_100bp, value: 0}
        - {scenario: up_200bp, value: 0}
        - {scenario: up_300bp, value: 0}
        - {scenario: up_400bp, value: 0}
      income_loss:
        - {scenario: down_400bp, value: 10.1}
        - {scenario: down_300bp, value: 10.1}
        - {scenario: down_200bp, value: 10.1}
        - {scenario: down_100bp, value: 10.1}
        - {scenario: up_100bp, value: 0}
        - {scenario: up_200bp, value: 0}
        - {scenario: up_300bp, value: 0}
        - {scenario: up_400bp, value: 0}
      maturity_gap: [{band: Up to 3 months, value: -100}, {band: 3 to 12 months, value: -151}, {band: Over 1 year, value: 300}]
      largest_borrowers: [{counterparty: Household 1, value: 15.1}]
    expect:
      findings:
        nev-change: [{scenario: up_100bp, status: breach}, {scenario: up_200bp, status: within}]
        nev-floor: [{scenario: up_400bp, status: breach}, {scenario: up_300bp, status: within}]
        nii-change: [{scenario: down_100bp, status: breach}, {scenario: down_200bp, status: within}]
        liquidity: breach
        one-borrower: breach
      notices: {one-borrower: [alco, board]}

  A small borrower is within:
    as_of: 2026-09-30
    reported: {net_worth: 100, largest_borrowers: [{counterparty: Household 1, value: 5}]}
    expect: {findings: {one-borrower: within}}
