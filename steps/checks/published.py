"""Checks against NESO's own results. Where NESO's unchanged inputs miss a Final figure, bills use the Final one.

The gap is worked out for the baseline and added in every scenario, so a modification or a --set is
measured like for like.
"""

import polars as pl

from tnuos.engine.declaring import step, step_unless
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import NOTE, Code, Findings
from tnuos.schemas.tables import AnyRows, Rows
from tnuos.transforms import checks
from tnuos.transforms.demand.residual import FROM_REVENUE, without_gaps
from tnuos.transforms.demand.tariffs import DemandRule, floored
from tnuos.transforms.generation import national, wider
from tnuos.transforms.generation.adjustment import Adjusted, Unchanged
from tnuos.transforms.generation.wider import WiderRule
from tnuos.transforms.publications import best_publication

AT_FINAL = Code(
    "billed_at_published",
    "tariffs",
    "NESO's own inputs do not give its Final tariff, so bills use the Final one. tariff_checks has the difference.",
    kind=NOTE,
)


def _unchanged(names: tuple[str, ...], parameters: Rows, year: ChargingYear) -> dict[str, float]:
    """NESO's values of these parameters, or none if the user has ingested another or given the tariff."""
    rows = parameters.filter(pl.col("name").is_in([*names, "adjustment_gbp_per_kw"]))
    if set(rows["name"]) != set(names) or not checks.are_nesos("parameters", rows, year):
        return {}
    return dict(rows.select("name", "value").iter_rows())


@step_unless("adjustment_gbp_per_kw")
def adjustment_gap(published_figures: Rows, parameters: Rows, year: ChargingYear) -> tuple[float | None, Findings]:
    given = _unchanged(checks.ADJUSTMENT_INPUTS, parameters, year)
    final = published_figures.filter(measure="adjustment_gbp_per_kw")["value"]
    if not given or final.is_empty():
        return None, []
    ours = checks.todays_adjustment(given)
    if not checks.is_slight(gap := final[0] - ours, final[0]):
        return None, []
    said = f"NESO's inputs give an adjustment tariff of {ours:.6f} £/kW, and its Final one is {final[0]:.6f}."
    return gap, [AT_FINAL(f"{said} The difference is added, so that the baseline bills at the Final one.")]


@step
def residual_gaps(
    published_figures: Rows,
    published_residual_tariffs: AnyRows,
    parameters: Rows,
    demand_locational: Rows,
    demand_bases: Rows,
    residual_bands: Rows,
    year: ChargingYear,
) -> tuple[Rows | None, Findings]:
    given = _unchanged(checks.RESIDUAL_INPUTS, parameters, year)
    tables = {"demand_locational": demand_locational, "demand_bases": demand_bases, "residual_bands": residual_bands}
    if not (given and all(checks.are_nesos(name, rows, year) for name, rows in tables.items())):
        return None, []
    ours = checks.todays_residual(given, demand_locational, demand_bases, residual_bands, year)
    finals = best_publication(published_residual_tariffs.filter(publication="Final"), "band")
    if ours is None or (gaps := checks.residual_gaps(ours, published_figures, finals)).is_empty():
        return None, []
    edition = f" of {finals['published_date'].cast(pl.String).sort()[-1]}" if finals.height else ""
    said = f"NESO's inputs do not give its Final residual tariffs{edition}."
    return gaps, [AT_FINAL(f"{said} The differences are added, so that the baseline bills at the Final ones.")]


@step
def tariff_checks(
    published_figures: Rows,
    adjusted: Adjusted | None,
    wider_tariffs: AnyRows,
    demand_tariffs: AnyRows,
    residual_tariffs: AnyRows,
    generation_rule: WiderRule,
    demand_rule: DemandRule,
    unchanged: Unchanged | None,
) -> Rows | None:
    """NESO's results are under today's rules. A tariff that was taken as published is not ours, and is not compared."""
    if generation_rule is not wider.whole_station or demand_rule is not floored or unchanged:
        return None
    worked_out = ~pl.col("basis").str.contains("published")
    ours = [
        checks.figures("demand_tariffs", demand_tariffs.filter(worked_out), pl.col("demand_zone")),
        checks.figures(
            "residual_tariffs",
            without_gaps(residual_tariffs.filter(basis=FROM_REVENUE)),
            pl.col("band"),
        ),
    ]
    if adjusted and not adjusted.basis.startswith("published:"):
        tariff = adjusted.settled.tariff_gbp_per_kw - adjusted.gap_gbp_per_kw
        examples = wider.example_tariffs(wider_tariffs.filter(worked_out), tariff)
        ours += [
            checks.figures("wider_tariffs", pl.DataFrame({"adjustment_gbp_per_kw": [tariff]}), pl.lit("all")),
            checks.figures("example_tariffs", examples, pl.format("{} {}", "generation_zone", "tariff_class")),
        ]
    return checks.beside_published(ours, published_figures)


@step
def national_reconciliation(
    station_charges: Rows | None, wider_tariffs: AnyRows, pea_gbp: float | None, published_totals: AnyRows
) -> Rows | None:
    published = dict(published_totals.select("name", "value").rows())
    paying = None if station_charges is None else station_charges.filter(pl.col("exemption").is_null())
    if paying is None or not national.has_real_fleet(paying, published):
        return None
    return national.reconciliation(paying, wider_tariffs["adjustment_gbp_per_kw"][0], pea_gbp, published)
