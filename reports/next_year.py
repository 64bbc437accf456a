"""A year's inputs of tariff setting, copied from another year for a user to edit."""

import polars as pl

from tnuos.schemas.built_in import without_report_energies
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.copied import as_copied
from tnuos.schemas.errors import InputError
from tnuos.schemas.origin import PUBLISHED
from tnuos.schemas.overlaps import outlasting
from tnuos.schemas.tables import Table
from tnuos.store.snapshot import Snapshot

_NEEDED = ("parameters", "generation_locational", "demand_locational", "demand_bases", "residual_bands")
_OF_NETWORK = ("nodes", "circuits", "link_factors", "zone_links", "parc_assets", "expansion_factors", "scaling_factors")


def copyable_tables() -> list[Table]:
    tables = [table for table in INPUTS.values() if "copied_figures" in table.columns]
    return sorted(tables, key=lambda table: (*_NEEDED, table.name).index(table.name))


def next_years_inputs(store: Snapshot, year: ChargingYear, from_year: ChargingYear) -> dict[Table, pl.DataFrame]:
    """Every table that either year has rows of, and those that every year needs. A network comes whole, if at all."""
    tables = {table: copied_rows(store, table, year, from_year) for table in copyable_tables()}
    if not any(rows["from_year"].count() for table, rows in tables.items() if table.name in _NEEDED):
        raise InputError(
            f"There is nothing to copy: {from_year} has no inputs of tariff setting that {year} lacks. Give another "
            "--from-year, or the --store that has them."
        )
    has_network = not tables[INPUTS["nodes"]].is_empty()
    return {
        table: rows
        for table, rows in tables.items()
        if table.name in _NEEDED or (rows.height and (has_network or table.name not in _OF_NETWORK))
    }


def copied_rows(store: Snapshot, table: Table, year: ChargingYear, from_year: ChargingYear) -> pl.DataFrame:
    """The other year's rows as this year's. A row that this year already has is given as it stands."""
    if table not in copyable_tables():
        names = ", ".join(table.name for table in copyable_tables())
        raise InputError(
            f"{table.name} is not an input of tariff setting, so --from-year cannot copy it. It copies {names}."
        )
    if year == from_year:
        raise InputError(f"--year and --from-year are both {year}. Give --year the year that is to be set.")
    rows = store.with_origins(table)
    own = rows.filter(pl.col("origin") != PUBLISHED, charging_year=str(year))[table.dtypes.names()]
    copied = rows.filter(charging_year=str(from_year))[table.dtypes.names()]
    copied = without_report_energies(copied) if table.name == "demand_bases" else copied
    copied = copied.with_columns(
        as_copied(table, copied),
        *(pl.lit(None, pl.String).alias(name) for name in ("source", "stage") if name in table.columns),
        charging_year=pl.lit(str(year)),
        from_year=pl.coalesce("from_year", "charging_year"),
    )
    return pl.concat([own, outlasting(table, copied, own)]).sort(table.key)
