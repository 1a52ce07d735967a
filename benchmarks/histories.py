"""Monthly histories with known behaviour and noise, for trying the estimators."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Behaviour:
    """What the estimates should recover."""

    volatility: float = 0.008
    """Of the deposits' balance, in a month."""
    decay: float = 0.02
    """The share of existing accounts' balances that leaves in a month."""
    rises: float = 0.4
    falls: float = 0.65
    delays_of_rises: tuple[float, ...] = (0.1, 0.2, 0.3, 0.25, 0.15)
    delays_of_falls: tuple[float, ...] = (0.5, 0.35, 0.15)
    """With the one before: the share of what is passed on that comes in the same month, in the next, and so on."""
    prepayment: float = 0.09
    early_redemption: float = 0.12

    def truths(self) -> dict[tuple[str, str | None], float]:
        """Return the true figure for each assumption and direction."""
        stable = float(np.exp(-NormalDist().inv_cdf(0.99) * self.volatility * 12**0.5))
        return {
            ("stable", None): stable,
            ("core", None): stable * (1 - self.rises),
            ("run_off", None): 1 - (1 - self.decay) ** 12,
            ("maturity", None): 1 / self.decay / 12,
            ("pass_through", "rises"): self.rises,
            ("pass_through", "falls"): self.falls,
            ("lag", "rises"): sum(month * share for month, share in enumerate(self.delays_of_rises)) / 12,
            ("lag", "falls"): sum(month * share for month, share in enumerate(self.delays_of_falls)) / 12,
            ("prepayment", None): self.prepayment,
            ("early_redemption", None): self.early_redemption,
        }


def persistent_noise(random: np.random.Generator, count: int, size: float, persistence: float) -> np.ndarray:
    """Return a stationary first-order autoregression whose standard deviation is `size`."""
    noise = random.normal(0, size, count)
    for month in range(1, count):
        noise[month] = persistence * noise[month - 1] + (1 - persistence**2) ** 0.5 * noise[month]
    return noise


def history_of(
    market: pd.Series, months: int, behaviour: Behaviour, seed: int, *, noise: float = 1.0, persistence: float = 0.6
) -> pd.DataFrame:
    """Return savings, mortgages and term deposits over the last `months` of a month-end series of market rates.

    The savings rate has persistent noise of 3bp, drifts by 1bp a month and is set in steps of 5bp. What leaves each
    category varies by a quarter of itself, with the same persistence, and prepayment has a season.
    """
    random, count = np.random.default_rng(seed), len(market)
    moves = np.diff(market.to_numpy(), prepend=market.iloc[0])
    passed_on = behaviour.rises * np.convolve(np.maximum(moves, 0), behaviour.delays_of_rises)[:count]
    passed_on += behaviour.falls * np.convolve(np.minimum(moves, 0), behaviour.delays_of_falls)[:count]
    rate = np.cumsum(passed_on[-months:] + random.normal(0, 0.0001 * noise, months))
    rate += 0.03 + persistent_noise(random, months, 0.0003 * noise, persistence)
    rate = np.round(rate / 0.0005) * 0.0005 if noise else rate

    def varying(mean: float) -> np.ndarray:
        return mean * np.exp(persistent_noise(random, months, 0.25 * noise, persistence) - (0.25 * noise) ** 2 / 2)

    balance = 5e8 * np.exp(np.cumsum(random.normal(0.008, behaviour.volatility, months)))
    # A fall in the whole balance beyond the decay would need new accounts to hold less than nothing.
    opened = np.maximum(balance - np.roll(balance, 1) * (1 - varying(behaviour.decay)), 0)
    season = 1 + 0.2 * noise * np.sin(np.arange(months) * np.pi / 6)
    prepaid = 8e8 * 0.995 * varying(1 - (1 - behaviour.prepayment) ** (1 / 12)) * season
    leaving = 3e7 * random.uniform(0.8, 1.2, months)
    redeemed = leaving * varying(behaviour.early_redemption)
    columns = {
        "savings": {"balance": balance, "rate": [f"{figure:.8%}" for figure in rate], "opened": opened},
        "mortgages": {"balance": 8e8, "scheduled": 8e8 * 0.005, "prepaid": prepaid},
        "term deposits": {"balance": 4e8, "scheduled": leaving - redeemed, "redeemed": redeemed},
    }
    dates = market.index[-months:].strftime("%Y-%m-%d")
    parts = [pd.DataFrame({"date": dates, "category": name, **own}) for name, own in columns.items()]
    return pd.concat(parts, ignore_index=True)


def treasury_bills(path: object) -> pd.Series:
    """Return the last three-month yield of each month from the US Treasury's file, read without the engine."""
    daily = pd.read_csv(path)
    yields = pd.Series(daily["3 Mo"].to_numpy() / 100, pd.to_datetime(daily["Date"], format="%m/%d/%y"))
    return yields.sort_index().dropna().resample("ME").last()
