# yaml-language-server: $schema=../schemas/regime.schema.json
format: 1
id: iom-2017
title: Isle of Man interest rate risk guidance, 2017
regulator: Isle of Man Financial Services Authority
publication: "Guidance Note for Deposit Takers: Interest Rate Risk Management, March 2017"
in_force_from: 2017-03-01

# --- What the rules ask ---

limits:
  economic-loss:
    title: Loss under a 200bp move as a share of LECB
    cite: Isle of Man FSA, Interest Rate Risk Management guidance, Part 1, 2.3
    force: expectation
    applies_to: {incorporation: local}
    value: amount_at_risk / lecb
    at_most: 20%

duties:
  # Part 1: banks incorporated in the Isle of Man
  policy-approval:
    title: Approve the written policy, and each change to it
    cite: Isle of Man FSA, Interest Rate Risk Management guidance, Part 1, 2.1
    applies_to: {incorporation: local}
    owner: board
  return:
    title: Submit form SR-3B to the Authority
    cite: Isle of Man FSA, Interest Rate Risk Management guidance, Part 1, 2.2
    applies_to: {incorporation: local}
    every: quarter
    within: 1 month
    note: The text sets no deadline. This one is our choice.
    owner: management
  stress-test:
    title: Run the stress test at 300 and 500bp, up and down
    cite: Isle of Man FSA, Interest Rate Risk Management guidance, Part 1, 2.2
    applies_to: {incorporation: local}
    every: half-year
    owner: management
  policy-lodged:
    title: Give the Authority a copy of the policy
    cite: Isle of Man FSA, Interest Rate Risk Management guidance, Part 1, 3.1
    applies_to: {incorporation: local}
    owner: management
  policy-review:
    title: Review the policy
    cite: Isle of Man FSA, Interest Rate Risk Management guidance, Part 1, 3.3
    applies_to: {incorporation: local}
    every: year
    owner: board
  internal-review:
    title: Have the policies and procedures reviewed internally
    cite: Isle of Man FSA, Interest Rate Risk Management guidance, Part 1, 3.5
    applies_to: {incorporation: local}
    owner: board
  reconciliation:
    title: Reconcile the risk reports to the financial records
    cite: Isle of Man FSA, Interest Rate Risk Management guidance, Part 1, 4.2
    applies_to: {incorporation: local}
    owner: management
  specific-risk:
    title: Report any material specific risk in an addendum to form SR-3B
    cite: Isle of Man FSA, Interest Rate Risk Management guidance, Part 1, 5
    applies_to: {incorporation: local}
    owner: management
  capital-assessment:
    title: Cover this risk in the internal assessment of capital adequacy
    cite: Isle of Man FSA, Interest Rate Risk Management guidance, Part 1, 6.3
    applies_to: {incorporation: local}
    owner: management

  # Part 2: branches
  branch-policy-review:
    title: Review the policy that governs the branch
    cite: Isle of Man FSA, Interest Rate Risk Management guidance, Part 2, 2 and 3.1
    applies_to: {incorporation: overseas}
    every: year
    owner: management
  branch-measurement:
    title: Measure the loss from both rises and falls in rates, at the branch or at the bank
    cite: Isle of Man FSA, Interest Rate Risk Management guidance, Part 2, 4.1
    applies_to: {incorporation: overseas}
    owner: management
  branch-reconciliation:
    title: Keep the risk reports reconcilable to the financial records
    cite: Isle of Man FSA, Interest Rate Risk Management guidance, Part 2, 4.2
    applies_to: {incorporation: overseas}
    owner: management

roles:
  board: {name: Board of Directors}
  management: {name: Senior management}

# --- What an institution supplies ---

profile:
  incorporation: {title: Where the bank is incorporated, one_of: [local, overseas], default: local}

classes:
  deposits: The categories that are deposit liabilities

parameters:
  ignore_currencies_under:
    title: Share of deposits under which a currency is left out
    cite: Interest Rate Risk Management guidance, Appendix 1
    note: The guidance allows up to 5%.
    default: 0%

facts:
  lecb: {title: Large exposures capital base, unit: money}
  base_rate: {title: Base rate, note: It limits the falls in the stress test., unit: ratio}

# --- How the figures are worked out ---

measures:
  weighted_position:
    title: Weighted net asset position
    cite: Interest Rate Risk Management guidance, Appendix 1
    method: gap
    weighted: true
    by: currency
    liabilities_at: earliest
    bands:
      - {label: Sight to one month,   up_to: 1m,  weight: 0.08%}
      - {label: One to three months,  up_to: 3m,  weight: 0.32%}
      - {label: Three to six months,  up_to: 6m,  weight: 0.72%}
      - {label: Six to twelve months, up_to: 12m, weight: 1.43%}
      - {label: One to two years,     up_to: 2y,  weight: 2.77%}
      - {label: Two to four years,    up_to: 4y,  weight: 5.45%}
      - {label: Four to ten years,    up_to: 10y, weight: 11.57%}
      - {label: Over ten years,                   weight: 17.84%}
    currency_groups:
      share_of: {class: deposits, side: liability}
      stand_alone: {above: 25%}
      left_out_under: min(ignore_currencies_under, 5%)
  net_position:
    title: Net asset position
    like: weighted_position
    weighted: false
  net_liabilities:
    title: Net liabilities (assets)
    like: net_position
    of: net_liabilities
  weighted_liabilities:
    title: Weighted net liabilities (assets)
    like: weighted_position
    of: net_liabilities
  value_change:
    title: Change in value if rates rise by 200bp
    cite: Interest Rate Risk Management guidance, Appendix 1
    formula: -sum(weighted_position over band)
  amount_at_risk:
    title: Amount at risk
    cite: Interest Rate Risk Management guidance, Appendix 1
    note: One currency's position never offsets another's.
    formula: sum(abs(value_change) over currency)

  stress_move:
    title: Move in rates under stress
    cite: Interest Rate Risk Management guidance, Part 1, 2.2
    note: We let rates fall as far as zero, in every currency, from the one base rate.
    formula:
      scenario:
        up_300bp: 300bp
        up_500bp: 500bp
        down_300bp: -min(300bp, max(base_rate, 0))
        down_500bp: -min(500bp, max(base_rate, 0))
  stress_loss:
    title: Loss under stress
    cite: Interest Rate Risk Management guidance, Part 1, 2.2
    note: The guidance gives no method. We scale Appendix 1, and add the currencies that lose.
    formula: sum(max(-value_change * (stress_move / 200bp), 0) over currency)
  stress_loss_to_lecb:
    title: Loss under stress as a share of LECB
    formula: stress_loss / lecb

# --- What the report shows ---

schedules:
  ladder:
    title: Maturity ladder by currency
    cite: Interest Rate Risk Management guidance, Appendix 1
    measures: [net_liabilities, weighted_liabilities, value_change, amount_at_risk]
    across: band
  stress:
    title: Stress test
    cite: Interest Rate Risk Management guidance, Part 1, 2.2
    measures: [stress_move, stress_loss, stress_loss_to_lecb]
    across: scenario

# --- The returns ---

forms:
  appendix-1:
    title: Interest rate risk by maturity band
    cite: Isle of Man FSA, Interest Rate Risk Management guidance, Appendix 1
    layout_seen: true
    note: >-
      Net liabilities are positive, and net assets are in brackets. The codes are ours. The appendix's example adds its
      rounded cells, and we do not. Form SR-3B itself was not seen.
    applies_to: {incorporation: local}
    scale: thousands
    negatives: brackets
    measures:
      weighting: {like: weighted_position, method: band_figure, of: weight}
    parts:
      - for_each: currency
        columns:
          a: {title: Net position, value: net_liabilities}
          b: {title: Weighting, value: weighting}
          c: {title: Amount at risk, value: weighted_liabilities}
        rows:
          1: {for_each: band}
          2: {title: Total, total: true, cells: {c: value_change}}
      - title: Summary
        columns:
          a: {title: Amount at risk}
        rows:
          3: {for_each: currency, value: value_change}
          4: {title: "Total risk, with no offset between currencies", total: true, value: amount_at_risk}
          5: {title: Large exposures capital base, value: lecb}
          6: {title: Total risk as a share of that base, value: amount_at_risk / lecb}
