"""Chargeable demand volumes."""

from collections.abc import Mapping, Sequence

import polars as pl

from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.tables import PERIOD
from tnuos.schemas.vocabulary import DEMAND_ZONE_OF_GROUP
from tnuos.transforms.demand.meters import LOADED, as_loaded
from tnuos.transforms.peaks import PEAKS


def demand_zone() -> pl.Expr:
    return pl.col("gsp_group").replace_strict(DEMAND_ZONE_OF_GROUP, return_dtype=pl.Int32).alias("demand_zone")


def with_parties(rows: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    """Rows of a summary, each with the party, zone and supply that its series is billed under."""
    billed_as = ("party_id", "gsp_group", "demand_class", "final_demand", "line_loss_factor", "supply")
    owners = spans.select(*LOADED, "site_row", *billed_as).unique()
    return as_loaded(rows).join(owners, on=[*LOADED, "site_row"], maintain_order="left")


def party_volumes(
    summary: Mapping[str, pl.DataFrame], spans: pl.DataFrame, year: ChargingYear, evening: str, *, triads_known: bool
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The volumes of each party's series in a year, and its readings at the Triads, from `demand_summary`.

    Triad and 4-7pm volumes are those at the GSP Group, by the line loss factor of each day. Annual ones stay the
    meter's own, which a band goes by.
    """
    series, factor = ["party_id", "gsp_group", "demand_class", "final_demand"], pl.col("line_loss_factor")
    energy, at_triads = (with_parties(summary[name], spans) for name in ("energy", "at_triads"))
    at_triads = at_triads.group_by(*series, *PERIOD).agg(pl.sum("import_mw", "export_mw"), factor.first())
    charged = at_triads.with_columns(pl.col("import_mw", "export_mw") * factor) if triads_known else None
    volumes = _volumes(energy.with_columns(pl.col("^evening_.*$") * factor), charged, series, year, evening)
    factors = energy.group_by(series).agg(mean_loss_factor())
    at_triad = pl.col("triad_mw", "triad_export_mw")
    return (
        volumes.join(factors, series, maintain_order="left").with_columns(
            pl.when(factor == 1).then(at_triad).otherwise(at_triad.round(9))
        ),
        at_triads.with_columns(demand_zone()),
    )


def mean_loss_factor() -> pl.Expr:
    """A site's line loss factor. If that changes during the year, it is the mean weighted by energy."""
    factor, mwh = pl.col("line_loss_factor"), pl.col("annual_mwh")
    varies = (factor.n_unique() > 1) & (mwh.sum() > 0)
    return pl.when(varies).then((factor * mwh).sum() / mwh.sum()).otherwise(factor.first())


def group_take_volumes(
    summary: Mapping[str, pl.DataFrame], year: ChargingYear, evening: str, *, triads_known: bool
) -> pl.DataFrame:
    """Each GSP Group's volumes. One that lacks a reading in any Triad has no Triad volume."""
    at_triads = summary["at_triads"] if triads_known else None
    volumes = _volumes(summary["energy"].with_columns(supply=0), at_triads, ["gsp_group"], year, evening)
    return volumes.with_columns(pl.when(pl.col("triad_periods") == PEAKS).then("triad_mw"))


def _volumes(
    energy: pl.DataFrame,
    at_triads: pl.DataFrame | None,
    series: Sequence[str],
    year: ChargingYear,
    evening: str,
) -> pl.DataFrame:
    """Each series' mean MW over the three Triads, and its energy from 4pm to 7pm and all year.

    A Triad with no reading counts as 0. While the Triads are not known, the Triad volumes are null.
    """
    volumes = energy.group_by(series, maintain_order=True).agg(
        pl.col("annual_mwh", "annual_export_mwh").sum().round(9),
        evening_mwh=pl.col(f"evening_{evening}_mwh").sum().round(9),
        coverage=(pl.col("periods").sum() / year.periods / pl.n_unique("supply")).clip(upper_bound=1),
    )
    if at_triads is None:
        unknown = pl.lit(None, pl.Float64)
        return volumes.with_columns(demand_zone(), triad_mw=unknown, triad_export_mw=unknown, triad_periods=0)
    means = at_triads.group_by(series).agg(
        triad_mw=pl.col("import_mw").sort().sum() / PEAKS,  # In one order, so that every machine gets the same bits.
        triad_export_mw=pl.col("export_mw").sort().sum() / PEAKS,
        triad_periods=pl.n_unique("settlement_date"),
    )
    return volumes.join(means, on=series, how="left", maintain_order="left").with_columns(
        demand_zone(), pl.col("triad_mw", "triad_export_mw", "triad_periods").fill_null(0)
    )


def at_gsp_group(volumes: pl.DataFrame) -> pl.DataFrame:
    """The volumes with line losses added to annual energy too, for the rules that charge on it."""
    return volumes.with_columns(pl.col("annual_mwh") * pl.col("line_loss_factor"))
