"""The retired BMRS service: B1610 in MW, and PHYBMDATA record files, whose times are GMT."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from tnuos.readers.batch import Batch
from tnuos.readers.cells.cells import Cells
from tnuos.readers.cells.conversion import reading_factor
from tnuos.readers.cells.layout import Layout, having
from tnuos.readers.elexon.records import counted_records, fields
from tnuos.readers.formats.grids import Grid
from tnuos.readers.options import ReadOptions
from tnuos.schemas.tables import ROW

LEGACY_B1610 = "legacy B1610 (MW)"
_LINE = ("start_time", "from_mw", "end_time", "to_mw")
_FLAGS = tuple(f"flag {number}" for number in range(1, 6))


def _b1610(cells: Cells) -> Iterator[Batch]:
    """The retired service's B1610 has no row for a period without generation, so an absent period is 0."""
    batch = cells.batch(
        "metered",
        LEGACY_B1610,
        {"settlement_date": "settlementdate", "settlement_period": cells.first_of("sp", "settlementperiod")},
        bmu_id=cells.text("bmunitid", "ngcbmunitid"),
        metered_mwh=cells.reading("quantitymw") * reading_factor(cells, cells.headers["quantitymw"], "mw"),
    )
    yield replace(batch, absent_is_zero=True)


def is_physical_data(grid: Grid) -> bool:
    opening = next((row for row in grid.head if any(row)), [""])
    return opening[0].upper() == "HDR" and "PHYSICAL" in " ".join(opening).upper()


def read_physical_data(grid: Grid, options: ReadOptions) -> Iterator[Batch]:
    records = counted_records(grid, "FTR", counts_ends=False)
    others = records.filter(~pl.col("type").is_in(["HDR", "FTR", "PN", "MEL", "BOALF", "BOAL"])).height
    for table, kinds in (
        ("pn_segments", ["PN"]),
        ("mel_segments", ["MEL"]),
        ("acceptance_segments", ["BOALF", "BOAL"]),
    ):
        own, middle = records.filter(pl.col("type").is_in(kinds)), ["period"]
        if own.is_empty() and table != "pn_segments":
            continue
        if table == "acceptance_segments":  # Flags were added over the years, so they are counted.
            flags = sum(str(cell).strip().upper() in ("T", "F") for cell in own.row(0)[5:])
            middle = ["acceptance_number", "acceptance_time", *_FLAGS[:flags]]
        cells = fields(grid, own, ["bmu_id", *middle, *_LINE], options)
        if table == "pn_segments":
            cells.left_out["the record is not PN, MEL or BOALF"] = others
        sources = {name: name for name in cells.headers if name != "period" and name not in _FLAGS}
        # A file lists a unit's MEL notifications in the order in which they were made.
        order = {"sequence": own[ROW]} if table == "mel_segments" else {}
        yield cells.batch(table, "legacy PHYBMDATA", sources, **order)


LAYOUTS = [Layout(having("bmunitid|ngcbmunitid", "settlementdate", "sp|settlementperiod", "quantitymw"), _b1610)]
