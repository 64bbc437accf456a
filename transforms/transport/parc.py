"""CMP392: local charges split into Physical Assets Required for Connection (PARC) and pre-existing assets (PEA)."""

import polars as pl

from tnuos.schemas.errors import InputError, did_you_mean
from tnuos.schemas.rounding import as_published, to_the_penny
from tnuos.schemas.vocabulary import TOLERANCE
from tnuos.transforms.generation.local import folded
from tnuos.transforms.measures import capacity_gbp

ASSET = pl.concat_str("node_1", "node_2", "code", separator="#").alias("asset")
_ONSHORE = pl.sum_horizontal("local_circuit_gbp_per_kw", "local_substation_gbp_per_kw")


def tagged_circuits(parc_assets: pl.DataFrame, circuits: pl.DataFrame) -> pl.DataFrame:
    """The station_id and asset of every circuit in a tag. A tag may give the two nodes in either order."""

    turned = pl.concat_str("node_2", "node_1", "code", separator="#")
    known = pl.concat([circuits.select(ASSET, folded(ASSET)), circuits.select(ASSET, folded(turned))])
    tags = parc_assets.select("station_id", pl.col("tag").str.split("$")).explode("tag")
    found = tags.with_columns(folded(pl.col("tag"))).join(known, on="folded", how="left")
    for station, tag in found.filter(pl.col("asset").is_null()).select("station_id", "tag").head(1).iter_rows():
        raise InputError(
            f"parc_assets, station {station}: the tag {tag} matches no circuit.{did_you_mean(tag, known['asset'])} "
            "Correct it in a file that has every row of the table, and ingest that with --replace."
        )
    return found.select("station_id", "asset").unique()


def modelled_assets(local: pl.DataFrame, circuits: pl.DataFrame) -> pl.DataFrame:
    """The circuits of the stations whose tariff is the model's, and their substations, which are PARC."""
    modelled = local.filter("circuit_from_model")
    substations = modelled.select(
        "station_id", asset=pl.col("node") + " substation", parc=True, gbp_per_kw="local_substation_gbp_per_kw"
    )
    own = circuits.select(substations.columns).join(modelled, on="station_id", how="semi")
    return pl.concat([own, substations.filter(pl.col("gbp_per_kw") != 0)])


def published_assets(local: pl.DataFrame, table_c: pl.DataFrame) -> pl.DataFrame:
    """Table C's assets of each station that it lists, by published_project, name or id, at the tariff that it pays."""
    named = local.filter(~pl.col("circuit_from_model")).select(
        "station_id", folded(pl.coalesce("published_project", "name", "station_id")), onshore=_ONSHORE
    )
    assets = table_c.with_columns(folded(pl.col("project"))).join(named, on="folded")
    agrees = (pl.col("gbp_per_kw").sum().over("station_id") - pl.col("onshore")).abs() < 5 * TOLERANCE
    asset = pl.when("substation").then(pl.col("asset") + " substation").otherwise("asset")
    return assets.filter(agrees).select("station_id", asset, "parc", "gbp_per_kw")


def local_charges(local: pl.DataFrame, assets: pl.DataFrame) -> pl.DataFrame:
    """PEA = the pre-existing assets' part of the onshore tariff × capacity. The rest is PARC."""
    pre_existing = assets.group_by("station_id").agg(
        pea=as_published(pl.col("gbp_per_kw").filter(~pl.col("parc")).sum())
    )
    mw = pl.col("local_chargeable_mw")
    pea_gbp = to_the_penny(capacity_gbp(pl.col("pea").fill_null(0), mw))
    split = local.join(pre_existing, on="station_id", how="left")
    return split.filter(pl.col("circuit_from_model") | pl.col("pea").is_not_null()).with_columns(
        circuit_gbp_per_kw="local_circuit_gbp_per_kw",
        pea_gbp=pea_gbp,
        parc_gbp=to_the_penny(to_the_penny(capacity_gbp(_ONSHORE, mw)) - pea_gbp),
    )


def local_asset_charges(local: pl.DataFrame, assets: pl.DataFrame) -> pl.DataFrame:
    return assets.join(local.select("station_id", "tec_mw", "local_chargeable_mw"), on="station_id").with_columns(
        parc=pl.when("parc").then(pl.lit("PARC")).otherwise(pl.lit("NonPARC")),
        gbp_per_kw=as_published(pl.col("gbp_per_kw")),
        annual_gbp=to_the_penny(capacity_gbp(as_published(pl.col("gbp_per_kw")), pl.col("local_chargeable_mw"))),
    )
