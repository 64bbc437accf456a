"""Figures for a year that has none published, from the Final tariffs of the years nearest to it.

A node's demand tariff is the negative of its generation tariff, and NESO forecasts the demand elements years ahead. So
a generation zone's elements move by the opposite of the change in those of the GSP Groups in which it lies.
docs/method/forecast.md has the method and its errors.
"""

from collections.abc import Iterable, Mapping
from functools import cache

import polars as pl

from tnuos.schemas.built_in import packaged_fleet, published
from tnuos.schemas.calendar import ChargingYear, price_control_start
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.origin import FORECAST
from tnuos.schemas.rounding import as_published
from tnuos.transforms.generation import capacity
from tnuos.transforms.generation.adjustment import Totals
from tnuos.transforms.generation.fleet import ELEMENTS
from tnuos.transforms.generation.wider import wider_gbp_per_kw
from tnuos.transforms.measures import capacity_gbp

INFLATION = 0.02  # The Bank of England's target.
# The share of the change in demand's peak element that came about, in NESO's forecasts of 2020 to 2025.
PEAK_CHANGE_MET = 0.46
Weights = Mapping[ChargingYear, float]


def neighbours(known: Iterable[str], year: ChargingYear) -> Weights:
    """The nearest known year on each side, the nearer weighing more; or the latest earlier one, with all the weight."""
    years = sorted(map(ChargingYear.parse, set(known)))
    before, after = [past for past in years if past < year][-1:], [later for later in years if later > year][:1]
    if not (before and after):
        return dict.fromkeys(before, 1.0)
    share = (year.start - before[0].start) / (after[0].start - before[0].start)
    return {before[0]: 1 - share, after[0]: share}


def in_words(bases: Iterable[ChargingYear]) -> str:
    return f"the Final tariffs of {' and '.join(map(str, bases))}"


def as_forecast(rows: pl.DataFrame, source: str | pl.Expr, from_year: str | pl.Expr) -> pl.DataFrame:
    source, from_year = (pl.lit(text) if isinstance(text, str) else text for text in (source, from_year))
    return rows.with_columns(origin=pl.lit(FORECAST), stage=pl.lit("forecast"), source=source, from_year=from_year)


def not_forecast(generic_alfs: pl.DataFrame) -> pl.DataFrame:
    """The generic ALFs that a publication may freeze. The store never set a forecast ALF, so it stays a forecast."""
    return generic_alfs.filter(pl.col("origin").ne_missing(FORECAST))


@cache
def paying_fleet(year: ChargingYear) -> pl.DataFrame:
    """Great Britain's stations that pay in a year, whatever the store holds."""
    stations, units, tec = (packaged_fleet()[name] for name in ("stations", "units", "tec"))
    in_year = capacity.stations_in_year(stations, capacity.units_in_year(units, year), tec, year)
    return in_year.filter(pl.col("exemption").is_null())


@cache
def zone_shares() -> pl.DataFrame:
    """The `share` of each generation zone's peak demand that is in each demand zone, in the packaged network."""
    nodes = published("gb_network_nodes", INPUTS["nodes"].dtypes).drop_nulls(["generation_zone", "demand_zone"])
    by_zones = nodes.group_by("generation_zone", "demand_zone").agg(
        mw=pl.col("demand_mw").clip(0).sum(), nodes=pl.len()
    )
    weight = pl.when(pl.sum("mw").over("generation_zone") > 0).then("mw").otherwise("nodes")
    return by_zones.with_columns(share=weight / weight.sum().over("generation_zone")).sort(
        "generation_zone", "demand_zone"
    )


def led_by_demand(generation: pl.DataFrame, demand_then: pl.DataFrame, demand_now: pl.DataFrame) -> pl.DataFrame:
    """Peak moves against demand's peak element, and shared against its year round one. Not shared stays.

    NESO's forecasts of the peak element have been no better than no change, so only a part of such a change counts.
    """

    def change(element: str, counted: pl.Expr | float = 1.0) -> pl.Expr:
        moved = pl.col(f"{element}_gbp_per_kw") - pl.col(f"{element}_gbp_per_kw_then")
        return (moved * counted * pl.col("share")).sum()

    of_peak = pl.when(stage="forecast").then(PEAK_CHANGE_MET).otherwise(1.0)
    both = zone_shares().join(demand_now, "demand_zone").join(demand_then, "demand_zone", suffix="_then")
    changes = both.group_by("generation_zone").agg(peak=change("peak", of_peak), shared=change("year_round"))
    return generation.join(changes, "generation_zone").select(
        "generation_zone",
        pl.col("peak_gbp_per_kw") - pl.col("peak"),
        pl.col("shared_gbp_per_kw") - pl.col("shared"),
        "not_shared_gbp_per_kw",
    )


def wider_elements(generation: pl.DataFrame, demand: pl.DataFrame, bases: Weights, year: ChargingYear) -> pl.DataFrame:
    """The weighted mean of each base year's elements, led by demand. Both tables have the rows of several years."""

    def of(rows: pl.DataFrame, some_year: ChargingYear) -> pl.DataFrame:
        return rows.filter(charging_year=str(some_year))

    moved = pl.concat(
        led_by_demand(of(generation, base), of(demand, base), of(demand, year)).with_columns(pl.col(ELEMENTS) * weight)
        for base, weight in bases.items()
    )
    totals = (as_published(pl.sum(name)).alias(name) for name in ELEMENTS)
    return moved.group_by("generation_zone").agg(totals).sort("generation_zone")


def fleet_totals(elements: pl.DataFrame, generic_alfs: pl.DataFrame, year: ChargingYear) -> Totals:
    """What Great Britain's fleet would pay on its TEC and generic ALFs, before the adjustment."""
    stations = (
        paying_fleet(year).join(elements, "generation_zone").join(generic_alfs["technology", "alf"], "technology")
    )
    totals = stations.select(gbp=capacity_gbp(wider_gbp_per_kw(0.0), pl.col("tec_mw")).sum(), mw=pl.sum("tec_mw"))
    return Totals(*(round(total, 2) for total in totals.row(0)))


def yearly_inflation(offshore_tariffs: pl.DataFrame, bases: Weights) -> float:
    """Between two Finals, the median rise in the offshore tariffs, which are indexed. After the last, the target."""
    if len(bases) == 1:
        return INFLATION
    first, last = bases
    earlier, later = (offshore_tariffs.filter(charging_year=str(base)) for base in bases)
    rise = pl.col("substation_gbp_per_kw_right") / pl.col("substation_gbp_per_kw")
    median = earlier.filter(pl.col("substation_gbp_per_kw") > 0).join(later, "generator").select(rise.median()).item()
    return INFLATION if median is None else round(float(median ** (1 / (last.start - first.start))) - 1, 4)


def carried(
    finals: pl.DataFrame, key: list[str], indexed: list[str], bases: Weights, inflation: float, year: ChargingYear
) -> pl.DataFrame:
    """Each row from the base year that is in the same price control, or else the nearer, in this year's prices.

    Local tariffs and AGIC are set afresh for each price control, and indexed within it.
    """
    ranked = sorted(bases, key=lambda base: (price_control_start(base) != price_control_start(year), -bases[base]))

    def from_base(base: ChargingYear) -> pl.DataFrame:
        factor, how = (
            (1 + inflation) ** (year.start - base.start),
            f", indexed at {inflation:.1%} a year" * bool(indexed),
        )
        rows = finals.filter(charging_year=str(base)).with_columns(
            as_published(pl.col(name) * factor).alias(name) for name in indexed
        )
        return as_forecast(rows, f"forecast from {in_words([base])}{how}", str(base))

    rows = pl.concat([finals.clear(), *map(from_base, ranked)]).unique(key, keep="first", maintain_order=True)
    return rows.with_columns(charging_year=pl.lit(str(year)))
