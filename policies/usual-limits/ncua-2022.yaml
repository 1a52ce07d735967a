# Credit unions' boards usually limit net economic value and income under each parallel shock, with a wider bound for a
# larger shock. These measures use the policy's own assumptions on shares, not the supervisory test's prices.
format: 1
includes: general
drops: [value-at-stake]

usual_limits:
  nev-change:
    title: Fall in net economic value under each shock
    about: Caps the share of net economic value (NEV) that is lost if rates rise or fall by 1%, 2%, 3% or 4%.
    suggested: true
    value: nev_loss / net_economic_value
    at_most:
      scenario:
        {down_400bp: 50%, down_300bp: 40%, down_200bp: 30%, down_100bp: 15%,
         up_100bp: 15%, up_200bp: 30%, up_300bp: 40%, up_400bp: 50%}
    warn_at:
      scenario:
        {down_400bp: 45%, down_300bp: 35%, down_200bp: 25%, down_100bp: 12%,
         up_100bp: 12%, up_200bp: 25%, up_300bp: 35%, up_400bp: 45%}
  nii-change:
    title: Fall in a year's net interest income under each shock
    about: Caps the share of a year's net interest income (NII) that is lost if rates rise or fall by 1%, 2%, 3% or 4%.
    suggested: true
    value: income_loss / net_interest_income
    at_most:
      scenario:
        {down_400bp: 25%, down_300bp: 20%, down_200bp: 15%, down_100bp: 10%,
         up_100bp: 10%, up_200bp: 15%, up_300bp: 20%, up_400bp: 25%}
    warn_at:
      scenario:
        {down_400bp: 20%, down_300bp: 16%, down_200bp: 12%, down_100bp: 8%,
         up_100bp: 8%, up_200bp: 12%, up_300bp: 16%, up_400bp: 20%}
  nev-floor:
    title: Net economic value as a share of assets, after each shock
    about: Keeps a cushion of net economic value (NEV) after rates rise or fall by up to 4%.
    value: (net_economic_value - nev_loss) / (value_of_assets - loss_on_assets)
    at_least: 6%
    warn_at: 7%
  supervisory-ratio:
    title: Net economic value as a share of assets, in the supervisory test
    about: Keeps the supervisory test's ratio clear of 4%, under which it grades the risk as high.
    value: shocked_nev_ratio
    at_least: 5%
    warn_at: 6%
  income-at-risk: {suggested: false}
  repricing-gap: {suggested: false}

usual_measures:
  net_economic_value: {title: Net economic value, method: economic_value, behavioural: true, non_interest: true}
  nev_loss:
    title: Net economic value lost
    method: value_loss
    behavioural: true
    floor: 0%
    scenarios: {table: eight-parallel-shocks}
  value_of_assets: {title: Economic value of assets, like: net_economic_value, where: {side: asset}}
  loss_on_assets: {title: Economic value of assets lost, like: nev_loss, where: {side: asset}}
  net_interest_income: {title: Net interest income over a year, method: earnings, behavioural: true, horizon: 12m}
  income_loss:
    title: Net interest income lost over a year
    method: earnings_loss
    behavioural: true
    horizon: 12m
    floor: 0%
    scenarios: {table: eight-parallel-shocks}
