"""The section that lists every bill."""

from collections.abc import Iterator, Mapping

import polars as pl

from tnuos.reports.html.parts import Section
from tnuos.reports.html.payers import totals
from tnuos.reports.html.tables import table
from tnuos.reports.labels import national_lines
from tnuos.reports.working import Working

_MOST_LISTED = 20_000


def payer_rows(base: Working) -> pl.DataFrame:
    """Each payer's total, the largest first, with what is known of it as a station."""
    charged = base.table("generation_charges").select("generation_zone", "technology", "tec_mw", payer_id="station_id")
    listed = base.table(base.register("stations")).select("name", "owner", "node", payer_id="station_id")
    payers = base.table(totals(base)).join(charged, "payer_id", "left").join(listed, "payer_id", "left")
    return payers.sort(-pl.col("known_gbp").abs(), "payer_id")


def bills(base: Working, anchors: Mapping[str, str]) -> Iterator[Section]:
    if (payers := payer_rows(base)).is_empty():
        return
    rows = payers.head(_MOST_LISTED).select(
        pl.col("payer_id").alias("payer"),
        *("total_gbp", "known_gbp", "low_gbp", "high_gbp", "status"),
        pl.when(~pl.col("payer_id").str.starts_with(pl.col("name"))).then("name").alias("name"),
        "owner",
        pl.format("zone {}", "generation_zone").alias("zone"),
        "technology",
        pl.col("charge") if payers["charge"].n_unique() > 1 else pl.lit(None).alias("charge"),
    )
    rows = rows.select(column.name for column in rows if column.count() or column.name.endswith("_gbp"))
    said = [
        "Who pays what under today's rules. Choose a name to see how its bill is worked out, and why it changes. "
        "A negative bill is a payment. A bill that is not complete is rounded, and has its range under it."
    ]
    if payers.height > len(anchors):
        said.append(f"Of the {payers.height:,} payers, only the {len(anchors):,} with the largest bills can be opened.")
    if payers.height > _MOST_LISTED:
        said.append(f"The largest {_MOST_LISTED:,} are listed. The workbook, charges.xlsx, has them all.")
    section = Section("Bills", said, tables=[table("Every bill, the largest first", rows, anchors)])
    if (national := base.table("national_reconciliation")).height:
        lines = national_lines(national)
        section.tables.append(table("The stations' totals against NESO's tables 15 and 18", lines, folded=True))
    yield section
