"""The one-factor Hull-White model of the short rate, as random paths and as a lattice.

The short rate is a drift that fits the curve, plus a *deviation* that starts at zero and reverts to it. Only the
deviation is simulated. A discount factor is today's curve's times a *weight* whose mean is exactly one, so the model
fits any curve, and every curve meets the same random numbers.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from policyengine.cashflows.arrays import Floats, Integers
from policyengine.cashflows.options import ZeroRates

#: Paths fall into this many independent batches, whose scatter gives the standard error.
BATCHES = 25
#: Paths are stratified by a sum of their first months' draws, whose weights fall by a factor of e in so many months.
_MONTHS_STRATIFIED, _MONTHS_TO_FADE = 240, 60
#: The lattice's dates are this far apart in the square root of years, so each step adds the same to a rate's spread.
_ROOT_YEARS_A_STEP = 0.01
#: The lattice reaches this many standard deviations each way.
_REACH = 5.5


@dataclass(frozen=True)
class HullWhite:
    """Both figures are yearly fractions. The volatility is normal: that of the short rate itself."""

    mean_reversion: float
    volatility: float

    def exposure(self, years: Floats) -> Floats:
        """Return how far the logarithm of a zero-coupon bond's price falls for each unit of deviation."""
        return _faded(self.mean_reversion, years)

    def unit_variance(self, years: Floats) -> Floats:
        """Return the deviation's variance after these times, at a volatility of one."""
        return _faded(2 * self.mean_reversion, years)


def _faded(speed: float, years: Floats) -> Floats:
    """Return the integral of exp(−speed × t) up to each time."""
    return -np.expm1(-speed * years) / speed if speed else years


class Paths:
    """Stratified, antithetic paths. Tables have a line for each month from today, and a column for each path.

    `count` must be a multiple of twice `BATCHES`. A longer horizon leaves the earlier months as they were.
    """

    def __init__(self, model: HullWhite, months: int, count: int, seed: int) -> None:
        self.model, self.years = model, np.arange(months + 1) / 12
        month = np.array(1 / 12)
        draws = _stratified_draws(months, count // 2, seed)
        shocks = np.stack([draws, -draws], axis=2).reshape(months, count)
        shocks *= model.volatility * np.sqrt(model.unit_variance(month))
        kept = math.exp(-model.mean_reversion / 12)
        self.deviation = np.zeros((months + 1, count))
        for line in range(months):
            self.deviation[line + 1] = kept * self.deviation[line] + shocks[line]
        # This is the mean of a month's integral, given its two ends. The rest of it is independent of every decision.
        integrals = (self.deviation[:-1] + self.deviation[1:]) * (model.exposure(month) / (1 + kept))
        self.weights = np.ones((months + 1, count))
        self.weights[1:] = np.exp(-np.cumsum(integrals, axis=0))
        self.weights /= self.weights.mean(axis=1, keepdims=True)

    def zero_rates(self, curve: ZeroRates, term: float) -> Floats:
        """Return each path's continuously compounded rate for a term of so many years, in each month."""
        model, years = self.model, self.years
        exposure = model.exposure(np.array(term))
        forward = curve(years + term) * (years + term) - curve(years) * years
        convexity = model.volatility**2 / 2 * (model.exposure(years) ** 2 + exposure * model.unit_variance(years))
        rates: Floats = (forward[:, None] + exposure * (convexity[:, None] + self.deviation)) / term
        return rates


def _stratified_draws(months: int, pairs: int, seed: int) -> Floats:
    """Return standard normal draws by month and pair of paths.

    Most of a loan's error comes from how far a path strays in its first years. So each batch has one pair from each
    equally likely range of that, which leaves every draw normal and the batches independent.
    """
    random, size = np.random.default_rng(seed), pairs // BATCHES
    chances = 0.5 + (np.arange(pairs) % size + random.random(pairs)) / (2 * size)
    strays = np.array([NormalDist().inv_cdf(chance) for chance in chances.tolist()])
    draws = random.standard_normal((max(months, _MONTHS_STRATIFIED), pairs))
    direction = np.exp(-np.arange(_MONTHS_STRATIFIED) / _MONTHS_TO_FADE)[:, None]
    direction /= math.sqrt((direction**2).sum())
    early = draws[:_MONTHS_STRATIFIED]
    early += direction * (strays - (direction * early).sum(axis=0))
    return draws[:months]


def batch_means(by_path: Floats) -> Floats:
    """Return the mean of each batch of the last axis."""
    means: Floats = by_path.reshape(*by_path.shape[:-1], BATCHES, -1).mean(axis=-1)
    return means


def standard_errors(by_batch: Floats) -> Floats:
    """Return the standard error of the mean over the last axis, which holds each batch's estimate."""
    # Measured from the first batch, equal estimates have no error even in the last digit.
    errors: Floats = (by_batch - by_batch[..., :1]).std(axis=-1, ddof=1) / math.sqrt(by_batch.shape[-1])
    return errors


def lattice_days(last_day: int) -> Integers:
    """Return the lattice's dates as days from today, to the first one after this day. Near dates are a day apart."""
    roots = np.arange(math.sqrt((last_day + 2) / 365) / _ROOT_YEARS_A_STEP + 2) * _ROOT_YEARS_A_STEP
    return np.unique(np.rint(roots**2 * 365).astype(np.intp))


class Lattice:
    """A trinomial lattice of the deviation. Amounts on it are already discounted on today's curve."""

    def __init__(self, model: HullWhite, last_day: int) -> None:
        self.days = lattice_days(last_day)
        years = self.days / 365
        lengths = np.diff(years)
        spacings = np.sqrt(3 * model.unit_variance(lengths))
        # Discounting favours low rates, so the nodes that matter lie this much lower.
        reaches = _REACH * np.sqrt(model.unit_variance(years)) + model.volatility * model.exposure(years) ** 2 / 2
        #: For each step: the three nodes to which each node leads, and what a unit at each of them is worth.
        self._branches: list[tuple[Integers, Floats]] = []
        nodes, prices = np.zeros(1), np.ones(1)
        for length, spacing, reach in zip(lengths, spacings, reaches[1:], strict=True):
            widest = math.ceil(reach / spacing)
            mean = nodes * math.exp(-model.mean_reversion * length) / spacing
            middle = np.rint(mean)
            off = mean - middle
            chances = np.array([1 / 6 + (off**2 - off) / 2, 2 / 3 - off**2, 1 / 6 + (off**2 + off) / 2])
            targets = np.clip(middle.astype(np.intp) + np.array([[-1], [0], [1]]), -widest, widest) + widest
            worth = chances * np.exp(-model.volatility * nodes * model.exposure(length))
            worth /= (worth * prices).sum()
            prices = np.bincount(targets.ravel(), (worth * prices).ravel(), 2 * widest + 1).astype(np.float64)
            nodes = np.arange(-widest, widest + 1) * spacing
            self._branches.append((targets, worth[..., None]))

    def nearest_step(self, days: Integers) -> Integers:
        """Return the place of the lattice's date that is nearest to each day."""
        return np.searchsorted((self.days[:-1] + self.days[1:]) / 2, days)

    def value(self, flows: Floats, most: Floats, least: Floats) -> Floats:
        """Return what each contract is worth today. The tables have a line for each step and a column for each.

        `most` is what the borrower may pay to end the contract at a step, and `least` what the lender may demand. Both
        take the place of that step's flows and all later ones, and are infinite where there is no such right.
        """
        has_call, has_put = np.isfinite(most.min(axis=1)), np.isfinite(least.max(axis=1))
        values = np.zeros((1, flows.shape[1]))
        for step in reversed(range(len(flows))):
            values += flows[step]
            if has_call[step]:
                np.minimum(values, most[step], out=values)
            if has_put[step]:
                np.maximum(values, least[step], out=values)
            if step:
                targets, worth = self._branches[step - 1]
                # At the last step every node has the same value, so one line stands for them all.
                values = (values.take(targets, axis=0, mode="clip") * worth).sum(axis=0)
        today: Floats = values[0]
        return today
