"""From the series in `gsp_demand` to the parties and zones that they are billed under."""

import polars as pl

from tnuos.schemas.mpans import mpan_group
from tnuos.schemas.vocabulary import GSP_GROUPS

LOADED = ["meter_id", "loaded_group", "demand_class", "loaded_final"]  # A series, as `gsp_demand` has it.


def as_loaded(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.rename({"party_id": "meter_id", "gsp_group": "loaded_group", "final_demand": "loaded_final"})


def attributed(rows: pl.DataFrame, meters: pl.DataFrame, sites: pl.DataFrame) -> pl.DataFrame:
    """Rows of `gsp_demand`'s series under their party, in its site's zone, with its line_loss_factor or else 1."""
    of_sites = sites.select(
        "party_id",
        site_group=pl.col("demand_zone").replace_strict(
            dict(enumerate(GSP_GROUPS, 1)), default=None, return_dtype=pl.String
        ),
        line_loss_factor=pl.when(pl.col("voltage") != "transmission").then("line_loss_factor"),
        is_site=True,
    )
    return (
        as_loaded(rows)
        .join(meters.select("meter_id", "party_id"), on="meter_id", how="left", maintain_order="left")
        .with_columns(pl.col("party_id").fill_null(pl.col("meter_id")))
        .join(of_sites, on="party_id", how="left", maintain_order="left")
        .with_columns(
            pl.col("line_loss_factor").fill_null(1.0),
            pl.col("is_site").fill_null(False),
            gsp_group=pl.coalesce("site_group", "loaded_group"),
            final_demand="loaded_final",
        )
    )


def zone_disputes(spans: pl.DataFrame) -> pl.DataFrame:
    """Each meter whose site, readings and MPAN do not all give one GSP Group, or whose site's other meters do not."""
    series = spans.select("party_id", "meter_id", "loaded_group", "site_group", "gsp_group", "is_site").unique()
    series = series.with_columns(mpan_group=pl.Series(map(mpan_group, series["meter_id"]), dtype=pl.String))
    used = pl.col("gsp_group")
    several = pl.col("is_site") & (used.n_unique().over("party_id") > used.n_unique().over("meter_id"))
    return series.filter((used != pl.col("loaded_group")) | (used != pl.col("mpan_group")) | several)
