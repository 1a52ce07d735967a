# The fictional bank's budget. To try another plan, change it and run the forecast again.
format: 1
title: Budget 2027
horizon: 4 quarters
funded_by: term deposits
categories:
  fixed mortgages:
    growth: 50%
    new: {term: 20y, rate: 3.8%, amortisation: annuity}
  government bonds:
    growth: 5%
    new: {term: 7y, rate: 3.1%, frequency: semiannual}
  bank bonds:
    new: {term: 3y, frequency: semiannual}
  personal loans:
    new: {term: 3y, amortisation: annuity}
  term deposits:
    new: {term: 12m, frequency: quarterly}
  senior notes:
    new: {term: 5y, frequency: semiannual}
facts:
  tier1_capital: {growth: 3%}
  budgeted_income: {growth: 4%}
