# The fictional bank's business. `size` is the typical amount lent or taken, in the product's currency, and `months`
# the terms on offer. `count` contracts stand at the first quarter-end; `new` are added in each later quarter, beyond
# those that replace what matures.
quarter_ends: [2025-09-30, 2025-12-31, 2026-03-31, 2026-06-30, 2026-09-30]
currency: HKD
fx: {USD: 7.8, CNH: 1.09}
capital: [3050000000, 3090000000, 3125000000, 3150000000, 3170000000]
capital_fact: tier1_capital
income_earned: [152600000, 152400000, 155900000, 156800000, 158700000]
facts: {budgeted_income: 720000000}
curve_tenors: [1M, 3M, 6M, 1Y, 2Y, 3Y, 5Y, 10Y, 30Y]
curves:
  HKD: [3.1, 3.2, 3.15, 3.05, 2.9, 2.9, 2.95, 3.1, 3.3]
  USD: [4.1, 4.0, 3.9, 3.7, 3.6, 3.6, 3.75, 4.1, 4.6]
  CNH: [1.5, 1.55, 1.6, 1.6, 1.65, 1.7, 1.75, 1.9, 2.2]
curve_drift: [0, -0.1, -0.05, 0.1, 0.2]

products:
  - {prefix: FM, side: asset, category: fixed mortgages, currency: HKD, count: 420, new: [28, 24, 50, 42],
     size: 4200000, rate: 3.6, rate_type: fixed, months: [120, 180, 240], frequency: 1, amortisation: annuity}
  - {prefix: HM, side: asset, category: floating mortgages, currency: HKD, count: 1100, new: [25, 20, 15, 15],
     size: 6000000, rate: 4.3, rate_type: floating, months: [240, 300, 360], frequency: 1, amortisation: annuity}
  - {prefix: PM, side: asset, category: prime loans, currency: HKD, count: 500, new: [4, 4, 4, 4],
     size: 8000000, rate: 5.1, rate_type: managed, months: [120, 180], frequency: 1, amortisation: bullet}
  - {prefix: PL, side: asset, category: personal loans, currency: HKD, count: 700, new: [10, 10, 10, 10],
     size: 450000, rate: 7.5, rate_type: fixed, months: [24, 36, 60], frequency: 1, amortisation: annuity}
  - {prefix: CL, side: asset, category: corporate loans, currency: HKD, count: 120, new: [2, 2, 1, 2],
     size: 45000000, rate: 4.9, rate_type: floating, months: [36, 60, 84], frequency: 3, amortisation: linear}
  - {prefix: GB, side: asset, category: government bonds, currency: HKD, count: 66, new: [6, 7, 4, 5],
     size: 90000000, rate: 3.1, rate_type: fixed, months: [60, 84, 120], frequency: 6, amortisation: bullet}
  - {prefix: UB, side: asset, category: bank bonds, currency: USD, count: 30, new: [1, 1, 1, 1],
     size: 8000000, rate: 4.4, rate_type: fixed, months: [36, 60], frequency: 6, amortisation: bullet}
  - {prefix: UL, side: asset, category: trade loans, currency: USD, count: 90, new: [2, 2, 2, 2],
     size: 2200000, rate: 5.6, rate_type: floating, months: [6, 12], frequency: 3, amortisation: bullet}
  - {prefix: RB, side: asset, category: bank bonds, currency: CNH, count: 16, new: [0, 1, 0, 1],
     size: 45000000, rate: 2.3, rate_type: fixed, months: [24, 36], frequency: 12, amortisation: bullet}
  - {prefix: TD, side: liability, category: term deposits, currency: HKD, count: 800, new: [20, 10, 45, 25],
     size: 12500000, rate: 2.9, rate_type: fixed, months: [3, 6, 12, 24], frequency: 3, amortisation: bullet}
  - {prefix: UD, side: liability, category: term deposits, currency: USD, count: 220, new: [5, 5, 5, 5],
     size: 1900000, rate: 3.7, rate_type: fixed, months: [3, 6, 12], frequency: 3, amortisation: bullet}
  - {prefix: RD, side: liability, category: term deposits, currency: CNH, count: 90, new: [2, 2, 2, 2],
     size: 7500000, rate: 1.4, rate_type: fixed, months: [3, 6, 12], frequency: 3, amortisation: bullet}
  - {prefix: SN, side: liability, category: senior notes, currency: HKD, count: 4, new: [0, 0, 0, 0],
     size: 300000000, rate: 3.9, rate_type: fixed, months: [60], frequency: 6, amortisation: bullet}

# Balances with no maturity, one row each.
accounts:
  - {id: CA, side: liability, category: current accounts, balance: 3300000000, rate: 0, rate_type: non_interest}
  - {id: SA, side: liability, category: savings, balance: 5200000000, rate: 0.4, rate_type: managed}
  - {id: CO, side: liability, category: corporate accounts, balance: 2100000000, rate: 0.6, rate_type: managed}
  - {id: PR, side: asset, category: premises and other assets, balance: 900000000, rate: 0, rate_type: non_interest}

commentary:
  - The book is inside every limit. Demand for fixed-rate mortgages is rising.
  - Fixed-rate mortgages and government bonds both grew, funded by term deposits of under two years.
  - Larger supervisory shocks took effect on 1 January, and with new bonds took the value loss past its warning level.
  - A fixed-rate mortgage campaign and purchases of long government bonds took the value loss over the board's limit.
  - The campaign has closed, but loans already offered kept drawing down. No hedge has yet been placed.
opinion:
  - The bank complies with the board's policy.
  - The bank complies with the board's policy.
  - The bank complies with the board's policy, with less room than before.
  - The bank does not comply with the limit on value loss.
  - The bank does not comply with the limit on value loss, and will not without a pay-fixed swap.
