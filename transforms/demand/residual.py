"""The Transmission Demand Residual: whatever revenue the other charges leave, shared among bands of sites."""

from collections.abc import Mapping

import polars as pl

from tnuos.schemas.calendar import ChargingYear, day_count
from tnuos.schemas.errors import InputError, MissingInputError
from tnuos.schemas.rounding import as_published, to_the_penny
from tnuos.schemas.vocabulary import UNMETERED
from tnuos.transforms.demand.sites import connected
from tnuos.transforms.measures import FULL_SHARE, KWH_PER_GWH, PENCE_PER_POUND, energy_gbp

RESIDUAL = "demand_residual"
_UNMETERED = pl.col("band") == UNMETERED


def residual_gbp(total_revenue_gbp: float, components: Mapping[str, float]) -> float:
    """It has no floor."""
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
        consumption_share=share,
        gbp_per_site_day=pl.when(_UNMETERED).then(0.0).otherwise(as_published(per_site_day)),
        p_per_kwh=pl.when(_UNMETERED).then(as_published(per_kwh)).otherwise(0.0),
        basis=pl.lit("residual_bands"),
    )


def share_of_residual(gbp: float, tariffs: pl.DataFrame, residual_bands: pl.DataFrame, year: ChargingYear) -> float:
    """An amount over what residual tariffs raise from the sites and the unmetered consumption in the bands."""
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


def with_consumption(sites: pl.DataFrame, demand_volumes: pl.DataFrame) -> pl.DataFrame:
    """Where a site gives no annual_mwh it is measured, but only from a whole year, read or estimated."""
    measured = demand_volumes.group_by("party_id").agg(
        measured_mwh=pl.when(pl.first("year_covered") >= FULL_SHARE).then(pl.col("annual_mwh").sum())
    )
    both = sites.join(measured, on="party_id", how="left")
    given, metered = pl.col("annual_mwh"), pl.col("measured_mwh")
    return both.with_columns(given.fill_null(metered), metered=given.is_null() & metered.is_not_null())


def banded_sites(sites: pl.DataFrame, band_thresholds: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """Each site's band and days connected; the band is null where the figure that decides it is not known.

    HV and EHV sites, and LV sites with an agreed capacity, go by that capacity; the rest by consumption.
    """
    voltage = pl.col("voltage")
    by_capacity = voltage.is_in(["hv", "ehv"]) | ((voltage == "lv") & (pl.col("capacity_kva").fill_null(0) > 0))
    measured = (
        connected(sites, year)
        .with_columns(
            measure=pl.when(by_capacity).then(pl.lit("capacity_kva")).otherwise(pl.lit("annual_mwh")),
            size=pl.when(by_capacity).then("capacity_kva").otherwise("annual_mwh"),
            site_days=day_count(pl.col("first_day"), pl.col("last_day")).cast(pl.Float64),
        )
        .filter("final_demand")
    )
    size = pl.col("size")
    bands = (
        measured.join(band_thresholds, on=["voltage", "measure"])
        .filter(size > pl.col("lower").fill_null(-1), size <= pl.col("upper").fill_null(float("inf")))
        .select("party_id", "band")
    )
    on_readings = pl.col("metered") & ~by_capacity & (voltage != "domestic")
    return measured.join(bands, on="party_id", how="left").select(
        "party_id",
        "site_days",
        band=pl.when(voltage == "domestic")
        .then(pl.lit("Domestic"))
        .when((voltage == "unmetered") & size.is_not_null())
        .then(pl.lit(UNMETERED))
        .otherwise("band"),
        unmetered_mwh=pl.when(voltage == "unmetered").then("annual_mwh"),
        basis=pl.format("sites: {}, {} {}", voltage, "measure", size.round(3).cast(pl.String).fill_null("not needed"))
        + pl.when(on_readings).then(pl.lit(" (metered)")).otherwise(pl.lit("")),
        on_readings=on_readings,
    )


def residual_charges(residual_sites: pl.DataFrame, tariffs: pl.DataFrame) -> pl.DataFrame:
    rates = tariffs.select("band", "gbp_per_site_day", "p_per_kwh")
    per_kwh = energy_gbp(pl.col("p_per_kwh"), pl.col("unmetered_mwh"))
    amount = pl.when(_UNMETERED).then(per_kwh).otherwise(pl.col("gbp_per_site_day") * pl.col("site_days"))
    return residual_sites.join(rates, on="band").with_columns(residual_gbp=to_the_penny(amount))
