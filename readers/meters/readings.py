"""From a meter export's readings to `gsp_demand`. Every meter layout ends here.

Readings have ROW, `channel`, `start` in UTC, `mwh` and `estimated`, with the columns of `owners.owners`.
"""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from tnuos.readers.batch import Batch
from tnuos.readers.cells.cells import Cells
from tnuos.readers.cells.checking import NO_READING, checked
from tnuos.readers.cells.half_hours import periods_of
from tnuos.readers.headings import EXPORT, IMPORT, OTHER
from tnuos.readers.meters.channels import NOT_ACTIVE
from tnuos.readers.meters.cumulative import as_energy
from tnuos.readers.meters.parties import located, parties_of
from tnuos.schemas.calendar import PERIOD_MINUTES
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError
from tnuos.schemas.tables import ROW
from tnuos.schemas.vocabulary import EXPORT_ESTIMATED, EXPORT_ONLY, IMPORT_ESTIMATED, IMPORT_ONLY

# A meter that has no reading may send a counter with every bit set: of 24 or 32 bits, signed or not, in Wh or in kWh.
_ALL_BITS_MWH = [round((2**bits - 1) / size, 6) for bits in (24, 31, 32) for size in (1e6, 1e3)]
_ALL_NINES_MWH = [round((1 - 10**digits) / 1e3, 6) for digits in range(3, 10)]  # Or -999 kWh, -9999 and so on.


def batches(cells: Cells, readings: pl.DataFrame, minutes: int, layout: str) -> Iterator[Batch]:
    """A negative import is export."""
    readings = readings.cast(dict.fromkeys(("meter", "site", "gsp_group", "channel"), pl.Categorical))
    cells.left_out[NOT_ACTIVE] += readings.filter(channel=OTHER).height
    readings = readings.filter(pl.col("channel") != OTHER)
    options, empty = cells.options, readings["mwh"].null_count()
    readings = as_energy(cells, _without_error_codes(cells, readings.drop_nulls("mwh")), minutes)
    readings = _half_hourly(
        cells, readings.with_columns(pl.col("mwh") * pl.col("multiplier")).drop("multiplier"), minutes
    )
    parties = parties_of(cells, readings)
    rows = _side_by_side(located(cells, readings, parties))
    demand_class = options.use("demand_class") or ("nhh" if options.use("voltage") == "domestic" else "hh")
    rows = rows.with_columns(
        **periods_of(rows["start"]),
        demand_class=pl.lit(demand_class, pl.Categorical),
        unmarked=pl.col("estimated").is_null(),
        import_mwh=pl.col(IMPORT).fill_null(0).clip(lower_bound=0),
        export_mwh=pl.col(EXPORT).abs().fill_null(0) + pl.col(IMPORT).fill_null(0).clip(upper_bound=0).abs(),
    )
    cells.left_out[NO_READING] += empty
    demand = cells.reported(checked(INPUTS["gsp_demand"], rows, cells.label, layout))
    yield replace(
        demand, from_meter=True, class_stated=bool(options.demand_class), hours_split=minutes > PERIOD_MINUTES
    )
    if not (options.voltage or options.capacity_kva is not None or parties["newly_listed"].any()):
        return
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


def _without_error_codes(cells: Cells, readings: pl.DataFrame) -> pl.DataFrame:
    mwh = pl.col("mwh")
    if not readings.select((mwh.max() >= min(_ALL_BITS_MWH)) | (mwh.min() < 0)).item():
        return readings
    sound = readings.filter(~mwh.abs().round(6).is_in(_ALL_BITS_MWH), ~mwh.round(6).is_in(_ALL_NINES_MWH))
    cells.left_out["the reading is a meter's error code"] += readings.height - sound.height
    return sound


def _half_hourly(cells: Cells, readings: pl.DataFrame, minutes: int) -> pl.DataFrame:
    if minutes == PERIOD_MINUTES:
        return readings
    if minutes > PERIOD_MINUTES:
        cells.warnings.add("each hour was split evenly, so its half hours and any Triad in them are estimates")
        halves = readings.with_columns(pl.col("mwh") / 2)
        return pl.concat([halves, halves.with_columns(pl.col("start").dt.offset_by("30m"))])
    key = [name for name in readings.columns if name not in (ROW, "mwh", "estimated")]
    distinct = readings.unique([*key, "mwh"]).with_columns(pl.col("start").dt.truncate("30m"), part="start")
    summed = distinct.group_by(key).agg(
        pl.min(ROW), pl.sum("mwh"), pl.max("estimated"), parts=pl.len(), times=pl.n_unique("part")
    )
    whole = (pl.col("parts") == PERIOD_MINUTES // minutes) & (pl.col("times") == pl.col("parts"))
    cells.left_out["the half hour lacks or repeats a part"] += int(summed.filter(~whole)["parts"].sum())
    return summed.filter(whole).select(readings.columns)


def _side_by_side(readings: pl.DataFrame) -> pl.DataFrame:
    """A row for each party and half hour, which says in `channels` what it lacks.

    A party whose import is ever negative is metered net, and so has both channels.
    """
    key = ["party_id", "gsp_group", "final_demand", "run_type", "start"]
    imports, exports = (
        readings.filter(channel=name).select(*key, ROW, "estimated", **{name: "mwh"}) for name in (IMPORT, EXPORT)
    )
    net = pl.col("party_id").is_in(imports.filter(pl.col(IMPORT) < 0)["party_id"].unique().implode())
    if exports.is_empty():
        return imports.with_columns(
            **{EXPORT: 0.0}, channels=pl.when(~net).then(pl.lit(IMPORT_ONLY)).cast(pl.Categorical)
        )
    both = imports.join(exports, on=key, how="full", coalesce=True, nulls_equal=True)
    of_import, of_export = pl.col("estimated"), pl.col("estimated_right")
    states = {
        EXPORT_ONLY: pl.col(IMPORT).is_null(),
        IMPORT_ONLY: pl.col(EXPORT).is_null() & ~net,
        IMPORT_ESTIMATED: of_import & ~of_export.fill_null(False),
        EXPORT_ESTIMATED: of_export & ~of_import.fill_null(False),
    }
    return both.with_columns(
        pl.coalesce(ROW, f"{ROW}_right"),
        estimated=pl.max_horizontal(of_import, of_export),
        channels=pl.coalesce(pl.when(applies).then(pl.lit(state)) for state, applies in states.items()),
    ).sort(ROW, "start")
