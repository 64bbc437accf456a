"""Our tariffs beside NESO's own results, and the gap that NESO's own 2023/24 inputs leave between the two."""

from collections.abc import Mapping

import polars as pl

from tnuos.schemas.built_in import built_in
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.origin import ORIGIN_COLUMNS
from tnuos.schemas.rounding import TARIFF_DECIMALS
from tnuos.schemas.vocabulary import ADJUSTMENT_PARAMETERS, LIMIT_PARAMETERS
from tnuos.transforms.demand import residual, tariffs
from tnuos.transforms.generation.limit import Limit, cap_gbp
from tnuos.transforms.measures import KW_PER_MW

GAP_YEAR = ChargingYear(2023)  # The one year whose inputs, as NESO published them, do not give its Final tariffs.
RESIDUAL_PARAMETERS = (*ADJUSTMENT_PARAMETERS, "total_revenue_gbp", "local_revenue_gbp", "agic_gbp_per_kw")
_KEY = ["table_name", "id", "measure"]
_CMP440_ONLY = ("hh_evening_mwh", "hh_annual_mwh", "nhh_annual_mwh")


def figures(name: str, rows: pl.DataFrame, named_by: pl.Expr) -> pl.DataFrame:
    """A result's numbers, one to a row."""
    numbers = rows.select(pl.selectors.float(), id=named_by.cast(pl.String))
    return numbers.unpivot(index="id", variable_name="measure", value_name="ours").with_columns(table_name=pl.lit(name))


def beside_published(ours: list[pl.DataFrame], published_figures: pl.DataFrame) -> pl.DataFrame:
    both = published_figures.select(*_KEY, published="value").join(pl.concat(ours).unique(_KEY), on=_KEY, how="left")
    return both.with_columns(
        pl.col("ours").round(TARIFF_DECIMALS),
        difference=(pl.col("ours") - pl.col("published")).round(TARIFF_DECIMALS) + 0.0,
    )


def are_unedited(name: str, rows: pl.DataFrame) -> bool:
    """Whether rows have the figures of NESO's Final 2023/24 ones, whichever file they came in."""
    published = built_in(INPUTS[name]).filter(charging_year=str(GAP_YEAR))
    values = rows.drop("source", "copied_figures", *ORIGIN_COLUMNS, *_CMP440_ONLY, strict=False).columns
    ours, theirs = (
        one.select(values).with_columns(pl.selectors.float().round_sig_figs(9)) for one in (rows, published)
    )
    return rows.height > 0 and ours.join(theirs, on=values, how="anti", nulls_equal=True).is_empty()


def _adjustment_gbp(given: Mapping[str, float]) -> float:
    limit = Limit(cap_gbp(*(given[name] for name in LIMIT_PARAMETERS)), given["pre_existing_revenue_gbp"])
    return limit.adjustment_revenue_gbp(given["wider_revenue_gbp"])


def todays_adjustment(given: Mapping[str, float]) -> float:
    """The adjustment tariff that published totals give under today's rules."""
    return round(_adjustment_gbp(given) / (given["generation_base_mw"] * KW_PER_MW), TARIFF_DECIMALS)


def todays_residual(
    given: Mapping[str, float], zones: pl.DataFrame, bases: pl.DataFrame, bands: pl.DataFrame, year: ChargingYear
) -> pl.DataFrame:
    """The residual tariffs that published totals give under today's rules."""
    charging_bases = tariffs.charging_bases(zones, tariffs.sourced(bases))
    demand = tariffs.demand_revenue(tariffs.demand_tariffs(charging_bases, tariffs.floored, given["agic_gbp_per_kw"]))
    generation = given["wider_revenue_gbp"] + given["local_revenue_gbp"] + _adjustment_gbp(given)
    left = given["total_revenue_gbp"] - generation - sum(gbp or 0.0 for gbp in demand.values())
    return residual.residual_tariffs(bands, left, year)


def residual_gaps(ours: pl.DataFrame, published_figures: pl.DataFrame, later_finals: pl.DataFrame) -> pl.DataFrame:
    """For each band, what to add to our tariff to bill at the Final one."""
    checked = beside_published([figures("residual_tariffs", ours, pl.col("band"))], published_figures).drop_nulls()
    finals = checked.join(later_finals.select("tariff", id="band"), on="id", how="left")
    return finals.select(band="id", gap=(pl.coalesce("tariff", "published") - pl.col("ours")).round(TARIFF_DECIMALS))
