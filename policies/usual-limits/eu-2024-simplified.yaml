# The policy gives its deposits only a segment, so every measure here takes the edition's prescribed deposits.
format: 1
includes: eu
drops: [income-at-risk]

usual_limits:
  value-loss: {}
  income-loss: {}
  income-to-budget:
    title: Net interest income at risk over a year, as a share of budget
    about: Caps the income lost under the worse of the supervisor's two parallel shocks, against this year's budget.
    value: worst_nii_loss / budgeted_income

usual_measures:
  repricing_gap: {title: Repricing gap, like: eve_loss, method: gap, by: [], non_interest: false}
