"""The limit of €0 to €2.50 a MWh on generation charges, and what sets the adjustment tariff in a year without one."""

from dataclasses import dataclass

import polars as pl

from tnuos.transforms.generation.published_rates import adjustment_tariff
from tnuos.transforms.publications import beats_lent


def error_margin(forecast_variances: pl.DataFrame) -> float:
    """(1 + R) / (1 − V) − 1, to three decimals, as in NESO's table 19.

    R is the largest revenue variance about its mean, and V the largest output variance.
    """
    revenue = pl.col("revenue_variance")
    largest_revenue = (revenue - revenue.mean()).abs().max().round(3)
    largest_output = pl.col("output_variance").abs().max().round(3)
    return float(forecast_variances.select(((1 + largest_revenue) / (1 - largest_output) - 1).round(3)).item())


def cap_gbp(limit_eur_per_mwh: float, error_margin: float, generation_output_mwh: float, eur_per_gbp: float) -> float:
    return limit_eur_per_mwh * (1 - error_margin) * generation_output_mwh / eur_per_gbp


@dataclass(frozen=True)
class Limit:
    cap_gbp: float
    pre_existing_revenue_gbp: float

    def adjustment_revenue_gbp(self, wider_gbp: float) -> float:
        """Whatever brings the revenue that the limit covers back to between zero and the cap."""
        limited = wider_gbp + self.pre_existing_revenue_gbp
        return min(max(limited, 0.0), self.cap_gbp) - limited


@dataclass(frozen=True)
class Setter:
    by: Limit | float  # The limit, or else the tariff itself.
    publication: str | None = None  # That the tariff was taken from.
    earlier_year: str | None = None  # That the tariff was carried from.


def setter(
    given: float | None,
    limit: Limit | None,
    published_tariffs: pl.DataFrame,
    generation_locational: pl.DataFrame,
    earlier_adjustment: pl.DataFrame | None,
) -> Setter | None:
    """The first that the year has of: a given tariff, the limit, a published tariff and an earlier year's.

    The year's own publication comes before a limit that would be worked on lent tariffs.
    """
    if given is not None:
        return Setter(given)
    if limit and not beats_lent(published_tariffs, generation_locational):
        return Setter(limit)
    if published_tariffs.height:
        return Setter(*adjustment_tariff(published_tariffs))
    if earlier_adjustment is not None:
        return Setter(earlier_adjustment["value"][0], earlier_year=earlier_adjustment["charging_year"][0])
    return None
