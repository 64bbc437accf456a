"""Column names as headings with units, and figures as analysts write them."""

from collections.abc import Sequence

import polars as pl

from tnuos.schemas.built_in import zone_names
from tnuos.schemas.vocabulary import BANDS, COMPLETE
from tnuos.store.manifest import RunRecord

DISCLAIMER = "Not an official NESO calculation. Rules marked U are unverified against the legal text of the CUSC."
# Each ending, its unit, and its decimal places.
_UNITS = {
    "gbp_per_site_day": ("£/site/day", 6),
    "gbp_per_kw": ("£/kW", 6),
    "p_per_kwh": ("p/kWh", 6),
    "gbp_per_mwh": ("£/MWh", 2),
    "gbp_million": ("£m", 1),
    "gbp": ("£", 2),
    "pct": ("%", 2),
    "gwh": ("GWh", 1),
    "mwh": ("MWh", 1),
    "mw": ("MW", 3),
}
_CAPITALS = {"hh", "nhh", "alf", "ealf", "tec", "mtec", "mtecp", "mtecn", "parc", "pea", "bmu", "gsp"}


def _ending(column: str) -> str:
    return next((ending for ending in _UNITS if f"_{column}".endswith(f"_{ending}")), "")


def heading(column: str) -> str:
    ending = _ending(column)
    words = " ".join(
        word.upper() if word in _CAPITALS else word for word in column.removesuffix(ending).split("_")
    ).strip()
    words = words or ("amount" if ending in ("gbp", "gbp_million") else "tariff")
    return words[0].upper() + words[1:] + (f" ({_UNITS[ending][0]})" if ending else "")


def decimals(column: str) -> int:
    return _UNITS[ending][1] if (ending := _ending(column)) else 6


def with_zone_names(rows: pl.DataFrame) -> pl.DataFrame:
    """A table that starts with a zone gets the zone's name next."""
    side = rows.columns[0].removesuffix("_zone")
    if side not in ("generation", "demand"):
        return rows
    names = pl.nth(0).cast(pl.Int32).replace_strict(zone_names(side), return_dtype=pl.String).alias("zone_name")
    return rows.select(pl.nth(0), names, pl.exclude(rows.columns[0]))


def in_band_order(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.sort(pl.col("band").cast(pl.Enum(BANDS)))


def run_table(runs: Sequence[RunRecord]) -> pl.DataFrame:
    shown = ("scenario", "run_id", "finished_at", "code_version")
    return pl.DataFrame([{name: getattr(run, name) for name in shown} for run in runs])


def national_lines(reconciliation: pl.DataFrame) -> pl.DataFrame:
    """`national_reconciliation` in words, GW and £ million."""
    rows = []
    for row in reconciliation.to_dicts():
        name, unit = row["line"].rsplit("_", 1)
        size, shown = (1e3, "GW") if unit == "mw" else (1e6, "£m")
        figures = {one: "" if row[one] is None else f"{row[one] / size:,.2f}" for one in ("ours", "published")}
        gap = "" if row["difference_pct"] is None else f"{row['difference_pct']:+.1f}%"
        rows.append({"line": f"{heading(name)} ({shown})", **figures, "difference": gap, "note": row["note"] or ""})
    return pl.DataFrame(rows)


def to_suit_status(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows as they are printed, with the status last.

    If every row is complete, the amounts keep their pennies and the range is dropped. Otherwise they are in whole
    pounds.
    """
    if (rows["status"] == COMPLETE).all():
        rows = rows.drop("low_gbp", "high_gbp", strict=False)
    else:
        rows = rows.with_columns(pl.col("^.*_gbp$").round().cast(pl.Int64))
    return rows.select(pl.exclude("status"), "status")
