"""The one pass over half-hourly demand: energy by window and readings at the Triads, for each series."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from tnuos.schemas import calendar
from tnuos.schemas.series import Array, Block, consecutive
from tnuos.schemas.tables import PERIOD
from tnuos.transforms.kernels.by_span import BySpan


def demand_summary(block: Block, series: Sequence[str], triads: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """`energy` has a row for each series, and `at_triads` one for each of its readings in a Triad.

    The block's first value column is demand, and its second, if it has one, embedded export. Any others go
    with the readings in the Triads.
    """
    periods, demand_mwh = calendar.periods(block.first, block.last), block.values.to_series(0)
    export_mwh = block.values.to_series(1) if block.values.width > 1 else demand_mwh * 0

    def evening_mwh(window: pl.Series) -> Array:
        spans, _, rows = _readings_in(block, window.arg_true().to_numpy())
        return np.bincount(spans, demand_mwh.gather(pl.Series(rows)).to_numpy(), block.spans.height).astype(float)

    by_clock, by_periods = (calendar.evenings(block.first, block.last, by_clock=clock) for clock in (True, False))
    evening_clock_mwh = evening_mwh(by_clock)
    energy = block.spans.select(
        *series,
        pl.col("periods").cast(pl.Int64),
        annual_mwh=BySpan(block, demand_mwh).reduced(np.add),
        annual_export_mwh=BySpan(block, export_mwh).reduced(np.add),
        evening_clock_mwh=evening_clock_mwh,
        evening_periods_mwh=evening_clock_mwh if by_periods.equals(by_clock) else evening_mwh(by_periods),
    )
    in_triads = periods.with_row_index("offset").join(triads, PERIOD, "semi")["offset"].sort().to_numpy()
    spans, offsets, rows = _readings_in(block, in_triads)
    at_triads = block.spans.select(series)[spans].with_columns(
        *periods[offsets],
        *block.values[rows].get_columns()[2:],
        import_mw=demand_mwh.gather(rows) / calendar.PERIOD_HOURS,
        export_mw=export_mwh.gather(rows) / calendar.PERIOD_HOURS,
    )
    energy = energy.group_by(series, maintain_order=True).sum().with_columns(first_day=block.first, last_day=block.last)
    return {"energy": energy, "at_triads": at_triads}


def _readings_in(block: Block, wanted: Array) -> tuple[Array, Array, Array]:
    """The span, period and row of each reading in some periods, which are counted from the block's first, in order."""
    opens, lengths = block.extents()
    firsts = wanted.searchsorted(opens)
    counts = wanted.searchsorted(opens + lengths) - firsts
    spans, offsets = np.repeat(np.arange(len(counts)), counts), wanted[consecutive(firsts, counts)]
    return spans, offsets, offsets + np.repeat(np.cumsum(lengths) - lengths - opens, counts)
