"""The out-turn: what the year's bills collected, beside what its tariffs were set to collect."""

from collections.abc import Container

import polars as pl

from tnuos.schemas.findings import worst_of
from tnuos.schemas.rounding import to_the_penny
from tnuos.schemas.vocabulary import ESTIMATED, INCOMPLETE
from tnuos.transforms.demand.charges import EXPORT
from tnuos.transforms.measures import capacity_gbp

NATIONAL_SHARE = 2 / 3  # Data that has less of the base that tariffs were set on is taken to be a portfolio's.
# The element of a bill in which each component of revenue is collected.
ELEMENTS = {
    "generation_wider": "wider",
    "generation_local": "local",
    "generation_adjustment": "wider",
    "demand_hh": "locational",
    "demand_nhh": "locational",
    "demand_non_final": "locational",
    "embedded_export": "embedded_export",
    "demand_residual": "residual",
}


def collected_from_generation(charges: pl.DataFrame, adjustment_gbp_per_kw: float) -> dict[str, float]:
    adjustment = capacity_gbp(pl.lit(adjustment_gbp_per_kw), pl.col("chargeable_mw")).sum()
    return charges.select(
        generation_wider=pl.sum("wider_gbp") - adjustment,
        generation_local=pl.sum("local_gbp"),
        generation_adjustment=adjustment,
    ).row(0, named=True)


def collected_from_demand(lines: pl.DataFrame) -> dict[str, float]:
    gbp, final, hh, export = (
        pl.col("gbp"),
        pl.col("final_demand"),
        pl.col("demand_class") == "hh",
        pl.col("line") == EXPORT,
    )
    return lines.select(
        demand_hh=gbp.filter(~export, final, hh).sum(),
        demand_nhh=gbp.filter(~export, final, ~hh).sum(),
        demand_non_final=gbp.filter(~export, ~final).sum(),
        embedded_export=gbp.filter(export).sum(),
    ).row(0, named=True)


def thin_zones(volumes: pl.DataFrame, bases: pl.DataFrame) -> dict[str, list[int]]:
    """For each component of Final Demand, the zones that have under NATIONAL_SHARE of its base."""
    thin = {}
    for kind, measure in (("hh", "triad_mw"), ("nhh", "evening_mwh")):
        found = volumes.filter("final_demand", demand_class=kind).group_by("demand_zone").agg(pl.sum(measure))
        short = pl.col(measure).fill_null(0) < NATIONAL_SHARE * pl.col(f"{kind}_{measure}")
        thin[f"demand_{kind}"] = bases.join(found, "demand_zone", "left").filter(short)["demand_zone"].sort().to_list()
    return thin


def thin_bands(charges: pl.DataFrame, tariffs: pl.DataFrame, residual_gbp: float) -> list[str]:
    """The bands that pay under NATIONAL_SHARE of their part of the residual."""
    paid = tariffs.join(charges.group_by("band").agg(pl.sum("residual_gbp")), "band", "left", maintain_order="left")
    due = pl.col("consumption_share") * abs(residual_gbp)
    return paid.filter(pl.col("residual_gbp").fill_null(0).abs() < NATIONAL_SHARE * due)["band"].to_list()


def status_of_lines(bill_lines: pl.DataFrame, *elements: str) -> str:
    return worst_of(bill_lines.filter(pl.col("element").is_in(elements))["status"])


def outturn(
    revenue: pl.DataFrame, collected: dict[str, float], bill_lines: pl.DataFrame, thin: Container[str]
) -> pl.DataFrame:
    """A component has the worst status of the lines that collect it. One that is `thin` may lack some of its payers."""

    def status(name: str) -> str:
        of_payers = INCOMPLETE if name not in collected else ESTIMATED if name in thin else None
        return worst_of([status_of_lines(bill_lines, ELEMENTS[name]), of_payers])

    rows = [(name, expected, collected.get(name), status(name)) for name, expected in revenue.iter_rows()]
    schema = {"component": pl.String, "expected_gbp": pl.Float64, "collected_gbp": pl.Float64, "status": pl.String}
    known = pl.when(pl.col("status") != INCOMPLETE).then(to_the_penny(pl.col("collected_gbp")))
    return pl.DataFrame(rows, schema=pl.Schema(schema), orient="row").with_columns(
        collected_gbp=known, difference_gbp=to_the_penny(known - pl.col("expected_gbp"))
    )


def limit_outturn(
    revenue_gbp: float, output_mwh: float, eur_per_gbp: float, limit_eur_per_mwh: float, status: str
) -> pl.DataFrame:
    """The limit is the whole range from €0, with no error margin: that only guards the forecast."""
    revenue = pl.lit(None if status == INCOMPLETE else revenue_gbp, pl.Float64)
    rate = (revenue * eur_per_gbp / output_mwh).round(6)
    return pl.select(
        revenue_gbp=to_the_penny(revenue),
        output_mwh=pl.lit(round(output_mwh, 3)),
        eur_per_mwh=rate,
        within_limit=rate.is_between(0, limit_eur_per_mwh),
        status=pl.lit(status),
    )
