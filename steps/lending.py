"""`--set fill_from=YEAR`: another year's figures stand in for those that a year lacks. Each lent row says so."""

import polars as pl

from tnuos.schemas.calendar import TODAYS_RULES_FROM, ChargingYear
from tnuos.schemas.findings import ESTIMATED, Code, Findings
from tnuos.schemas.replacement import outlasting
from tnuos.schemas.tables import AnyRows, Kind, Rows, Table
from tnuos.steps.declaring import step
from tnuos.transforms.publications import LENT_BY, is_lent

LENT = Code(
    "figures_lent",
    "tariffs",
    "--set fill_from lent another year's figures to this one.",
    "Ingest the year's own figures, or NESO's workbook for it.",
    ESTIMATED,
    ("wider", "local", "locational", "embedded_export", "residual"),
)
_NEVER = (
    "published_triads",
    "published_figures",
    "shared_gsps",
    "expansion_factors",
    "scaling_factors",
    "link_factors",
)


def can_be_lent(table: Table) -> bool:
    """Published figures can. A year's Triads, results, network and sites are its own."""
    return table.kind is Kind.BY_YEAR and "source" in table.dtypes and table.name not in _NEVER


def with_lent(table: Table, own: Rows, theirs: Rows, year: ChargingYear) -> Rows:
    """A year with a publication of its own borrows none. Nor does it across 2023/24, when what they include changed."""
    same_rules = ((theirs["charging_year"] < str(TODAYS_RULES_FROM)) == (year < TODAYS_RULES_FROM)).all()
    if "publication" in table.dtypes and (own.height or not same_rules):
        return own
    source = pl.concat_str(LENT_BY + pl.col("charging_year"), "source", separator=": ", ignore_nulls=True)
    lent = theirs.with_columns(charging_year=pl.lit(str(year)), source=source)
    return pl.concat([own, outlasting(table, lent, own)]).sort(table.key)


@step
def lent_tables(
    fill_from: ChargingYear,
    generic_alfs: AnyRows,
    station_alfs: AnyRows,
    band_thresholds: AnyRows,
    forecast_variances: AnyRows,
) -> tuple[None, Findings]:
    """The tables that have no editions. For the others, the step that uses them says which edition it had."""
    bearing = {
        "generic_alfs": (generic_alfs, "wider"),
        "station_alfs": (station_alfs, "wider"),
        "forecast_variances": (forecast_variances, "wider"),
        "band_thresholds": (band_thresholds, "residual"),
    }
    return None, [
        LENT(f"{name}: {LENT_BY}{fill_from}.", None, (ground,))
        for name, (rows, ground) in bearing.items()
        if is_lent(rows)
    ]
