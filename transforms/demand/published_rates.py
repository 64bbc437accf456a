"""Demand tariffs as NESO published them, for billing the years that cannot be worked out from inputs."""

import polars as pl

from tnuos.schemas.origin import STAGE_ORDER
from tnuos.schemas.vocabulary import UNMETERED
from tnuos.transforms.publications import best_publication

EXPORT_RATE = "embedded_export_gbp_per_kw"


def demand_tariffs(hh: pl.DataFrame, nhh: pl.DataFrame, export: pl.DataFrame) -> pl.DataFrame:
    """Each rate from its own best publication, and null in a zone that has none."""
    rates = {
        "HH": hh.select("demand_zone", "hh_gbp_per_kw", HH="basis"),
        "NHH": nhh.select("demand_zone", "nhh_p_per_kwh", NHH="basis"),
        "export": export.select("demand_zone", EXPORT_RATE, export="basis"),
    }
    distinct = pl.concat_list(list(rates)).list.drop_nulls().list.n_unique()
    each = pl.concat_str([pl.lit(f"{name} ") + pl.col(name) for name in rates], separator="; ", ignore_nulls=True)
    return (
        pl.concat(rates.values(), how="align_full")
        .with_columns(
            hh_p_per_kwh=0.0,
            energy_window=pl.lit("evening"),
            non_final_hh_gbp_per_kw="hh_gbp_per_kw",
            non_final_nhh_p_per_kwh="nhh_p_per_kwh",
            basis=pl.when(distinct > 1).then(each).otherwise(pl.coalesce(list(rates))),
        )
        .drop(rates)
    )


def export_tariffs(hh: pl.DataFrame, export: pl.DataFrame, agic_gbp_per_kw: float | None) -> pl.DataFrame:
    """As published; or max(0, peak + year round + AGIC), where the HH tariffs are of a later stage or stand alone."""
    from_agic = pl.col("peak_gbp_per_kw") + pl.col("year_round_gbp_per_kw") + pl.lit(agic_gbp_per_kw, pl.Float64)
    stated = pl.concat([hh.drop_nulls(EXPORT_RATE), export], how="diagonal")
    worked_out = hh.with_columns(from_agic.clip(lower_bound=0).alias(EXPORT_RATE), from_agic=True).drop_nulls(
        EXPORT_RATE
    )
    both = pl.concat([worked_out, best_publication(stated, "demand_zone")], how="diagonal")
    return both.sort(STAGE_ORDER, maintain_order=True).unique("demand_zone", keep="last")


def with_changed_zones(published: pl.DataFrame, worked_out: pl.DataFrame, *, export_too: bool) -> pl.DataFrame:
    """Published tariffs, with the worked-out ones of the zones that a modification changes."""
    rates = worked_out.select(
        name for name in published.columns if name != "basis" and (export_too or name != EXPORT_RATE)
    )
    changed = pl.col("demand_zone").is_in(worked_out["demand_zone"].implode())
    return published.update(rates, on="demand_zone", include_nulls=True).with_columns(
        basis=pl.when(changed).then(pl.col("basis") + ", modified").otherwise("basis")
    )


def residual_tariffs(published: pl.DataFrame) -> pl.DataFrame:
    unmetered = pl.col("band") == UNMETERED
    return best_publication(published, "band").with_columns(
        gbp_per_site_day=pl.when(unmetered).then(0.0).otherwise("tariff"),
        p_per_kwh=pl.when(unmetered).then("tariff").otherwise(0.0),
    )
