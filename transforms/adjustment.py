"""The adjustment tariff, which keeps generation charges within €0 to €2.50 a MWh."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import polars as pl

from tnuos.transforms.units import KW_PER_MW, TARIFF_DECIMALS
from tnuos.transforms.wider import WiderCharges

CAP_PARAMETERS = ("limit_eur_per_mwh", "error_margin", "generation_output_mwh", "eur_per_gbp")
MOST_PASSES = 30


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


def adjustment_revenue_gbp(cap: float, wider_gbp: float, pre_existing_gbp: float) -> float:
    """Whatever brings the revenue that the limit covers back to between zero and the cap."""
    limited = wider_gbp + pre_existing_gbp
    return min(max(limited, 0.0), cap) - limited


@dataclass(frozen=True)
class Totals:
    """Revenue from the locational elements of wider tariffs, and the capacity that pays the adjustment."""

    wider_revenue_gbp: float
    generation_base_mw: float

    @classmethod
    def of(cls, charges: WiderCharges, adjustment_gbp_per_kw: float) -> "Totals":
        base_mw = float(charges.stations["chargeable_mw"].sum())
        return cls(float(charges.stations["wider_gbp"].sum()) - adjustment_gbp_per_kw * base_mw * KW_PER_MW, base_mw)

    def national(self, published: Mapping[str, float], reference: "Totals | None") -> "Totals":
        """Published totals where there are any, moved by as much as the stations' own have moved from `reference`."""
        moved_from = vars(reference or self)
        return Totals(
            **{
                name: published[name] + (own - moved_from[name]) if name in published else own
                for name, own in vars(self).items()
            }
        )


@dataclass(frozen=True)
class Settled:
    tariff_gbp_per_kw: float
    charges: WiderCharges
    own: Totals
    national: Totals
    converged: bool


def settle(
    charges_at: Callable[[float], WiderCharges],
    tariff_for: Callable[[Totals], float],
    published: Mapping[str, float],
    reference: Totals | None = None,
) -> Settled:
    """Find the adjustment tariff that the charges it gives lead back to.

    The tariff decides which stations' tariffs are negative, that decides their chargeable capacity, and
    that moves the totals from which the tariff is set. It settles in two or three passes.
    """
    tariff, passes = 0.0, 0
    while True:
        charges, passes = charges_at(tariff), passes + 1
        own = Totals.of(charges, tariff)
        national = own.national(published, reference)
        following = round(tariff_for(national), TARIFF_DECIMALS) + 0.0
        if following == tariff or passes == MOST_PASSES:
            return Settled(tariff, charges, own, national, abs(following - tariff) < 2 * 10**-TARIFF_DECIMALS)
        tariff = following
