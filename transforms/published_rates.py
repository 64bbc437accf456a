"""Tariffs as NESO published them, for billing the years that cannot be worked out from inputs."""

import polars as pl

from tnuos.schemas.vocabulary import PUBLICATIONS, UNMETERED


def best_publication(published: pl.DataFrame, key: str) -> pl.DataFrame:
    """Final beats Draft, which beats Forecast; then the later date wins."""
    return (
        published.sort(pl.col("publication").cast(pl.Enum(PUBLICATIONS)), "published_date")
        .unique(key, keep="last")
        .with_columns(basis=pl.format("published: {}, {}", "publication", "published_date"))
    )


def demand_tariffs(hh: pl.DataFrame, nhh: pl.DataFrame, agic_gbp_per_kw: float | None) -> pl.DataFrame:
    """The portal gives no embedded export tariff, so that needs the year's AGIC."""
    from_agic = pl.col("peak_gbp_per_kw") + pl.col("year_round_gbp_per_kw") + pl.lit(agic_gbp_per_kw, pl.Float64)
    both = best_publication(hh, "demand_zone").join(
        best_publication(nhh, "demand_zone"), on="demand_zone", how="full", coalesce=True, suffix="_nhh"
    )
    return both.with_columns(
        hh_p_per_kwh=0.0,
        embedded_export_gbp_per_kw=pl.col("embedded_export_gbp_per_kw").fill_null(from_agic.clip(lower_bound=0)),
        energy_window=pl.lit("evening"),
        non_final_hh_gbp_per_kw="hh_gbp_per_kw",
        non_final_nhh_p_per_kwh="nhh_p_per_kwh",
        basis=pl.when(pl.col("basis") != pl.col("basis_nhh"))
        .then(pl.format("HH {}; NHH {}", "basis", "basis_nhh"))
        .otherwise(pl.coalesce("basis", "basis_nhh")),
    )


def residual_tariffs(published: pl.DataFrame) -> pl.DataFrame:
    unmetered = pl.col("band") == UNMETERED
    return best_publication(published, "band").with_columns(
        gbp_per_site_day=pl.when(unmetered).then(0.0).otherwise("tariff"),
        p_per_kwh=pl.when(unmetered).then("tariff").otherwise(0.0),
    )
