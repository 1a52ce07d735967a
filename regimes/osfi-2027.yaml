# yaml-language-server: $schema=../schemas/regime.schema.json
format: 1
id: osfi-2027
title: OSFI Guideline B-12, 2027
regulator: Office of the Superintendent of Financial Institutions, Canada
publication: Guideline B-12, Interest Rate Risk Management (2027)
extends: basel-2024
in_force_from: 2026-11-01  # for a fiscal year that ends on 31 October; 1 January 2027 for one that ends on 31 December
notes: >-
  The figures of osfi-2027 were read in one public copy of Guideline B-12, which was still open for consultation.
  Confirm them against the final guideline.

# The guideline is drawn from the Basel standard. This file gives only what differs from basel-2024, whose six shocks,
# multipliers and caps on deposits apply. Applying the standardised framework's caps is our choice.

limits:
  outlier:
    cite: OSFI Guideline B-12, outlier test
    at_most: 15%

tables:
  floor: -75bp

measures:
  eve_loss: {cite: "OSFI Guideline B-12, prescribed shock scenarios", floor: {table: floor}}
  nii_loss: {cite: "OSFI Guideline B-12, prescribed shock scenarios", floor: {table: floor}}
