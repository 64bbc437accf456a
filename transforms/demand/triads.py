"""Triads: the three half hours of highest system demand in a winter."""

import polars as pl

from tnuos.schemas import calendar
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import InputError
from tnuos.schemas.series import slot_of
from tnuos.schemas.tables import PERIOD
from tnuos.schemas.vocabulary import COMPLETE, DEMAND_ZONES, PROVISIONAL
from tnuos.transforms.peaks import PEAKS, spaced_peaks, winter_days
from tnuos.transforms.selection import TRIADS, Source

SOURCES = {
    "operational": "it is operational demand, not settlement metering",
    "group take": "GSP Group Take stands in for system demand, and leaves out directly connected demand",
}


def demand_from_group_take(gsp_group_take: pl.DataFrame) -> pl.DataFrame:
    """Net take in MW, for the periods in which all 14 GSP Groups have a reading."""
    return (
        gsp_group_take.group_by(PERIOD)
        .agg(demand_mw=pl.col("take_mwh").sum() / calendar.PERIOD_HOURS, groups=pl.len())
        .filter(pl.col("groups") == DEMAND_ZONES)
        .select(*PERIOD, "demand_mw", basis=pl.lit("group take"))
    )


def winter_demand(system_demand: pl.DataFrame) -> pl.DataFrame:
    """Each day's highest period."""
    ranked = system_demand.sort("settlement_date", "demand_mw", "settlement_period", descending=[False, True, False])
    return ranked.unique("settlement_date", keep="first", maintain_order=True)


def measured_triads(system_demand: pl.DataFrame, year: ChargingYear) -> pl.DataFrame | None:
    """The winter's Triads, if it has three. They are indicative unless every period has settlement demand."""
    reasons = [reason for basis, reason in SOURCES.items() if (system_demand["basis"] == basis).any()]
    expected = calendar.days(*year.winter)["periods"].sum()
    if system_demand.height < expected:
        reasons.append(f"only {system_demand.height:,} of the winter's {expected:,} periods have data")
    found = spaced_peaks(winter_demand(system_demand), "demand_mw", [], winter_days(year)).with_columns(
        basis=pl.lit("indicative" if reasons else "measured"), reason=pl.lit("; ".join(reasons) or None, pl.String)
    )
    return found if found.height == PEAKS else None


def triads_for_charges(
    published: pl.DataFrame, measured: pl.DataFrame | None, year: ChargingYear
) -> pl.DataFrame | None:
    """Later data never moves a Triad, so the published ones win."""
    if published.height not in (0, PEAKS):
        raise InputError(
            f"published_triads has {published.height} Triads for {year}. Ingest a file with exactly three."
        )
    candidates = {
        Source.FINAL_PUBLICATION: published.height > 0,
        Source.MEASURED: measured is not None and measured.height > 0,
    }
    source = TRIADS.best(*(source for source, available in candidates.items() if available))
    if source is Source.FINAL_PUBLICATION:
        return published.with_columns(basis=pl.lit("published"), status=pl.lit(COMPLETE))
    if source is None or measured is None:
        return None
    return measured.with_columns(
        status=pl.when(pl.col("reason").is_null()).then(pl.lit(COMPLETE)).otherwise(pl.lit(PROVISIONAL))
    )


def triad_slots(triads: pl.DataFrame) -> pl.DataFrame:
    return triads.select("settlement_date", slot=slot_of(*map(pl.col, PERIOD)))
