format: 1
includes: tier1-capital

usual_limits:
  value-loss: {}
  income-loss:
    about: Keeps the worst fall in a year's net interest income (NII) inside the supervisor's outlier test.
    tightens: earnings-outlier
    at_most: 4.5%
    warn_at: 4%
