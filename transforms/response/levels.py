"""A unit's MEL and de-load in each instructed stretch: as supplied, or derived from its segments.

mel_mw and deload_mw are those of a stretch's first minute. mel_step and deload_step are their changes in a minute.
"""

from datetime import date

import numpy as np
import polars as pl

from tnuos.schemas.calendar import ChargingYear, day_start
from tnuos.schemas.errors import InputError
from tnuos.schemas.response import SERVICES
from tnuos.schemas.series import consecutive
from tnuos.transforms.kernels.stretches import (
    AT,
    MINUTE_US,
    covering,
    cut,
    edges,
    in_month,
    minute_of,
    sampled,
    time_of,
)

MARKS = ["derived", "on_mel", "on_old_level", "passed_over"]


def last_known(stretches: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """Stretches, cut at each row of `series`, with the columns of its latest. `start_time` is that row's."""
    steps = series.sort("bmu_id", "start_time").with_columns(minute=minute_of(pl.col("start_time")))
    return cut(stretches, steps.select(AT)).join_asof(steps, on="minute", by="bmu_id", check_sortedness=False)


def _line(stretches: pl.DataFrame, segments: pl.DataFrame, name: str) -> pl.DataFrame:
    """The MW and step of the last segment that covers each stretch."""
    start, rise = pl.col("start_time"), pl.col("to_mw") - pl.col("from_mw")
    length = (pl.col("end_time") - start).dt.total_microseconds()
    share = (time_of(pl.col("minute")) - start).dt.total_microseconds() / length
    found = covering(stretches, segments).with_columns(stretches["minute"])
    return found.select(
        (pl.col("from_mw") + rise * share).alias(f"{name}_mw"), (rise * MINUTE_US / length).alias(f"{name}_step")
    )


def _before(year: ChargingYear) -> pl.Expr:
    return pl.col("start_time") < day_start(pl.lit(year.first_day))


def supplied_levels(
    stretches: pl.DataFrame, levels: pl.DataFrame, year: ChargingYear
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The stretches that have a level from this charging year; and the others, with any earlier year's as old_*."""
    found = last_known(stretches, levels)
    current = (~_before(year)).fill_null(False)
    others = found.filter(~current).rename({"mel_mw": "old_mel_mw", "deload_mw": "old_deload_mw"})
    return found.filter(current).drop("start_time").with_columns(mel_step=0.0, deload_step=0.0), others.drop(
        "start_time"
    )


def derived_levels(
    stretches: pl.DataFrame,
    month: date,
    mel: pl.DataFrame,
    pn: pl.DataFrame,
    acceptances: pl.DataFrame,
    power_available: pl.DataFrame,
    modules: pl.DataFrame,
    year: ChargingYear,
) -> pl.DataFrame:
    """De-load = (Power Available, or else MEL) − (the latest acceptance, or else the PN).

    Where segments do not give both MEL and de-load, an earlier year's level stands in; failing that they are null.
    """
    segments = {
        "mel": in_month(mel, month).sort("sequence", "start_time"),
        "pn": in_month(pn, month),
        "accepted": in_month(acceptances, month).sort("acceptance_time", "acceptance_number", "start_time"),
    }
    stretches = last_known(cut(stretches, edges(*segments.values())), power_available)
    stretches = stretches.with_columns(
        column for name, rows in segments.items() for column in _line(stretches, rows, name)
    )
    deload = pl.coalesce("power_available_mw", "mel_mw") - pl.coalesce("accepted_mw", "pn_mw")
    headroom_step = pl.when(pl.col("power_available_mw").is_null()).then("mel_step").otherwise(0.0)
    derived = pl.col("mel_mw").is_not_null() & deload.is_not_null()
    return stretches.select(
        *AT,
        "minutes",
        "under_cap",
        *SERVICES,
        mel_mw=pl.when(derived).then("mel_mw").otherwise("old_mel_mw"),
        deload_mw=pl.when(derived).then(deload).otherwise("old_deload_mw"),
        mel_step=pl.when(derived).then("mel_step").otherwise(0.0),
        deload_step=pl.when(derived).then(headroom_step - pl.coalesce("accepted_step", "pn_step")).otherwise(0.0),
        derived=derived,
        on_mel=derived & pl.col("power_available_mw").is_null() & pl.col("bmu_id").is_in(modules["bmu_id"].implode()),
        on_old_level=~derived | _before(year),
        passed_over=derived & pl.col("old_mel_mw").is_not_null(),
    )


def origins(stretches: pl.DataFrame) -> pl.DataFrame:
    """For each unit, whether any stretch has each of the MARKS, and where its `levels` came from."""
    marked = stretches.select(
        "bmu_id",
        *(pl.col(name).fill_null(False) if name in stretches.columns else pl.lit(False).alias(name) for name in MARKS),
    )
    derived = pl.col("derived")
    levels = pl.when(derived.all()).then(pl.lit("derived")).when(derived.any()).then(pl.lit("supplied and derived"))
    return marked.group_by("bmu_id").agg(pl.col(MARKS).any(), levels=levels.otherwise(pl.lit("supplied")))


def known(stretches: pl.DataFrame) -> pl.DataFrame:
    """The stretches, provided that each has a level."""
    unknown = stretches.filter(pl.col("mel_mw").is_null() | pl.col("deload_mw").is_null()).head(1)
    for unit, time in unknown.select("bmu_id", time_of(pl.col("minute"))).iter_rows():
        raise InputError(
            f"{unit} is instructed at {time:%Y-%m-%d %H:%M} UTC, but has no level then. "
            "Supply response_levels from that time, or MEL and PN segments that cover it."
        )
    return stretches


def changes(stretches: pl.DataFrame) -> pl.DataFrame:
    """Levels in the form of `response_levels`: a row for each minute that differs from the one before."""
    counts, mel, deload = sampled(stretches)
    minutes = pl.DataFrame(
        {
            "bmu_id": stretches["bmu_id"].gather(np.repeat(np.arange(len(counts)), counts)),
            "minute": consecutive(stretches["minute"].to_numpy().astype(np.int64), counts),
            "mel_mw": mel.round(9),
            "deload_mw": deload.round(9),
        }
    )
    moved = pl.any_horizontal(
        pl.col(name).ne_missing(pl.col(name).shift()) for name in ("bmu_id", "mel_mw", "deload_mw")
    )
    return minutes.filter(moved).select("bmu_id", "mel_mw", "deload_mw", start_time=time_of(pl.col("minute")))
