"""What power stations import in the Triads, and what small embedded ones export."""

from datetime import date

import polars as pl

from tnuos.schemas.calendar import PERIOD_HOURS, ChargingYear
from tnuos.schemas.series import Block, end_slot, row_offset, slot_range
from tnuos.schemas.vocabulary import INTERCONNECTOR, PROVISIONAL, STATION_DEMAND
from tnuos.transforms.generation.capacity import EMBEDDED_LIMIT_MW, FIRM, tec_in_year, units_between, units_in_year
from tnuos.transforms.peaks import PEAKS

NO_READINGS = pl.DataFrame(schema={"bmu_id": pl.String, "settlement_date": pl.Date, "metered_mw": pl.Float64})


def readings_at(block: Block, day: date, period: int) -> pl.DataFrame:
    """Each unit's metered MW in one period."""
    slot = slot_range(day, day)[period - 1]
    found = block.spans.with_columns(row=row_offset() + slot).filter(pl.col("first_slot") <= slot, end_slot() > slot)
    return found.select("bmu_id").with_columns(
        settlement_date=day, metered_mw=block.values.to_series().gather(found["row"]) / PERIOD_HOURS
    )


def _small_embedded(stations: pl.DataFrame, units: pl.DataFrame, tec: pl.DataFrame, year: ChargingYear) -> pl.Series:
    """The embedded stations under 100 MW: by TEC, or by installed capacity where they hold none."""
    held = tec_in_year(tec.filter(FIRM), year).group_by("station_id").agg(pl.max("tec_mw"))
    installed = units_in_year(units, year).group_by("station_id").agg(pl.sum("installed_capacity_mw"))
    sizes = stations.filter("embedded").join(installed, "station_id").join(held, "station_id", "left")
    return sizes.filter(pl.coalesce("tec_mw", "installed_capacity_mw") < EMBEDDED_LIMIT_MW)["station_id"]


def station_imports(
    stations: pl.DataFrame,
    units: pl.DataFrame,
    tec: pl.DataFrame,
    readings: pl.DataFrame,
    triads: pl.DataFrame,
    year: ChargingYear,
) -> pl.DataFrame:
    """Each station's net import, averaged over the Triads. Its units are added together, and a net export counts as 0.

    A small embedded station is paid for its net export in the same way, as triad_export_mw. With no Triads, or no
    readings in them, triad_mw is null.

    A station is listed if it imports or is paid for export. One that is expected to import, because it has a
    demand_zone or a station demand unit, is also listed while its import is in doubt. The real fleet gives every
    station a zone, so its stations are expected to import only once they have a reading.
    """
    existing = units_between(units, *year.winter).filter(pl.col("technology") != INTERCONNECTOR)
    due = existing.join(triads.select("settlement_date"), how="cross").filter(
        pl.col("settlement_date").is_between("first_day", "last_day")
    )
    mw = pl.col("metered_mw")
    paid = pl.col("station_id").is_in(_small_embedded(stations, units, tec, year).implode())

    def mean(flow_mw: pl.Expr) -> pl.Expr:
        return pl.when(pl.sum("read") > 0).then(flow_mw.clip(lower_bound=0).sum() / PEAKS)

    measured = (
        due.join(readings, on=["bmu_id", "settlement_date"], how="left")
        .group_by("station_id", "settlement_date")
        .agg(net_mw=mw.sum(), read=mw.count(), unread=mw.null_count())
        .group_by("station_id")
        .agg(pl.sum("unread"), triad_mw=mean(-pl.col("net_mw")), triad_export_mw=mean(pl.col("net_mw")))
    )
    kinds = existing.group_by("station_id").agg(has_demand_unit=(pl.col("technology") == STATION_DEMAND).any())
    bare = stations.join(units, on="station_id", how="anti").select("station_id", has_demand_unit=False)
    expected = pl.col("demand_zone").is_not_null() | pl.col("has_demand_unit")
    expected &= pl.col("compiled").is_null() | pl.col("triad_mw").is_not_null()
    unsure_triads = triads.is_empty() or PROVISIONAL in triads["status"]
    in_doubt = (pl.col("unread") > 0) | unsure_triads | pl.col("station_id").is_in(bare["station_id"].implode())
    return (
        pl.concat([kinds, bare])
        .join(stations.select("station_id", "demand_zone", "compiled"), on="station_id", how="left")
        .join(measured, on="station_id", how="left")
        .with_columns(pl.when(paid).then("triad_export_mw"), export_paid=paid)
        .filter((pl.col("triad_mw") > 0) | (pl.col("triad_export_mw") > 0) | (expected & in_doubt))
    )
