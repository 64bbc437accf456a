"""The Transmission Demand Residual: whatever revenue the other charges leave, shared among bands of sites."""

from collections.abc import Mapping

import polars as pl

from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import InputError, MissingInputError
from tnuos.schemas.rounding import as_published, to_the_penny
from tnuos.schemas.vocabulary import UNMETERED
from tnuos.transforms.measures import KWH_PER_GWH, PENCE_PER_POUND, energy_gbp

RESIDUAL = "demand_residual"
_UNMETERED = pl.col("band") == UNMETERED


def residual_gbp(total_revenue_gbp: float, components: Mapping[str, float]) -> float:
    """The revenue that the other components leave. It may be negative."""
    return total_revenue_gbp - sum(components.values())


def revenue(total_revenue_gbp: float, components: Mapping[str, float]) -> pl.DataFrame:
    """Every component to the penny, the residual taking up the rounding."""
    pennies = {name: round(gbp, 2) + 0.0 for name, gbp in components.items()}
    pennies[RESIDUAL] = round(residual_gbp(total_revenue_gbp, pennies), 2)
    return pl.DataFrame({"component": list(pennies), "gbp": list(pennies.values())})


def residual_tariffs(residual_bands: pl.DataFrame, residual: float, year: ChargingYear) -> pl.DataFrame:
    """A band pays its share of consumption, per site and per day; unmetered supplies pay theirs per kWh."""
    total_gwh = float(residual_bands["consumption_gwh"].sum())
    if total_gwh == 0:
        raise InputError(f"residual_bands for {year}: every consumption_gwh is 0. Give each band's consumption.")
    share = pl.col("consumption_gwh") / total_gwh
    per_site_day = share * residual / pl.col("site_count") / year.days
    per_kwh = pl.lit(PENCE_PER_POUND * residual / (total_gwh * KWH_PER_GWH))
    return residual_bands.with_columns(
        band_gwh="consumption_gwh",
        consumption_share=share,
        gbp_per_site_day=pl.when(_UNMETERED).then(0.0).otherwise(as_published(per_site_day)),
        p_per_kwh=pl.when(_UNMETERED).then(as_published(per_kwh)).otherwise(0.0),
        basis=pl.lit("residual_bands"),
    )


def share_of_residual(gbp: float, tariffs: pl.DataFrame, residual_bands: pl.DataFrame, year: ChargingYear) -> float:
    """`gbp` as a share of what the residual tariffs raise from all the bands."""
    per_site = pl.col("gbp_per_site_day") * pl.col("site_count") * year.days
    per_kwh = pl.col("p_per_kwh") * pl.col("consumption_gwh") * KWH_PER_GWH / PENCE_PER_POUND
    both = residual_bands.join(tariffs.select("band", "gbp_per_site_day", "p_per_kwh"), on="band")
    raised = float(both.select(pl.when(_UNMETERED).then(per_kwh).otherwise(per_site).sum()).item())
    if both.height < residual_bands.height or not raised:
        raise MissingInputError(f"published_residual_tariffs for every band in {year}")
    return gbp / raised


def raised_by(tariffs: pl.DataFrame, share: float) -> pl.DataFrame:
    """Every band pays a fixed share of the residual, so all rise in the same proportion."""
    rates = (as_published(pl.col(name) * (1 + share)).alias(name) for name in ("gbp_per_site_day", "p_per_kwh"))
    return tariffs.with_columns(*rates, basis=pl.col("basis") + ", modified")


def with_gaps(tariffs: pl.DataFrame, gaps: pl.DataFrame) -> pl.DataFrame:
    """Tariffs moved by the gap between NESO's Final ones and what its own inputs give."""
    return _moved(tariffs.join(gaps.select("band", gap_to_final="gap"), on="band", how="left"), 1)


def without_gaps(tariffs: pl.DataFrame) -> pl.DataFrame:
    return _moved(tariffs, -1)


def _moved(tariffs: pl.DataFrame, sign: int) -> pl.DataFrame:
    gap = sign * pl.col("gap_to_final").fill_null(0.0)
    return tariffs.with_columns(
        as_published(pl.col("gbp_per_site_day") + gap * ~_UNMETERED).alias("gbp_per_site_day"),
        as_published(pl.col("p_per_kwh") + gap * _UNMETERED).alias("p_per_kwh"),
    )


def at_band_tariff() -> pl.Expr:
    """A row's site days, or its unmetered energy, at its band's tariff."""
    per_kwh = energy_gbp(pl.col("p_per_kwh"), pl.col("unmetered_mwh"))
    return pl.when(_UNMETERED).then(per_kwh).otherwise(pl.col("gbp_per_site_day") * pl.col("site_days"))


def residual_charges(payers: pl.DataFrame, tariffs: pl.DataFrame) -> pl.DataFrame:
    """A party's days in a band are added up before they are priced."""
    amounts = (pl.when(pl.col(name).count() > 0).then(pl.sum(name)) for name in ("site_days", "unmetered_mwh"))
    by_band = payers.group_by("party_id", "band").agg(
        *amounts, pl.col("basis").unique(maintain_order=True).str.join("; ")
    )
    priced = by_band.join(tariffs.select("band", "gbp_per_site_day", "p_per_kwh"), on="band")
    return priced.with_columns(residual_gbp=to_the_penny(at_band_tariff()))
