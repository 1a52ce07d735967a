# yaml-language-server: $schema=../schemas/regime.schema.json
# MR-1 sets no thresholds. It expects each institution to set its own.
format: 1
id: nbrm-mr1
title: NBRM MR-1, Interest Rate Risk
regulator: National Bank of the Republic of Macedonia
publication: Supervisory Policy Manual MR-1, Interest Rate Risk

# --- What the rules ask ---

requirements:
  board-funding-limit:
    title: A board limit on funding fixed rates with floating ones, and the reverse
    cite: NBRM Supervisory Policy Manual MR-1, 14.2
    force: recommendation
    any_of: fixed_floating
  board-basis-limit:
    title: A board limit on basis risk
    cite: NBRM Supervisory Policy Manual MR-1, 14.2
    force: recommendation
    any_of: basis
  board-earnings-limit:
    title: A board limit on net interest income
    cite: NBRM Supervisory Policy Manual MR-1, 14.3
    force: recommendation
    any_of: earnings
  board-net-income-limit:
    title: A board limit on net income
    cite: NBRM Supervisory Policy Manual MR-1, 14.3
    force: recommendation
    any_of: net_income
  board-value-limit:
    title: A board limit on economic value
    cite: NBRM Supervisory Policy Manual MR-1, 14.4
    force: recommendation
    applies_to: {business: complex}
    any_of: value
  board-gap-limit:
    title: A board limit on gaps or on economic value
    cite: NBRM Supervisory Policy Manual MR-1, 14.4
    force: recommendation
    applies_to: {business: simple}
    any_of: [gap, value]
  board-scenario-limit:
    title: A board limit tied to scenarios that go beyond parallel shifts
    cite: NBRM Supervisory Policy Manual MR-1, 14.5
    force: recommendation
    any_of: non_parallel_scenarios

duties:
  exception-authority:
    title: Name who may authorise exceptions to the policy
    cite: NBRM Supervisory Policy Manual MR-1, 3.3
    owner: board
  board-report:
    title: Report the risk, and compliance with the limits, to the directors and the board
    cite: NBRM Supervisory Policy Manual MR-1, 3.5
    every: quarter
    within: 1 month
    note: The text sets no deadline. This one is our choice.
    owner: management
  assumption-approval:
    title: Record, justify and approve each material change of assumptions
    cite: NBRM Supervisory Policy Manual MR-1, 12.2
    owner: management
  assumption-review:
    title: Review the assumptions on customers' behaviour
    cite: NBRM Supervisory Policy Manual MR-1, 12.6
    owner: management
  stress-test:
    title: Run stress tests, and weigh them when setting the limits
    cite: NBRM Supervisory Policy Manual MR-1, 13
    owner: management

roles:
  board: {name: Supervisory Board}
  management: {name: Senior management}

# --- What an institution supplies ---

profile:
  business:
    title: Simple business is traditional banking, with few long-term instruments or options
    cite: MR-1, 14.4
    one_of: [complex, simple]
    default: complex

# --- How the figures are worked out ---

tables:
  significant-currencies: {share_of: {side: asset}, stand_alone: {at_least: 10%}}  # Appendix B

measures:
  assets:
    title: Rate-sensitive assets (RSA)
    cite: MR-1, Appendix B, Table 6
    note: The bands are the institution's own. Those for positions are our choice.
    method: gap
    by: currency
    currency_groups: {table: significant-currencies}
    default_bands: {table: quarters-then-years}
    of: assets
    non_interest: false
  liabilities: {title: Rate-sensitive liabilities (RSL), like: assets, of: liabilities}
  gap: {title: Gap, like: assets, of: net}
  cumulative_gap: {title: Cumulative gap, cite: "MR-1, Appendix B, Table 6", formula: cumulative(gap over band)}
  rsa_rsl: {title: RSA/RSL, cite: "MR-1, Appendix B, Table 6", formula: assets / liabilities}
  cumulative_rsa_rsl:
    title: Cumulative RSA/RSL
    cite: MR-1, Appendix B, Table 6
    formula: cumulative(assets over band) / cumulative(liabilities over band)
  equity: {title: Equity, method: balance, where: {side: equity}}
  gap_to_assets: {title: Gap as a share of assets, cite: "MR-1, Appendix B, Gap Reports", formula: gap / total_assets}
  gap_to_equity: {title: Gap as a share of equity, cite: "MR-1, Appendix B, Gap Reports", formula: gap / equity}
  beta_adjusted_gap:
    title: Beta-adjusted gap
    cite: MR-1, Appendix B, Basis Risk
    note: The part of a balance that does not follow the benchmark is left out of the ladder.
    like: gap
    beta_adjusted: true

  nii_loss:
    title: Net interest income lost over 12 months
    cite: MR-1, Appendix B, Table 7
    method: gap_earnings_loss
    by: currency
    currency_groups: {table: significant-currencies}
    default_bands: {table: quarters-then-years}
    scenarios: {parallel_up: 200bp, parallel_down: -200bp}  # the table shows only the rise
    horizon: 12m

# --- What the report shows ---

schedules:
  gap-report:
    title: Gap report
    cite: MR-1, Appendix B, Table 6
    measures:
      [assets, liabilities, gap, cumulative_gap, rsa_rsl, cumulative_rsa_rsl, gap_to_assets, gap_to_equity,
       beta_adjusted_gap]
    across: band
  income-sensitivity:
    title: Net interest income at risk
    cite: MR-1, Appendix B, Table 7
    measures: nii_loss
    across: scenario
