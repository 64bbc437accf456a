"""From the series in `gsp_demand` to the parties and zones that they are billed under."""

import polars as pl

from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.mpans import mpan_group
from tnuos.schemas.vocabulary import DEMAND_ZONE_OF_GROUP, GSP_GROUPS
from tnuos.transforms.demand.sites import connected, loss_factor, site_row

LOADED = ["meter_id", "loaded_group", "loaded_class", "loaded_final"]  # A series, as `gsp_demand` has it.
AS_STORED = ["party_id", "gsp_group", "demand_class", "final_demand"]
_PAYS_ON_ENERGY = ("A", "B", "F", "G")


def as_loaded(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.rename(dict(zip(AS_STORED, LOADED, strict=True)))


def class_by_connection() -> pl.Expr:
    """Under market-wide half-hourly settlement, domestic and whole-current meters pay on 4-7pm energy (CMP430)."""
    kind, domestic = pl.col("connection_type"), pl.col("domestic").fill_null(False)
    on_energy = (kind == "W") | (domestic & (kind != "U"))
    return pl.when(on_energy).then(pl.lit("nhh")).when(kind.is_not_null()).then(pl.lit("hh"))


def class_by_measurement() -> pl.Expr:
    """Before market-wide half-hourly settlement, classes A, B, F and G pay on 4-7pm energy, and the rest at Triads."""
    kind = pl.col("measurement_class")
    return pl.when(kind.is_in(_PAYS_ON_ENERGY)).then(pl.lit("nhh")).when(kind.is_not_null()).then(pl.lit("hh"))


def _site_group() -> pl.Expr:
    return pl.col("demand_zone").replace_strict(dict(enumerate(GSP_GROUPS, 1)), default=None, return_dtype=pl.String)


def attributed(rows: pl.DataFrame, meters: pl.DataFrame, sites: pl.DataFrame) -> pl.DataFrame:
    """Rows of `gsp_demand`'s series, each with a site_row, under their party and in their meter's class. A site's are
    in its zone, and have its line_loss_factor."""
    of_sites = sites.select(
        "party_id",
        site_row(),
        site_group=_site_group(),
        line_loss_factor=loss_factor(),
        domestic=pl.col("voltage") == "domestic",
        is_site=True,
    )
    of_meters = meters.select("meter_id", "party_id", "connection_type", "measurement_class")
    return (
        as_loaded(rows)
        .join(of_meters, on="meter_id", how="left", maintain_order="left")
        .with_columns(pl.col("party_id").fill_null(pl.col("meter_id")))
        .join(of_sites, on=["party_id", "site_row"], how="left", maintain_order="left")
        .with_columns(
            pl.col("line_loss_factor").fill_null(1.0),
            pl.col("is_site").fill_null(False),
            gsp_group=pl.coalesce("site_group", "loaded_group"),
            demand_class=pl.coalesce(class_by_connection(), class_by_measurement(), "loaded_class"),
            final_demand="loaded_final",
        )
    )


def is_bm_unit(name: pl.Expr) -> pl.Expr:
    """Whether an id has the form of a BM Unit's, such as 2__HACME000 or T_STEEL-1."""
    return name.str.to_uppercase().str.contains(r"^([2CV]__[A-Z][A-Z\d]{4,7}|[TEM]_[A-Z\d-]{4,9})$")


def zone_disputes(spans: pl.DataFrame, sites: pl.DataFrame) -> pl.DataFrame:
    """The meters whose GSP Group is disputed: their site, readings, MPAN or the site's other meters disagree on it.

    Readings are stored under a single zone, so they may be in any zone that the site has ever had.
    """
    series = spans.select("party_id", "meter_id", "loaded_group", "site_group", "gsp_group", "is_site").unique()
    series = series.with_columns(mpan_group=pl.Series(map(mpan_group, series["meter_id"]), dtype=pl.String))
    used = pl.col("gsp_group")
    several = pl.col("is_site") & (used.n_unique().over("party_id") > used.n_unique().over("meter_id"))
    had = sites.select("party_id", loaded_group=_site_group(), had=True).unique()
    series = series.join(had, ["party_id", "loaded_group"], "left")
    return series.filter(
        ((used != pl.col("loaded_group")) & pl.col("had").is_null()) | (used != pl.col("mpan_group")) | several
    )


def site_zones(sites: pl.DataFrame, meters: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """The demand_zone of each connected site, from the registers alone. A site at a shared GSP has none of its own."""
    rows = connected(sites, year).join(connected(meters, year).select("party_id", "meter_id"), "party_id", "left")
    groups = pl.Series(map(mpan_group, rows["meter_id"].fill_null(rows["party_id"])), dtype=pl.String)
    of_mpan = groups.replace_strict(DEMAND_ZONE_OF_GROUP, default=None, return_dtype=pl.Int32)
    zone = pl.when(pl.col("shared_gsp").is_null()).then(pl.coalesce("demand_zone", of_mpan))
    return rows.select("party_id", demand_zone=zone)
