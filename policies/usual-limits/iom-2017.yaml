format: 1
includes: general
drops: [value-at-stake]

usual_limits:
  economic-loss:
    about: Keeps the loss under a 2% move inside the regulator's 20% of the large exposures capital base (LECB).
    suggested: true
    tightens: economic-loss
    at_most: 15%
    warn_at: 12%
  stress-loss:
    title: Loss in the worst stress test as a share of LECB
    about: Caps the loss if rates move by 3% or by 5%.
    value: max(stress_loss over scenario) / lecb
    at_most: 40%
    warn_at: 35%
