format: 1
includes: general

usual_limits:
  earnings-shock:
    about: Keeps the earnings lost to a likely change in rates inside the regulation's 15 basis points of assets.
    suggested: true
    tightens: earnings-shock
    at_most: 12bp
    warn_at: 10bp
  income-at-risk: {suggested: false}
  repricing-gap: {suggested: false}
