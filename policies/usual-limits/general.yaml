# The limits that boards usually set, whoever their regulator is. The figures are starting points, not advice.
# docs/policy-editor.md describes this kind of file.
format: 1

usual_limits:
  income-at-risk:
    title: Net interest income at risk over a year, as a share of assets
    about: Caps the income lost in a year if rates rise or fall by 2%, or the yield curve steepens or flattens.
    suggested: true
    value: max(income_at_risk over scenario) / total_assets
    at_most: 0.5%
    warn_at: 0.4%
  repricing-gap:
    title: Gap in each band, as a share of assets
    about: Caps the difference between the assets and the liabilities that reprice in any one time band.
    suggested: true
    value: abs(repricing_gap) / total_assets
    at_most: 30%
    warn_at: 25%
  value-at-stake:
    title: Loss of economic value, as a share of assets
    about: Caps the fall in the economic value of equity (EVE) if all rates rise or fall by 2%.
    value: max(value_at_stake over scenario) / total_assets
    at_most: 1.5%
    warn_at: 1.2%
  net-fixed-assets:
    title: Fixed-rate assets less fixed-rate funding, as a share of assets
    about: Caps how far fixed-rate lending is funded at rates that can move, or the reverse.
    value: abs(net_fixed_assets) / total_assets
    covers: fixed_floating
    at_most: 30%
    warn_at: 25%
  net-floating-assets:
    title: Assets less funding at floating market rates, as a share of assets
    about: Caps basis risk, which arises when one side follows a market index and the other does not.
    value: abs(net_floating_assets) / total_assets
    covers: basis
    at_most: 40%
    warn_at: 35%
  income-to-budget:
    title: Net interest income at risk over a year, as a share of budget
    about: Caps the income lost in the worst of four moves in rates, against the income in this year's budget.
    value: max(income_at_risk over scenario) / budgeted_income
    at_most: 15%
    warn_at: 12%
  assets-by-category:
    title: Each category of asset, as a share of assets
    about: Keeps any one category of asset from dominating the balance sheet.
    value: assets_by_category / total_assets
    at_most: 60%
    warn_at: 55%
  average-funding-rate:
    title: Average rate paid on fixed-rate funding
    about: Caps the average rate that is locked in on term deposits and other fixed-rate funding.
    value: average_funding_rate
    at_most: 5%
    warn_at: 4.5%
  long-fixed-assets:
    title: Assets fixed for over five years, as a share of assets
    about: Caps the long fixed-rate loans and bonds, which lose most value when rates rise.
    value: long_fixed_assets / total_assets
    at_most: 25%
    warn_at: 20%
  open-currency-position:
    title: Open position in foreign currencies, as a share of assets
    about: Caps the foreign currency that is neither funded nor hedged in the same currency.
    value: sum(abs(open_currency_position) over currency) / total_assets
    at_most: 2%
    warn_at: 1.5%
  derivatives-held:
    title: Notional of derivatives, as a share of assets
    about: Caps the volume of swaps, caps and other derivatives. A limit of 0% forbids them.
    value: derivatives_held / total_assets
    at_most: 25%
    warn_at: 20%
  income-against-projection:
    title: Income that the model does not explain, as a share of income earned
    about: Caps the error in last quarter's projected income that is left after the moves in rates and volumes.
    value: abs(unexplained_income) / income_earned
    at_most: 5%
    warn_at: 3%
  run-off-against-assumption:
    title: Run-off of deposits beyond what was assumed
    about: Shows when deposits with no maturity left faster over the last quarter than the policy assumes.
    value: run_off_error
    at_most: 0%
    warn_at: -5%
  prepayment-against-assumption:
    title: Error in the assumed rate of prepayment
    about: Caps how far last year's prepayment differs from the annual rate that the policy assumes.
    value: abs(prepayment_error)
    at_most: 5%
    warn_at: 3%
  pass-through-against-assumption:
    title: Error in the assumed pass-through
    about: Caps how far the share of last year's market move that was passed on differs from what the policy assumes.
    value: abs(pass_through_error)
    only_where: abs(market_rate_move) >= 0.5%
    at_most: 25%
    warn_at: 15%

usual_facts:
  income_earned: {title: Net interest income earned in the last three months, unit: money}
  budgeted_income: {title: Net interest income in this year's budget, unit: money}

usual_measures:
  income_at_risk:
    title: Net interest income lost over 12 months
    method: gap_earnings_loss
    horizon: 12m
    behavioural: true
    default_bands: {table: quarters-then-years}
    scenarios:
      up: 2%
      down: -2%
      steeper: {tenors: {3m: -1%, 10y: 1%}}
      flatter: {tenors: {3m: 1%, 10y: -1%}}
  repricing_gap:
    title: Repricing gap
    method: gap
    non_interest: false
    behavioural: true
    default_bands: {table: quarters-then-years}
  value_at_stake:
    title: Loss of economic value under 2%
    method: value_loss
    behavioural: true
    bands: {table: basel-bands}
    scenarios: {up: 2%, down: -2%}
  net_fixed_assets:
    title: Fixed-rate assets less fixed-rate funding
    method: balance
    net: true
    where: {rate_type: fixed}
  net_floating_assets:
    title: Floating-rate assets less floating-rate funding
    method: balance
    net: true
    where: {rate_type: floating}
  assets_by_category:
    title: Assets by category
    method: balance
    where: {side: asset}
    by: category
  average_funding_rate:
    title: Average rate on fixed-rate funding
    method: row_figure
    of: rate
    take: average
    where: {side: liability, rate_type: fixed}
  long_fixed_assets:
    title: Assets fixed for over five years
    method: balance
    where: {side: asset, rate_type: fixed, remaining_term: {above: 5y}}
  open_currency_position: {title: Open position by currency, method: currency_position}
  derivatives_held: {title: Notional of derivatives, method: derivative_notional}
  unexplained_income:
    title: Income earned less income projected, after the moves in rates and volumes
    method: income_backtest
    earned: income_earned
    of: rest
  run_off_error: {title: Run-off of deposits less that assumed, method: assumption_backtest, assumption: run_off}
  prepayment_error: {title: Prepayment less that assumed, method: assumption_backtest, assumption: prepayment, over: 12m}
  pass_through_error:
    title: Pass-through less that assumed
    method: assumption_backtest
    assumption: pass_through
    over: 12m
  market_rate_move:
    title: Change in the three-month market rate over a year
    method: assumption_backtest
    assumption: pass_through
    of: market_move
    over: 12m
