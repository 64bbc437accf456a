"""Readings that are a meter's running total, and not each interval's own energy."""

import re

import polars as pl

from tnuos.readers.cells.cells import Cells
from tnuos.readers.headings import IMPORT
from tnuos.readers.options import UnsaidError
from tnuos.schemas.errors import InputError

_SERIES = ["meter", "channel"]
_FAR_STEPS, _STEPS_PER_STANDSTILL = 10, 1_000  # A step is far if it is that many times the usual one.
_MULTIPLIER = r"(?:meter ?|register ?)?multiplier|(?:multipl[a-z]+|scal[a-z]+|meter) ?factor|ct ?ratio|meter ?constant"
_IN_TITLE = re.compile(rf"(?i)\b(?:{_MULTIPLIER}|mf(?=\W+\d))\b(?:[ :=x×]*(\d+(?:\.\d+)?)(?![\d,./:]*\d))?")


def _steps(readings: pl.DataFrame) -> pl.DataFrame:
    ordered = readings.drop_nulls("mwh").unique([*_SERIES, "start", "mwh"]).sort("start")
    return ordered.with_columns(
        step=pl.col("mwh").diff().over(_SERIES), apart=pl.col("start").diff().over(_SERIES).dt.total_minutes()
    )


def refuse_cumulative(cells: Cells, readings: pl.DataFrame) -> None:
    """A running total only rises, and stands far above its steps."""
    if cells.options.use("readings"):
        return
    step, falling = pl.col("step"), (pl.col("mwh").sort_by("start").diff() < 0).mean() > 0.05
    if readings.group_by(_SERIES).agg(falling)["mwh"].all(ignore_nulls=False) and readings.height:
        return
    each = (
        _steps(readings)
        .group_by(_SERIES)
        .agg(
            count=pl.len(),
            rises=(step > 0).mean(),
            falls=(step < 0).sum(),
            height=pl.when((step < 0).any()).then(pl.max("mwh")).otherwise(pl.median("mwh"))
            / step.filter(step > 0).median(),
        )
    )
    few = pl.max_horizontal(
        pl.col("count") // 100, (pl.col("count") // 12).clip(upper_bound=2)
    )  # A rollover, or a reset.
    rising = each.filter(pl.col("count") >= 4, pl.col("rises") >= 0.2, pl.col("falls") <= few)
    remedy = "If they are a running total, give --readings cumulative; if each is a half hour's own, --readings energy"
    called_one = re.search(
        "cumulative|register read|running total", " ".join(cells.headers.get(name, "") for name in cells.used), re.I
    )
    if rising.filter(
        pl.col("height") >= 150, (pl.col("falls") <= pl.col("count") // 100) | (pl.col("rises") > 0.8)
    ).height or (called_one and not each["falls"].sum()):
        raise UnsaidError(
            f"{cells.label}: its readings only rise, as a running total's do. {remedy}.", {"readings": "cumulative"}
        )
    if rising.filter(pl.col("count") >= 12, pl.col("falls") <= pl.col("count") // 100).height:
        cells.warnings.add(f"its readings only rise, and were taken as energy. {remedy}")


def as_energy(cells: Cells, readings: pl.DataFrame, minutes: int) -> pl.DataFrame:
    """Under --readings cumulative, the step from each reading to the next. A rollover is carried."""
    refuse_cumulative(cells, readings)
    if cells.options.readings != "cumulative":
        return readings
    step, before = pl.col("step"), pl.col("mwh").shift().over(_SERIES)
    steps = _steps(readings).with_columns(far=_FAR_STEPS * step.filter(step > 0).median().over(_SERIES))
    rolled = step + 10 ** before.log10().ceil()
    steps = steps.with_columns(step=pl.when(step < 0, rolled.is_between(0, "far")).then(rolled).otherwise(step))
    guessed = pl.max_horizontal("estimated", pl.col("estimated").shift().over(_SERIES))
    sound = steps.with_columns(guessed).filter(pl.col("apart") == minutes, step >= 0, ~_is_glitch(), ~_is_stuck())
    why = "the running total fell, stuck or leapt back, or has no reading just before"
    cells.left_out[why] += steps.height - sound.height
    return sound.with_columns(mwh=step.round(12)).select(readings.columns)


def _is_glitch() -> pl.Expr:
    """A leap that is next to a fall: the total dropped out and came back, or shot up and came down."""
    step = pl.col("step")
    moved = pl.when(step != 0).then(step)
    beside_a_fall = (moved.shift().forward_fill() < 0) | (moved.shift(-1).backward_fill() < 0)
    return ((step > pl.col("far")) & beside_a_fall.over(_SERIES)).fill_null(False)


def _is_stuck() -> pl.Expr:
    """In an import that hardly ever stands still, each standstill and the step that then catches up."""
    still = (pl.col("step") == 0).fill_null(False)
    after = still.shift(fill_value=False)
    rare = (still & ~after).sum() <= 1 + pl.len() // _STEPS_PER_STANDSTILL
    return (pl.col("channel") == IMPORT) & ((still | after) & rare & ((pl.col("step") > 0).sum() >= 24)).over(_SERIES)


def multiplier(cells: Cells) -> pl.Series | pl.Expr:
    """A running total needs it. An interval's energy normally has it already."""
    name = next((name for name in cells.headers if re.fullmatch(f"{_MULTIPLIER}|mf", name)), None)
    if name and (factors := cells.number(name).fill_null(1)).ne(1).any():
        if cells.options.readings == "cumulative":
            return factors
        cells.warnings.add(f"its readings were taken to include column {cells.headers[name]} already")
    return pl.lit(1.0 if name else _multiplier_in_title(cells))


def _multiplier_in_title(cells: Cells) -> float:
    figures = {float(figure) if figure else None for figure in _IN_TITLE.findall(cells.preamble)}
    if not figures and cells.options.readings == "cumulative" and re.search(r"(?i)factor\b|ratio\b", cells.preamble):
        cells.warnings.add(
            "the factor in its title was not used. If it is a multiplier, give it in a column of that name"
        )
    if figures <= {1}:
        return 1.0
    if cells.options.readings != "cumulative":
        cells.warnings.add("its readings were taken to include the multiplier in its title already")
        return 1.0
    if len(figures) > 1 or not (figure := figures.pop()):
        raise InputError(
            f"{cells.label}: its title has no one plain multiplier. Give it in a column called Multiplier."
        )
    cells.warnings.add(f"its readings were multiplied by {figure:g}, as its title says")
    return figure
