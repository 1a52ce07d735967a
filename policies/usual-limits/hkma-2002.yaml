format: 1
includes: general

usual_limits:
  value-loss:
    about: Keeps the fall in economic value under a 2% shock inside the supervisor's outlier test.
    suggested: true
    tightens: outlier
    at_most: 17%
    warn_at: 15%
