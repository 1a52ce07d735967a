# Which categories of the `holidays` package are days off for banks. A category that a country lacks is passed over.
# A day that is wrongly counted as off makes a deadline late, so a doubtful category is left out.
usual: [public, bank, de_facto]

countries:
  # `bank` holds Good Friday and the provinces' patron saints' days, which are not general closing days.
  AT: [public]
  # Banks keep the general holidays (Cap. 149), which the package calls `optional`. Its `public` days are the
  # statutory holidays of employees (Cap. 57).
  HK: [optional]

# A day whose English name matches this is off only in part, and so is still a business day.
part_days: '\((from|until|afternoon|morning)\b|half[- ]day'
