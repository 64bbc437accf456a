"""Our tariffs beside NESO's own results, and the gap that NESO's own inputs leave between the two."""

from collections.abc import Mapping

import polars as pl

from tnuos.schemas.built_in import built_in
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.rounding import TARIFF_DECIMALS
from tnuos.schemas.vocabulary import TOLERANCE
from tnuos.transforms.demand import residual, tariffs
from tnuos.transforms.generation.limit import Limit, cap_gbp
from tnuos.transforms.measures import KW_PER_MW

LARGEST_GAP = 0.01  # Inputs that miss a Final figure by more than this share are not the ones that set it.
LIMIT = ("limit_eur_per_mwh", "error_margin", "generation_output_mwh", "eur_per_gbp")
ADJUSTMENT_INPUTS = (*LIMIT, "pre_existing_revenue_gbp", "wider_revenue_gbp", "generation_base_mw")
RESIDUAL_INPUTS = (*ADJUSTMENT_INPUTS, "total_revenue_gbp", "local_revenue_gbp", "agic_gbp_per_kw")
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


def are_nesos(name: str, rows: pl.DataFrame, year: ChargingYear) -> bool:
    """Whether rows are NESO's Final ones: equal to the built-in ones or, in a year with none, read from a workbook."""
    table = INPUTS[name]
    published = built_in(table).filter(charging_year=str(year))
    if published.is_empty():
        return rows.height > 0 and rows["source"].fill_null("").str.starts_with("NESO Final tariff workbook").all()
    values = rows.drop("source", *_CMP440_ONLY, strict=False).columns
    ours, theirs = (
        one.select(values).with_columns(pl.selectors.float().round_sig_figs(9)) for one in (rows, published)
    )
    return rows.height > 0 and ours.join(theirs, on=values, how="anti", nulls_equal=True).is_empty()


def _adjustment_gbp(given: Mapping[str, float]) -> float:
    limit = Limit(cap_gbp(*(given[name] for name in LIMIT)), given["pre_existing_revenue_gbp"])
    return limit.adjustment_revenue_gbp(given["wider_revenue_gbp"])


def todays_adjustment(given: Mapping[str, float]) -> float:
    """The adjustment tariff that published totals give under today's rules."""
    return round(_adjustment_gbp(given) / (given["generation_base_mw"] * KW_PER_MW), TARIFF_DECIMALS)


def todays_residual(
    given: Mapping[str, float], zones: pl.DataFrame, bases: pl.DataFrame, bands: pl.DataFrame, year: ChargingYear
) -> pl.DataFrame | None:
    """The residual tariffs that published totals give under today's rules."""
    charging_bases = tariffs.charging_bases(zones, tariffs.sourced(bases))
    demand = tariffs.demand_revenue(tariffs.demand_tariffs(charging_bases, tariffs.floored, given["agic_gbp_per_kw"]))
    if None in demand.values():
        return None
    generation = given["wider_revenue_gbp"] + given["local_revenue_gbp"] + _adjustment_gbp(given)
    left = given["total_revenue_gbp"] - generation - sum(gbp or 0.0 for gbp in demand.values())
    return residual.residual_tariffs(bands, left, year)


def is_slight(gap: float, published: float) -> bool:
    return TOLERANCE < abs(gap) <= LARGEST_GAP * abs(published)


def residual_gaps(ours: pl.DataFrame, published_figures: pl.DataFrame, later_finals: pl.DataFrame) -> pl.DataFrame:
    """For each band, what to add to our tariff to bill at the Final one. No rows where ours match, or are far off."""
    checked = beside_published([figures("residual_tariffs", ours, pl.col("band"))], published_figures).drop_nulls()
    if not any(map(is_slight, checked["difference"], checked["published"])):
        return pl.DataFrame()
    if (checked["difference"].abs() > TOLERANCE + LARGEST_GAP * checked["published"].abs()).any():
        return pl.DataFrame()
    finals = checked.join(later_finals.select("tariff", id="band"), on="id", how="left")
    return finals.select(band="id", gap=(pl.coalesce("tariff", "published") - pl.col("ours")).round(TARIFF_DECIMALS))
