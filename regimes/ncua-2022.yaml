# yaml-language-server: $schema=../schemas/regime.schema.json
format: 1
id: ncua-2022
title: NCUA interest rate risk rule and NEV supervisory test, 2022
regulator: National Credit Union Administration, United States
publication: 12 CFR 741.3(b)(5), and the net economic value (NEV) supervisory test as revised in September 2022
in_force_from: 2022-09-01
notes: >-
  The prices and grades of ncua-2022 are from secondary sources. An examiner may reach other values, and may
  adjust the grade.
# The size threshold, the two prices and the grades' edges each agree in at least two sources. NCUA's letter was not seen.

# --- What the rules ask ---

requirements:
  board-policy:
    title: A written policy on interest rate risk, with a limit on value, earnings or the gap
    cite: 12 CFR 741.3(b)(5)
    force: binding
    applies_when: total_assets > USD 50 million
    any_of: [value, earnings, gap]

ratings:
  nev-ratio:
    title: Net economic value as a share of assets, after a rise of 300bp
    cite: NCUA, NEV supervisory test
    value: shocked_nev_ratio
    grades: {low: {above: 7%}, moderate: {at_least: 4%}, high: otherwise}
  nev-sensitivity:
    title: Share of net economic value lost to a rise of 300bp
    cite: NCUA, NEV supervisory test
    value: nev_fall
    grades: {low: {below: 40%}, moderate: {at_most: 65%}, high: otherwise}
  nev-test:
    title: Risk under the NEV supervisory test
    cite: NCUA, NEV supervisory test
    note: The grade sets the scope of an examination, so high is a warning and never a breach.
    worst_of: [nev-ratio, nev-sensitivity]
    warn_at: high

duties:
  risk-program:
    title: Keep an effective program for managing interest rate risk
    cite: 12 CFR 741.3(b)(5)
    applies_when: total_assets > USD 50 million
    owner: management
  policy-review:
    title: Evaluate the policy on interest rate risk
    cite: 12 CFR Part 741, Appendix A
    note: The appendix is guidance. The yearly interval is from secondary sources.
    applies_when: total_assets > USD 50 million
    every: year
    owner: board

roles:
  board: {name: Board of Directors}
  management: {name: Management}

# --- What an institution supplies ---

classes:
  non_maturity_shares: Shares with no maturity, such as regular shares, share drafts and money market shares

# --- How the figures are worked out ---

tables:
  share-prices:  # whatever the policy assumes of them
    non_maturity_shares: {scenario: {base: 99.00%, up_300bp: 95.04%}}

measures:
  supervisory_nev:
    title: Net economic value, with shares at the supervisory price
    cite: NCUA, NEV supervisory test
    note: Valuing other items on their exact dates is our choice. Those that bear no interest are at their balances.
    method: economic_value
    behavioural: true
    non_interest: true
    prices: {table: share-prices}
  supervisory_nev_loss:
    title: Net economic value lost, with shares at the supervisory prices
    cite: NCUA, NEV supervisory test
    like: supervisory_nev
    method: value_loss
    scenarios: {up_300bp: 300bp}
  asset_value: {title: Value of assets, like: supervisory_nev, where: {side: asset}}
  asset_value_loss: {title: Value of assets lost, like: supervisory_nev_loss, where: {side: asset}}

  shocked_nev:
    title: Net economic value after the shock
    formula: supervisory_nev - max(supervisory_nev_loss over scenario)
  shocked_asset_value:
    title: Value of assets after the shock
    formula: asset_value - max(asset_value_loss over scenario)
  shocked_nev_ratio:
    title: Net economic value as a share of assets, after the shock
    cite: NCUA, NEV supervisory test
    formula: shocked_nev / shocked_asset_value
  nev_fall:
    title: Share of net economic value lost to the shock
    cite: NCUA, NEV supervisory test
    formula: max(supervisory_nev_loss over scenario) / supervisory_nev

# --- What the report shows ---

schedules:
  test-figures:
    title: The NEV supervisory test
    cite: NCUA, NEV supervisory test
    measures: [asset_value, supervisory_nev, shocked_asset_value, shocked_nev, shocked_nev_ratio, nev_fall]
