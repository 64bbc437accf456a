"""What a charging year has and lacks, in one row."""

from collections.abc import Callable

import polars as pl

from tnuos.schemas.origin import FORECAST, MODELLED, ORIGIN_COLUMNS, PUBLISHED, SCENARIO, Origin
from tnuos.schemas.vocabulary import STATUSES, TOLERANCE
from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Snapshot

Results = Callable[[str], pl.DataFrame]  # A run's result by name, with no rows if it has none.
TARIFFS = {"generation": "wider_tariffs", "demand": "demand_tariffs", "residual": "residual_tariffs"}


def status_counts(bills: pl.DataFrame) -> str:
    return ", ".join(f"{count:,} {status}" for status in STATUSES if (count := bills.filter(status=status).height))


def matches(checks: pl.DataFrame) -> str:
    return f"{(checks['difference'].abs() <= TOLERANCE).sum()} of {checks.height} match" if checks.height else ""


def checks_line(checks: pl.DataFrame) -> str:
    line = f"Our tariffs against NESO's own: {matches(checks)}."
    if (apart := checks.filter(pl.col("difference").abs() > TOLERANCE)).height:
        line += f" {apart.height} differ, in {', '.join(apart['table_name'].unique().sort())}."
    if unknown := checks["ours"].null_count():
        line += f" {unknown} could not be worked out."
    return line + (" The table tariff_checks has each." if apart.height or unknown else "")


def origin_of(origins: pl.DataFrame, figure: str) -> Origin | None:
    """A result's origin, before any user's rule."""
    rows = origins.filter(figure=figure).sort(pl.col("origin") == SCENARIO)
    return next((Origin(*row) for row in rows[ORIGIN_COLUMNS].iter_rows()), None)


def _in_words(origin: Origin | None) -> str:
    if origin is None:
        return "none"
    if origin.kind == FORECAST:
        return "forecast"
    published = f"{(origin.stage or 'final').capitalize()}, as published"
    words = published if origin.kind == PUBLISHED else "modelled" if origin.kind == MODELLED else "worked out"
    return words + ("; some lent" if origin.from_year else "")


def year_row(results: Results) -> dict[str, str]:
    origins = {f"{side}_tariffs": _in_words(origin_of(results("origins"), name)) for side, name in TARIFFS.items()}
    codes = results("findings")["code"]
    if "residual_before_2023" in codes:
        origins["residual_tariffs"] = "not needed"
    missing = results("missing_inputs").filter(pl.col("result").is_in(list(TARIFFS.values())))["input"].to_list()
    if "no_generic_alf" in codes:
        missing.append("generic_alfs")
    if results("demand_tariffs")["embedded_export_gbp_per_kw"].has_nulls():
        missing.append("published_embedded_export_tariffs")
    bills = results("bills")
    return {
        **origins,
        "checks": matches(results("tariff_checks")) + ("; billed at Final" if "billed_at_published" in codes else ""),
        "alfs": f"{results('alfs').height:,}" if results("alfs").height else "",
        "generation_bills": status_counts(bills.filter(charge="generation")),
        "demand_bills": status_counts(bills.filter(charge="demand")),
        "lacks": ", ".join(dict.fromkeys(missing)),
    }


def year_table(rows: list[dict[str, str]]) -> pl.DataFrame:
    """The years' rows as a table, without any column that is empty in every year."""
    table = pl.DataFrame(rows, infer_schema_length=None).fill_null("")
    return table.select(column.name for column in table if (column != "").any() or column.name == "lacks")


def not_from_own_inputs(store: Snapshot, run: RunRecord) -> list[str]:
    """Which of the generation, demand and residual tariffs were not set from the year's own inputs.

    They may be missing, taken from NESO's publication, forecast, or worked out on borrowed figures. Tariffs that the
    store itself has published count as its own, as do a template's figures and bases measured from national demand.
    """
    origins, codes = store.result(run, "origins"), store.result(run, "findings")["code"]
    borrowing = run.asked.fill_from is not None

    def is_own(side: str) -> bool:
        origin = origin_of(origins, TARIFFS[side])
        if origin is None or origin.kind in (PUBLISHED, FORECAST):
            return origin is not None and "billed_at_publication" in codes
        other_years = origin.from_year and (borrowing or origin.kind == MODELLED)
        return side == "generation" or not (other_years or "bases_measured" in codes)

    return [side for side in TARIFFS if not is_own(side)]
