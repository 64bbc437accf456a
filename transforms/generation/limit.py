"""The limit of €0 to €2.50 a MWh on generation charges."""

from dataclasses import dataclass

import polars as pl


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
    pre_existing_summed: bool = False  # Whether that is the sum of the stations' PEA charges.

    def adjustment_revenue_gbp(self, wider_gbp: float) -> float:
        """Whatever brings the revenue that the limit covers back to between zero and the cap."""
        limited = wider_gbp + self.pre_existing_revenue_gbp
        return min(max(limited, 0.0), self.cap_gbp) - limited
