"""Physical Notifications as straight-line segments, and their exact integral in each settlement period."""

import polars as pl

from tnuos.schemas import calendar

_START, _END = pl.col("start_time"), pl.col("end_time")
_PERIOD = f"{calendar.PERIOD_MINUTES}m"
_LINE = ["start_time", "end_time", "from_mw", "to_mw"]
UNIT_PERIOD = [pl.col("bmu_id"), _START.dt.truncate(_PERIOD)]
TOLERANCE_MW = 1e-6


def _level(at: pl.Expr, suffix: str = "") -> pl.Expr:
    start, end, from_mw, to_mw = (pl.col(name + suffix) for name in _LINE)
    share = (at - start).dt.total_microseconds() / (end - start).dt.total_microseconds()
    return pl.when(at == end).then(to_mw).otherwise(from_mw + (to_mw - from_mw) * share)


def _part(start: pl.Expr, end: pl.Expr) -> dict[str, pl.Expr]:
    return {"start_time": start, "end_time": end, "from_mw": _level(start), "to_mw": _level(end)}


def cut_at_periods(segments: pl.DataFrame) -> pl.DataFrame:
    """Pieces that each lie within one settlement period. A segment with no length has none."""
    first = _START.dt.truncate(_PERIOD)
    count = ((_END - first).dt.total_microseconds() - 1) // (calendar.PERIOD_MINUTES * 60_000_000) + 1
    opens = first + pl.duration(minutes=pl.col("nth") * calendar.PERIOD_MINUTES)
    closes = opens + pl.duration(minutes=calendar.PERIOD_MINUTES)
    return (
        segments.filter(_START < _END)
        .with_columns(nth=pl.int_ranges(count))
        .explode("nth")
        .with_columns(**_part(pl.max_horizontal(_START, opens), pl.min_horizontal(_END, closes)))
        .drop("nth")
    )


def without_repeats(pieces: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Pieces with the time that an earlier one covers taken off, and the pieces that disagree with that one."""
    reach = _END.cum_max().over("bmu_id")
    furthest = (
        pl.when(reach == _END).then(name).forward_fill().shift().over("bmu_id").name.suffix("_ahead") for name in _LINE
    )
    ordered = pieces.sort("bmu_id", "start_time", "end_time", descending=[False, False, True])
    if not ordered.select((reach.shift().over("bmu_id") > _START).any()).item():
        return ordered, ordered.clear()
    ordered = ordered.with_columns(furthest)
    covered_to = pl.col("end_time_ahead")
    differs = (
        (_level(at) - _level(at, "_ahead")).abs() > TOLERANCE_MW for at in (_START, pl.min_horizontal(_END, covered_to))
    )
    conflicts = ordered.filter((covered_to > _START) & pl.any_horizontal(differs))
    rest = ordered.filter(covered_to.is_null() | (covered_to < _END))
    return rest.with_columns(**_part(pl.max_horizontal(_START, covered_to), _END)).select(pieces.columns), conflicts


def uncovered(earlier: pl.DataFrame, later: pl.DataFrame) -> pl.DataFrame:
    """The parts of the earlier pieces that no later piece covers. Neither set overlaps itself."""
    if earlier.is_empty():
        return earlier
    keys = {"unit": UNIT_PERIOD[0], "period": UNIT_PERIOD[1]}
    covers = later.with_columns(**keys).sort("unit", "start_time")
    # The stretches of a period that are free: before each later piece, and after the last.
    before = covers.select(*keys, free_from=_END.shift().over(list(keys)), free_to=_START)
    after = covers.group_by(list(keys)).agg(free_from=_END.max()).with_columns(free_to=None)
    start, end = pl.max_horizontal(_START, "free_from"), pl.min_horizontal(_END, "free_to")
    return (
        earlier.with_columns(**keys)
        .join(pl.concat([before, after], how="vertical_relaxed"), on=list(keys), how="left")
        .filter(start < end)
        .with_columns(**_part(start, end))
        .select(earlier.columns)
    )


def fpn(pieces: pl.DataFrame) -> pl.DataFrame:
    """The area under each unit's pieces in each period, and the `minutes` of the period that they cover."""
    minutes = (_END - _START).dt.total_microseconds() / 60_000_000
    mean_mw = (pl.col("from_mw") + pl.col("to_mw")) / 2
    return (
        pieces.group_by(UNIT_PERIOD)
        .agg(fpn_mwh=((mean_mw * minutes).sum() / 60).round(9), minutes=minutes.sum())
        .with_columns(
            settlement_date=calendar.settlement_date(_START), settlement_period=calendar.settlement_period(_START)
        )
    )
