"""A station's whole charge."""

import polars as pl

from tnuos.schemas.rounding import to_the_penny


def generation_charges(
    local: pl.DataFrame, wider: pl.DataFrame, short_term: pl.DataFrame, stations: pl.DataFrame, alfs: pl.DataFrame
) -> pl.DataFrame:
    """Wider + local + short-term. The ALF and class are those that the wider charge used. An exempt station pays 0."""
    extra = short_term.group_by("station_id").agg(short_term_gbp=to_the_penny(pl.sum("gbp")))
    charged = (
        local.drop("alf", "tariff_class")
        .join(wider, on="station_id")
        .join(extra, on="station_id", how="left")
        .with_columns(pl.col("short_term_gbp").fill_null(0.0))
        .with_columns(
            total_gbp=to_the_penny(pl.sum_horizontal("wider_gbp", "local_gbp", "short_term_gbp")),
            provisional=pl.col("provisional") | pl.col("local_provisional"),
        )
    )
    capacities = ("chargeable_mw", "local_chargeable_mw")
    amounts = ("wider_gbp", "local_gbp", "short_term_gbp", "total_gbp")
    tariffs = (f"{name}_gbp_per_kw" for name in ("local_circuit", "local_substation", "offshore", "local"))
    exempt = stations.drop_nulls("exemption").with_columns(
        *(pl.lit(0.0).alias(name) for name in (*capacities, *amounts, *tariffs)),
        capacity_basis="exemption",
        local_basis="exemption",
        provisional=False,
    )
    return pl.concat([charged, exempt.join(alfs.select("station_id", "alf"), "station_id", how="left")], how="diagonal")


def paid_on_own_peaks(charges: pl.DataFrame) -> pl.DataFrame:
    """The ids of the stations that are paid on their own winter peaks, because a whole-station tariff is negative."""
    whole_wider = (pl.col("wider_gbp_per_kw") < 0) & pl.col("tariff_class").is_not_null()
    return charges.filter(whole_wider | (pl.col("local_gbp_per_kw") < 0)).select("station_id")
