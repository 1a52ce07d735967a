# yaml-language-server: $schema=../schemas/regime.schema.json
format: 1
id: pra-2022
title: PRA supervisory outlier test, 2022
regulator: Prudential Regulation Authority, United Kingdom
publication: PRA Rulebook, Internal Capital Adequacy Assessment Part, chapter 9
extends: basel-2016
drops: [core-share, core-maturity, core_share, core_maturity, core_share_cap, core_maturity_cap]
in_force_from: 2021-12-31
notes: The figures of pra-2022 are from secondary sources. Confirm them against chapter 9 of the Rulebook's ICAA Part.

# This file gives only what differs from basel-2016, whose six shocks and their sizes apply. Keeping its bands and its
# multipliers on prepayment and early redemption is our choice.

limits:
  outlier:
    cite: PRA Rulebook, ICAA 9
    at_most: 15%

tables:
  floor: {0y: -100bp, 20y: 0bp}  # it rises by 5bp a year
  deposit-caps: {}               # our sources set no cap, so deposits are valued as the policy assumes

measures:
  eve_loss: {cite: "PRA Rulebook, ICAA 9", floor: {table: floor}}
  scenario_loss:
    title: Loss of economic value, less half of the gains in other currencies
    cite: PRA Rulebook, ICAA 9
    formula: sum(max(eve_loss, 0) + 50% * min(eve_loss, 0) over currency)
  nii_loss: {cite: "PRA Rulebook, ICAA 9", floor: {table: floor}}
