title: Table IRRBB1 for an edition that has an outlier test of income too, and so its own way to add currencies
cite: BCBS 368, Principle 8
contents:
  table: irrbb1
  note: >-
    A loss is positive, and both changes are added over currencies as the outlier tests add them. Last year is the check
    of twelve months before. The layout is Basel's, and the codes and the scale are our choice.
  columns:
    a: {title: "ΔEVE, this year", value: scenario_loss}
    b: {title: "ΔEVE, last year", value: "previous(scenario_loss, 1y)"}
    c: {title: "ΔNII, this year", value: scenario_nii_loss}
    d: {title: "ΔNII, last year", value: "previous(scenario_nii_loss, 1y)"}
  rows:
    1: {title: Parallel up,     at: {scenario: parallel_up}}
    2: {title: Parallel down,   at: {scenario: parallel_down}}
    3: {title: Steepener,       at: {scenario: steepener},  only: [a, b]}
    4: {title: Flattener,       at: {scenario: flattener},  only: [a, b]}
    5: {title: Short rate up,   at: {scenario: short_up},   only: [a, b]}
    6: {title: Short rate down, at: {scenario: short_down}, only: [a, b]}
    7:
      title: Maximum
      total: true
      cells: {a: worst_loss, b: "previous(worst_loss, 1y)", c: worst_nii_loss, d: "previous(worst_nii_loss, 1y)"}
    8: {title: Tier 1 capital, cells: {a: tier1_capital, b: "previous(tier1_capital, 1y)"}}
