"""The synthetic conditions that every sample series shares."""

from datetime import date

import numpy as np

from tnuos.schemas import calendar
from tnuos.schemas.series import Array


class Weather:
    """One value for each of `periods`: `wind` is about ±1, and `sun` and `demand` are shares of their peaks."""

    def __init__(self, first: date, last: date, random: np.random.Generator) -> None:
        self.periods = calendar.periods(first, last)
        days = self.periods["settlement_date"]
        self.hour = (self.periods["settlement_period"].to_numpy() - 0.5) / 2
        self.winter = np.cos(2 * np.pi * (days.dt.ordinal_day().to_numpy() - 10) / 365)
        self.working_day = days.dt.weekday().to_numpy() <= 5
        self.wind = self.drift(random, days=2) + 0.35 * self.winter
        self.sun = (np.cos(2 * np.pi * (self.hour - 12.5) / 24) * 0.75 + 0.05 - 0.35 * self.winter).clip(0, 1)
        self.cold = 0.85 + 0.11 * self.winter + 0.025 * self.drift(random, days=4)
        shape = 0.6 + 0.24 * self.bump(12.5, 5.5) + 0.27 * self.bump(17.7, 1.8)
        self.demand = shape * self.cold * np.where(self.working_day, 1, 0.9)

    def bump(self, hour: float, width: float) -> Array:
        return np.exp(-(((self.hour - hour) / width) ** 2) / 2)

    def drift(self, random: np.random.Generator, days: int) -> Array:
        """Noise that wanders over a number of days."""
        knots = np.arange(0, len(self.hour) + 48 * days, 48 * days)
        return np.interp(np.arange(len(self.hour)), knots, random.normal(size=len(knots)))
