"""Every contract's flows on their exact dates."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from policyengine.cashflows.arrays import Floats, Integers, Mask, chunks, moments
from policyengine.cashflows.schedules import dated_flows, schedules
from policyengine.cashflows.terms import ContractColumns


@dataclass(frozen=True, slots=True)
class Payments:
    """Flows, an element each, with the sign of the balance whatever the side. Two of a row's may share a date."""

    #: The contract's place in the frame.
    row: Integers
    date: NDArray[np.datetime64]
    principal: Floats
    interest: Floats


def payments(
    contracts: pd.DataFrame,
    as_of: date,
    chosen: Mask | None = None,
    prepayment: Floats | None = None,
    *,
    liabilities_at_earliest: bool = False,
) -> Iterator[Payments]:
    """The flows that `project` adds up, in blocks of bounded size. All of a row's flows are in one block.

    `chosen` marks the rows wanted, by default all. `prepayment` is an annual rate for each row of the frame.
    """
    columns = ContractColumns(contracts, as_of, liabilities_at_earliest=liabilities_at_earliest)

    def block(row: Integers, days: Integers, principal: Floats, interest: Floats) -> Payments:
        return Payments(row, days.astype("datetime64[D]"), principal, interest)

    for chunk in chunks(len(contracts)):
        rows = np.arange(chunk.start, chunk.stop)
        terms = columns.terms(rows if chosen is None else rows[chosen[chunk]])
        if len(overnight := terms[terms.overnight]):
            yield block(overnight.row, overnight.reprices, overnight.balance, np.zeros(len(overnight)))
        for flows in dated_flows(terms[~terms.overnight]):
            rows = flows.terms.row
            principal, interest = flows.amounts(np.zeros(len(rows)) if prepayment is None else prepayment[rows])
            due = (principal != 0) | (interest != 0)
            yield block(np.broadcast_to(rows, due.shape)[due], flows.days[due], principal[due], interest[due])


def accrued_interest(
    contracts: pd.DataFrame, as_of: date, rows: Integers, *, liabilities_at_earliest: bool = False
) -> Floats:
    """For each of these rows, the part of its next payment's interest that was earned by the reporting date."""
    columns = ContractColumns(contracts, as_of, liabilities_at_earliest=liabilities_at_earliest)
    accrued = np.zeros(len(contracts))
    for chunk in chunks(len(rows)):
        terms = columns.terms(rows[chunk])
        terms = terms[~terms.overnight]
        for schedule in schedules(terms, np.full(len(terms), columns.today)):
            passed = schedule.share_before(np.full(len(schedule.terms), columns.today))[0]
            accrued[schedule.terms.row] = schedule.balance[0] * schedule.terms.rate * schedule.years[0] * passed
    return accrued[rows]


def overdue_rows(contracts: pd.DataFrame, as_of: date) -> Integers:
    """Those that are overnight because their maturity or reset is not after the reporting date."""
    today = np.datetime64(as_of, "s")
    rows = np.flatnonzero((moments(contracts, "maturity") <= today) | (moments(contracts, "next_reset") <= today))
    return rows[ContractColumns(contracts, as_of).terms(rows).overdue] if len(rows) else rows
