format: 1
includes: tier1-capital
