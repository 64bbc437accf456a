"""The one pass over half-hourly demand: energy by window and readings at the Triads, for each series."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from tnuos.schemas import calendar
from tnuos.schemas.series import Block
from tnuos.schemas.tables import PERIOD


def demand_summary(block: Block, series: Sequence[str], triads: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """`energy` has a row for each series, and `at_triads` one for each of its readings in a Triad.

    The block's first value column is demand, and its second, if it has one, embedded export. Any others go
    with the readings in the Triads.
    """
    periods = calendar.periods(block.first, block.last).with_row_index("offset")
    offsets, demand_mwh = block.offsets(), block.values.to_series(0).to_numpy()
    export_mwh = block.values.to_series(1).to_numpy() if block.values.width > 1 else np.zeros_like(demand_mwh)
    lengths = block.spans["periods"].to_numpy()
    starts = np.cumsum(lengths) - lengths

    def evening_mwh(*, by_clock: bool) -> pl.Series:
        window = periods.select(calendar.in_evening(*map(pl.col, PERIOD), by_clock=by_clock)).to_series().to_numpy()
        return pl.Series(np.add.reduceat(demand_mwh * window[offsets], starts))

    energy = block.spans.select(
        *series,
        pl.col("periods").cast(pl.Int64),
        annual_mwh=np.add.reduceat(demand_mwh, starts),
        annual_export_mwh=np.add.reduceat(export_mwh, starts),
        evening_clock_mwh=evening_mwh(by_clock=True),
        evening_periods_mwh=evening_mwh(by_clock=False),
    )
    rows = np.flatnonzero(np.isin(offsets, periods.join(triads, on=PERIOD)["offset"].to_numpy()))
    at_triads = block.spans.select(series)[np.searchsorted(starts, rows, side="right") - 1].with_columns(
        *periods[offsets[rows]].select(PERIOD),
        *block.values[rows].get_columns()[2:],
        import_mw=demand_mwh[rows] / calendar.PERIOD_HOURS,
        export_mw=export_mwh[rows] / calendar.PERIOD_HOURS,
    )
    energy = energy.group_by(series, maintain_order=True).sum().with_columns(first_day=block.first, last_day=block.last)
    return {"energy": energy, "at_triads": at_triads}
