# yaml-language-server: $schema=../schemas/regime.schema.json
format: 1
id: eu-2024-simplified
title: EU outlier tests with the simplified standardised methodology, 2024
publication: Commission Delegated Regulations (EU) 2024/856 and 2024/857, for small and non-complex institutions
extends: eu-2024
drops: [deposit-maturity, deposit_maturity, deposit_maturity_cap]
in_force_from: 2024-05-14
notes: >-
  Under eu-2024-simplified, earnings are simulated with the prescribed deposits, and not by the approximation in
  Article 26 of Regulation 2024/857.
corrections: []
# Article 25(2) to (4) and point 5 of the Annex agree with public copies of the regulation. Nothing else of its
# simplified methodology is encoded: options are valued as under eu-2024.

# --- What the rules prescribe ---
# The policy gives each category of non-maturity deposits a segment, and nothing else.

measures:
  base_core:
    title: Core share with rates as they are
    cite: Regulation 2024/857, Article 25(2)
    formula:
      segment: {retail_transactional: 69.23%, retail_non_transactional: 53.85%, non_retail: 38.46%, financial: 0%}
  falling_core:
    title: Core share when short rates fall
    cite: Regulation 2024/857, Article 25(3)
    formula:
      segment: {retail_transactional: 90%, retail_non_transactional: 70%, non_retail: 50%, financial: 0%}
  rising_core:
    title: Core share when short rates rise
    cite: Regulation 2024/857, Article 25(4)
    formula:
      segment: {retail_transactional: 48.46%, retail_non_transactional: 37.69%, non_retail: 26.92%, financial: 0%}
  core_term:
    title: Term over which the core is spread evenly
    cite: Regulation 2024/857, Annex, point 5
    formula:
      segment: {retail_transactional: 5y, retail_non_transactional: 4.5y, non_retail: 4y, financial: 0y}

  eve_loss:
    cite: Regulation 2024/856, Articles 1 and 3; Regulation 2024/857, Article 25
    prescribed: {table: simplified-deposits}
  nii_loss:
    cite: Regulation 2024/856, Articles 4 and 5; Regulation 2024/857, Article 25
    prescribed: {table: simplified-deposits}
  deposits_by_band:
    title: Deposits
    cite: Regulation 2024/857, Annex, point 5(a)
    like: eve_loss
    method: gap
    of: liabilities
    where: {side: liability, segment: {not: (blank)}}
    by: segment
    non_interest: false

tables:
  deposit-caps: {}  # the policy's own terms are not used, so there is nothing to cap
  simplified-deposits:
    deposits:
      run_off_over: core_term
      core:
        scenario:
          base: base_core
          parallel_down: falling_core
          steepener: falling_core
          short_down: falling_core
          parallel_up: rising_core
          flattener: rising_core
          short_up: rising_core

# --- What the report shows ---

schedules:
  deposits:
    title: Non-maturity deposits by time band, with rates as they are
    cite: Regulation 2024/857, Annex, point 5(a)
    measures: deposits_by_band
    across: band
