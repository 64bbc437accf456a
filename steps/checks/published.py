"""Checks against NESO's own results, and the gap that NESO's 2023/24 inputs leave to its Final tariffs.

That gap is the only difference that is ever added to match a publication, and only while the stored inputs are NESO's
own. The same amount is added under a modification or a --set, so that their effect is measured like for like.
"""

from collections.abc import Set

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import NOTE, Code, Findings
from tnuos.schemas.origin import PUBLISHED
from tnuos.schemas.scenario import Scenario
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ADJUSTMENT_PARAMETERS
from tnuos.steps.generation.adjustment import AdjustmentSource
from tnuos.steps.locational import Sources
from tnuos.transforms import published_checks as checks
from tnuos.transforms.demand.residual import without_gaps
from tnuos.transforms.generation import national, wider
from tnuos.transforms.generation.adjustment import Adjusted
from tnuos.transforms.publications import best_publication
from tnuos.transforms.selection import Source

AT_FINAL = Code(
    "billed_at_published",
    "tariffs",
    "NESO's own inputs do not give its Final tariff, so bills use the Final one. tariff_checks has the difference.",
    kind=NOTE,
)


def _unedited(names: tuple[str, ...], parameters: Rows, year: ChargingYear, **tables: Rows) -> dict[str, float]:
    """NESO's 2023/24 values of these parameters; none in another year, or if any of them or of the tables is edited."""
    tables["parameters"] = rows = parameters.filter(pl.col("name").is_in([*names, "adjustment_gbp_per_kw"]))
    if year != checks.GAP_YEAR or not all(checks.are_unedited(name, table) for name, table in tables.items()):
        return {}
    return dict(rows.select("name", "value").iter_rows())


@step(sets_tariffs=True, unless="adjustment_gbp_per_kw")
def adjustment_gap(published_figures: Rows, parameters: Rows, year: ChargingYear) -> tuple[float | None, Findings]:
    final = published_figures.filter(measure="adjustment_gbp_per_kw")
    if not (inputs := _unedited(ADJUSTMENT_PARAMETERS, parameters, year, published_figures=final)):
        return None, []
    ours, theirs = checks.todays_adjustment(inputs), final["value"][0]
    said = f"NESO's inputs give an adjustment tariff of {ours:.6f} £/kW, and its Final one is {theirs:.6f}."
    return theirs - ours, [AT_FINAL(f"{said} The difference is added, so that the baseline bills at the Final one.")]


@step(sets_tariffs=True)
def residual_gaps(
    published_figures: Rows,
    published_residual_tariffs: OptionalRows,
    parameters: Rows,
    demand_locational: Rows,
    demand_bases: Rows,
    residual_bands: Rows,
    year: ChargingYear,
) -> tuple[Rows | None, Findings]:
    tables = {"demand_locational": demand_locational, "demand_bases": demand_bases, "residual_bands": residual_bands}
    final = published_figures.filter(table_name="residual_tariffs")
    if not (inputs := _unedited(checks.RESIDUAL_PARAMETERS, parameters, year, published_figures=final, **tables)):
        return None, []
    ours = checks.todays_residual(inputs, demand_locational, demand_bases, residual_bands, year)
    later = best_publication(published_residual_tariffs.filter(stage="final"), "band")
    edition = f" of {later['published_date'][-1]}" if later.height else ""
    said = f"NESO's inputs do not give its Final residual tariffs{edition}."
    finding = AT_FINAL(f"{said} The differences are added, so that the baseline bills at the Final ones.")
    return checks.residual_gaps(ours, final, later), [finding]


@step(sets_tariffs=True)
def tariff_checks(
    published_figures: Rows,
    adjusted: Adjusted | None,
    adjustment_source: AdjustmentSource | None,
    wider_element_sources: Sources | None,
    wider_tariffs: OptionalRows,
    demand_source: Source | None,
    demand_tariffs: OptionalRows,
    residual_source: Source | None,
    residual_tariffs: OptionalRows,
    modified: Set[str],
    scenario: Scenario,
) -> Rows | None:
    """Each tariff beside NESO's own result.

    NESO's results are under today's rules. A tariff that was taken as published is not ours, and is not compared.
    """
    if modified or scenario.changes:
        return None

    def if_ours(tariffs: Rows, source: Source | None) -> Rows:
        return tariffs.clear() if source and source.is_publication else tariffs

    ours = [
        checks.figures("demand_tariffs", if_ours(demand_tariffs, demand_source), pl.col("demand_zone")),
        checks.figures("residual_tariffs", without_gaps(if_ours(residual_tariffs, residual_source)), pl.col("band")),
    ]
    if adjusted and adjustment_source and adjustment_source.origin.kind != PUBLISHED:
        tariff = adjusted.settled.tariff_gbp_per_kw - adjusted.gap_gbp_per_kw
        examples = wider.example_tariffs(if_ours(wider_tariffs, next(iter(wider_element_sources or ()), None)), tariff)
        ours += [
            checks.figures("wider_tariffs", pl.DataFrame({"adjustment_gbp_per_kw": [tariff]}), pl.lit("all")),
            checks.figures("example_tariffs", examples, pl.format("{} {}", "generation_zone", "tariff_class")),
        ]
    return checks.beside_published(ours, published_figures)


@step
def national_reconciliation(
    station_charges: OptionalRows, wider_tariffs: OptionalRows, pea_gbp: float | None, published_totals: OptionalRows
) -> Rows | None:
    published = dict(published_totals.select("name", "value").rows())
    paying = station_charges.filter(pl.col("exemption").is_null())
    if paying.is_empty() or not national.has_real_fleet(paying, published):
        return None
    return national.reconciliation(paying, wider_tariffs["adjustment_gbp_per_kw"][0], pea_gbp, published)
