"""Estimates with 95% ranges that allow for autocorrelation.

One month's error is seldom independent of the last, and ranges that assumed so would be far too narrow. Errors are
taken to follow an ARMA(1,1) process. Its two parameters are hard to tell from a short history, so results are averaged
over a grid of them, each weighted by its restricted likelihood, and that doubt widens the range too.
"""

import math
from dataclasses import dataclass
from itertools import product
from statistics import NormalDist

import numpy as np

from policyengine.cashflows.arrays import Floats

CONFIDENCE = 0.95
NORMAL_QUANTILE = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)

_AUTOREGRESSIVE, _MOVING_AVERAGE = np.array(
    list(product((-0.3, 0.0, 0.3, 0.5, 0.7, 0.85, 0.95), (-0.99, -0.8, -0.5, -0.25, 0.0, 0.4)))
).T
#: Makes a coefficient that the data cannot tell come out with a huge range, rather than with none.
_RIDGE = 1e-13
_TINY = 1e-30


@dataclass(frozen=True)
class Interval:
    """An estimate with its range."""

    value: float
    low: float
    high: float

    def clipped(self, least: float, most: float) -> "Interval":
        """Return the interval with each of its figures held within these bounds."""
        return Interval(*(min(max(figure, least), most) for figure in (self.value, self.low, self.high)))


@dataclass(frozen=True, eq=False)
class Regression:
    """Fitted coefficients, with their covariance and the degrees of freedom that are left."""

    coefficients: Floats
    covariance: Floats
    degrees_of_freedom: int

    def combined(self, weights: Floats) -> Interval:
        """Return the sum of the coefficients under these weights."""
        return self._around(float(weights @ self.coefficients), float(weights @ self.covariance @ weights))

    def ratio(self, over: Floats, under: Floats) -> Interval:
        """Return one weighted sum of the coefficients over another, by the delta method."""
        divisor = float(under @ self.coefficients)
        value = float(over @ self.coefficients) / divisor
        gradient = (over - value * under) / divisor
        return self._around(value, float(gradient @ self.covariance @ gradient))

    def _around(self, value: float, variance: float) -> Interval:
        margin = student_quantile(self.degrees_of_freedom) * math.sqrt(max(variance, 0.0))
        return Interval(value, value - margin, value + margin)


def regression(outcomes: Floats, regressors: Floats) -> Regression:
    """Return the generalised least squares fit. `regressors` has a line for each outcome, in date order."""
    whitened, log_determinants = _whitened(np.column_stack([regressors, outcomes]))
    inputs, targets = whitened[..., :-1], whitened[..., -1:]
    freedom = len(outcomes) - int(np.linalg.matrix_rank(regressors))
    products = inputs.transpose(0, 2, 1) @ inputs
    products += _RIDGE * max(float((regressors**2).sum()), _TINY) * np.eye(regressors.shape[1])
    inverses = np.linalg.inv(products)
    fits = np.linalg.solve(products, inputs.transpose(0, 2, 1) @ targets)
    variances = ((targets - inputs @ fits) ** 2).sum(axis=(1, 2)) / freedom + _TINY
    log_likelihoods = -(freedom * np.log(variances) + log_determinants + np.linalg.slogdet(products)[1]) / 2
    weights = np.exp(log_likelihoods - log_likelihoods.max())
    weights /= weights.sum()
    coefficients = weights @ fits[..., 0]
    spreads = fits[..., 0] - coefficients
    covariance = np.tensordot(weights * variances, inverses, 1) + (spreads.T * weights) @ spreads
    return Regression(coefficients, covariance, freedom)


def pooled_share(parts: Floats, wholes: Floats) -> Interval:
    """Return the sum of the parts over the sum of the wholes, which anyone can check, with its range."""
    share = float(parts.sum() / wholes.sum())
    fit = regression((parts - share * wholes) / wholes.mean(), np.ones((len(parts), 1)))
    variance = float(fit.covariance[0, 0] + fit.coefficients[0] ** 2)
    margin = student_quantile(fit.degrees_of_freedom) * math.sqrt(variance)
    return Interval(share, share - margin, share + margin)


def student_quantile(freedom: float) -> float:
    """Return the quantile of Student's t that bounds a range, by Fisher's expansion. It is good from 5 degrees."""
    z = NORMAL_QUANTILE
    terms = ((z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96, (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384)
    return z + sum(term / freedom**power for power, term in enumerate(terms, 1))


def deviation_range(deviation: float, freedom: float) -> Interval:
    """Return a sample's standard deviation with its range, by the Wilson-Hilferty form of chi-squared."""
    spread = 2 / (9 * freedom)
    low, high = ((1 - spread + sign * NORMAL_QUANTILE * math.sqrt(spread)) ** -1.5 for sign in (1, -1))
    return Interval(deviation, deviation * low, deviation * high)


def _whitened(columns: Floats) -> tuple[Floats, Floats]:
    """Return the columns freed of each grid point's autocorrelation, and the log determinant of its covariance.

    This is the innovations algorithm, whose cost grows only in step with the length of the history.
    """
    carried, echoed = _AUTOREGRESSIVE[:, None], _MOVING_AVERAGE[:, None]
    variance = (1 + 2 * carried * echoed + echoed**2) / (1 - carried**2)
    whitened = np.empty((len(carried), *columns.shape))
    predicted, log_determinants = np.zeros((len(carried), columns.shape[1])), np.zeros(len(carried))
    for step, observed in enumerate(columns):
        surprise = observed - predicted
        whitened[:, step] = surprise / np.sqrt(variance)
        log_determinants += np.log(variance[:, 0])
        predicted = carried * observed + echoed / variance * surprise
        variance = 1 + echoed**2 - echoed**2 / variance
    return whitened, log_determinants
