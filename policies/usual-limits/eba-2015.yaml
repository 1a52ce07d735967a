format: 1
includes: general

usual_limits:
  value-loss:
    about: Keeps the fall in economic value under the standard shock inside the supervisor's outlier test.
    suggested: true
    tightens: outlier
    at_most: 17%
    warn_at: 15%
  option-loss:
    title: Worst loss on options as a share of own funds
    about: Caps the loss of value on caps, floors and other options when rates move.
    value: max(sum(max(option_loss, 0) over currency) over scenario) / own_funds
    at_most: 3%
    warn_at: 2.5%
