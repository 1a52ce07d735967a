title: Table IRRBB1 of the Basel standard's disclosures
cite: BCBS 368, Principle 8
contents:
  title: "IRRBB1: quantitative information on IRRBB"
  cite: BCBS 368, Principle 8
  layout_seen: false
  note: >-
    A loss is positive, and ΔEVE is added over currencies as the outlier test adds it. Last year is the check of twelve
    months before, under the edition then in force. The codes of the rows and columns, and the scale, are our choice.
  scale: thousands
  columns:
    a: {title: "ΔEVE, this year", value: scenario_loss}
    b: {title: "ΔEVE, last year", value: "previous(scenario_loss, 1y)"}
    c: {title: "ΔNII, this year", value: sum(nii_loss over currency)}
    d: {title: "ΔNII, last year", value: "previous(sum(nii_loss over currency), 1y)"}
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
      cells:
        a: worst_loss
        b: previous(worst_loss, 1y)
        c: max(sum(nii_loss over currency) over scenario)
        d: previous(max(sum(nii_loss over currency) over scenario), 1y)
    8: {title: Tier 1 capital, cells: {a: tier1_capital, b: "previous(tier1_capital, 1y)"}}
