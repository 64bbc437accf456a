"""From a meter export's readings to `gsp_demand`. Every meter layout ends here.

Readings have ROW, `channel`, `start` in UTC and `mwh`, with the columns of `owners.owners`.
"""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from tnuos.readers.batch import Batch
from tnuos.readers.cells.cells import Cells
from tnuos.readers.cells.checking import NO_READING, checked
from tnuos.readers.cells.half_hours import periods_of
from tnuos.readers.meters.channels import EXPORT, IMPORT, NOT_ACTIVE, OTHER
from tnuos.readers.meters.cumulative import as_energy
from tnuos.readers.meters.parties import located, parties_of
from tnuos.schemas.calendar import PERIOD_MINUTES
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.mpans import core
from tnuos.schemas.tables import ROW


def batches(cells: Cells, readings: pl.DataFrame, minutes: int, layout: str) -> Iterator[Batch]:
    """A negative import is export."""
    cells.left_out[NOT_ACTIVE] += readings.filter(channel=OTHER).height
    readings = readings.filter(pl.col("channel") != OTHER)
    readings = readings.with_columns(pl.col("mwh") * pl.col("multiplier")).drop("multiplier")
    options, empty = cells.options, readings["mwh"].null_count()
    readings = _half_hourly(cells, as_energy(cells, readings.drop_nulls("mwh"), minutes), minutes)
    parties = parties_of(cells, readings)
    rows = _side_by_side(cells, located(cells, readings, parties))
    demand_class = options.use("demand_class") or ("nhh" if options.use("voltage") == "domestic" else "hh")
    rows = rows.with_columns(
        **periods_of(rows["start"]),
        demand_class=pl.lit(demand_class),
        import_mwh=pl.col(IMPORT).clip(lower_bound=0),
        export_mwh=pl.col(EXPORT).abs().fill_null(0) + pl.col(IMPORT).clip(upper_bound=0).abs(),
    )
    cells.left_out[NO_READING] += empty
    demand = cells.reported(checked(INPUTS["gsp_demand"], rows, cells.label, layout))
    yield replace(demand, from_meter=True, hours_split=minutes > PERIOD_MINUTES)
    firsts = rows.unique("party_id").select(ROW, "party_id", "final_demand")
    meters = firsts.join(parties.unique(["party_id", "whole"]), on="party_id")
    meters = meters.with_columns(meter_id="party_id", party_id="whole")
    if meters["newly_listed"].any():
        yield checked(INPUTS["meters"], meters.filter("newly_listed"), cells.label, layout)
    if options.use("voltage"):
        site = meters.unique("party_id").with_columns(
            voltage=pl.lit(options.voltage), capacity_kva=options.use("capacity_kva")
        )
        yield checked(INPUTS["sites"], site, cells.label, layout)
    elif options.capacity_kva is not None:
        raise InputError("--capacity-kva bands a site only with its voltage. Give --voltage too.")


def _half_hourly(cells: Cells, readings: pl.DataFrame, minutes: int) -> pl.DataFrame:
    if minutes == PERIOD_MINUTES:
        return readings
    if minutes > PERIOD_MINUTES:
        cells.warnings.add("each hour was split evenly, so its half hours and any Triad in them are estimates")
        halves = readings.with_columns(pl.col("mwh") / 2)
        return pl.concat([halves, halves.with_columns(pl.col("start").dt.offset_by("30m"))])
    key = [name for name in readings.columns if name not in (ROW, "mwh")]
    distinct = readings.unique([*key, "mwh"]).with_columns(pl.col("start").dt.truncate("30m"), part="start")
    summed = distinct.group_by(key).agg(pl.min(ROW), pl.sum("mwh"), parts=pl.len(), times=pl.n_unique("part"))
    whole = (pl.col("parts") == PERIOD_MINUTES // minutes) & (pl.col("times") == pl.col("parts"))
    cells.left_out["the half hour lacks or repeats a part"] += int(summed.filter(~whole)["parts"].sum())
    return summed.filter(whole).select(readings.columns)


def _side_by_side(cells: Cells, readings: pl.DataFrame) -> pl.DataFrame:
    """A row for each party and half hour. A party that has only an export channel imports nothing."""
    key = ["party_id", "gsp_group", "final_demand", "run_type", "start"]
    imports, exports = (readings.filter(channel=name).select(*key, ROW, **{name: "mwh"}) for name in (IMPORT, EXPORT))
    if exports.is_empty():
        return imports.with_columns(**{EXPORT: 0.0})
    only_export = exports.join(imports, on="party_id", how="anti")["party_id"].unique().sort()
    listed = cells.options.registered.meters
    if unlisted := [name for name in only_export if core(name) not in listed]:
        cells.warnings.add(
            f"{listing(unlisted)}: the file has only export, so import is stored as 0, over any that is stored. "
            "If there is import too, put both channels in one file, or list both meters in `meters`"
        )
    both = imports.join(exports, on=key, how="full", coalesce=True, nulls_equal=True)
    lacking = both.filter(pl.col(EXPORT).is_null()).join(exports, on="party_id", how="semi").height
    if lacking:
        cells.warnings.add(f"{lacking:,} half hours have import but no export reading; their export was taken as 0")
    none = pl.when(pl.col("party_id").is_in(only_export.implode())).then(0.0)
    return both.with_columns(pl.coalesce(ROW, f"{ROW}_right"), pl.col(IMPORT).fill_null(none)).sort(ROW, "start")
