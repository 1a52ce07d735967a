# The board's interest rate risk policy. Give a value wherever it says FILL IN. A line such as
# #name: value is switched off; to use it, delete its # and that of any heading above it.
format: 1

institution:
  # A short name that never changes, such as harbour-bank.
  id: bank
  name: Bank
  # Every result is in this currency. A three-letter code, such as EUR.
  currency: EUR
  # Gives the public holidays for deadlines: a code such as DE, or CA-ON for a region.
  #country: DE
  # The month that fixes the quarter-ends.
  year_end: December
  # These decide which rules apply. The stricter answers are given.
  profile:
    # Where the bank is incorporated: local or overseas.
    incorporation: local
    # Whether the HKMA has exempted an overseas bank from its framework, which leaves it under
    # version 1: applies or exempt.
    local_framework: applies
    # Whether the bank is exempt from capital for market risk, in which case its trading book counts
    # here too: applies or exempt.
    market_risk_capital: applies
    # Exposure to gap risk: significant or minor.
    gap_risk: significant
    # Exposure to option risk: significant or minor.
    option_risk: significant

# HKMA IR-1, version 2. Its limits apply without being repeated here:
# - Worst loss of economic value as a share of Tier 1 capital, at most 15% (hkma/outlier)
# - Core share of non-maturity deposits (hkma/core-share)
# - Average maturity of core deposits (hkma/core-maturity)
regimes: [hkma-2018]

# Who approved this policy, and on what date, such as 2026-06-25.
approved:
  by: board
  on: 2026-06-25

# How your customers behave, by the categories of your book. The figures are only examples. Without
# these, deposits with no maturity reprice overnight, and nothing is repaid early.
#assumptions:
  # Deposits with no maturity: the core share that stays, and for how long on average.
  # The segment is retail_transactional, retail_non_transactional or non_retail.
  #deposits:
    #savings: {segment: retail_transactional, core: 40%, maturity: 2y}
  # The share of fixed-rate loans that is repaid early each year.
  #prepayment: {mortgages: 6%}
  # The share of term deposits that may leave overnight.
  #early_redemption: {term deposits: 10%}

# Figures for the limits below that each period supplies.
facts:
  early_escalation_exposure: {title: Exposure to early escalation risk as you measure it, unit: money}

# Figures for the limits below that are worked out from the book.
measures:
  income_at_risk:
    method: gap_earnings_loss
    horizon: 12m
    default_bands: {table: quarters-then-years}
    scenarios:  # change these to the moves that your board wants tested
      up: 2%
      down: -2%
      steeper: {tenors: {3m: -1%, 10y: 1%}}
      flatter: {tenors: {3m: 1%, 10y: -1%}}
  net_fixed_assets:
    method: balance
    net: true
    where: {rate_type: fixed}
  net_floating_assets:
    method: balance
    net: true
    where: {rate_type: floating}
  repricing_gap:
    method: gap
    non_interest: false
    default_bands: {table: quarters-then-years}

# The board's own limits. Give each as a share, such as 5%. These are starting points: change what
# they measure to suit. If you delete one that a regime asks for, each check will say that it is
# missing.
limits:
  # Expected: A board limit on economic value (HKMA Supervisory Policy Manual IR-1, 6.1.1).
  # Expected: A board limit on option risk (HKMA Supervisory Policy Manual IR-1, 7.5.4).
  # Expected: A board limit tied to scenarios that go beyond parallel shifts (HKMA Supervisory
  # Policy Manual IR-1, 7.5.5).
  outlier:
    title: Worst loss of economic value as a share of Tier 1 capital
    tightens: hkma/outlier
    # No more than the regulator's 15%.
    at_most: 2bp
    #warn_at:  # FILL IN
  # Expected: A board limit on earnings (HKMA Supervisory Policy Manual IR-1, 6.1.1).
  income-at-risk:
    title: "Net interest income at risk over a year, as a share of assets"
    value: max(income_at_risk over scenario) / total_assets
    covers: [earnings, non_parallel_scenarios, scenarios]
    at_most: 2bp
    #warn_at:  # FILL IN
  # Expected: A board limit on funding fixed rates with floating ones, and the reverse (HKMA
  # Supervisory Policy Manual IR-1, 7.5.2).
  net-fixed-assets:
    title: "Fixed-rate assets less fixed-rate funding, as a share of assets"
    value: abs(net_fixed_assets) / total_assets
    covers: [fixed_floating]
    at_most: 2bp
    #warn_at:  # FILL IN
  # Expected: A board limit on basis risk (HKMA Supervisory Policy Manual IR-1, 7.5.2).
  net-floating-assets:
    title: "Assets less funding at floating market rates, as a share of assets"
    value: abs(net_floating_assets) / total_assets
    covers: [basis]
    at_most: 2bp
    #warn_at:  # FILL IN
  # Expected: A board limit on gap risk (HKMA Supervisory Policy Manual IR-1, 7.5.4).
  repricing-gap:
    title: "Gap in each band, as a share of assets"
    value: abs(repricing_gap) / total_assets
    covers: [gap]
    at_most: 2bp
    #warn_at:  # FILL IN
  # Expected: An escalation path for limits that are exceeded or likely to be (HKMA Supervisory
  # Policy Manual IR-1, 7.5.6).
  early-escalation-exposure:
    title: Exposure to early escalation risk as you measure it
    value: early_escalation_exposure / total_assets
    covers: [early_escalation]
    at_most: 2bp
    #warn_at:  # FILL IN

# Those who are told. Switch on a role's email to have its notices addressed.
roles:
  treasurer:
    name: Treasurer
    #email:  # FILL IN
  alco:
    name: Asset and Liability Committee
    #email:  # FILL IN
  board:
    name: Board of Directors
    #email:  # FILL IN
  management:
    name: Senior management
    #email:  # FILL IN

# Who is told of what, and how soon. Change these to your own procedure.
escalation:
  - when: warning
    notify: [treasurer]
  - when: not_evaluated
    notify: [treasurer]
  - when: breach
    notify: [alco]
    within: 2 business days
    action: {title: Bring the exposure back within the limit, owner: treasurer, within: 30 days}
