"""Locational demand tariffs, and the revenue that they raise. L is a zone's peak plus year round element."""

from collections.abc import Callable

import polars as pl

from tnuos.schemas.errors import InputError
from tnuos.schemas.rounding import as_published
from tnuos.transforms.measures import PENCE_PER_POUND, capacity_gbp, energy_gbp

LOCATIONAL = pl.col("locational_gbp_per_kw")
FLOORED = LOCATIONAL.clip(lower_bound=0)
RATES = pl.selectors.ends_with("_per_kw", "_per_kwh")

# From charging bases to the same rows with hh_gbp_per_kw, hh_p_per_kwh, nhh_p_per_kwh and energy_window, unrounded.
DemandRule = Callable[[pl.DataFrame], pl.DataFrame]


def energy_tariff_p_per_kwh(tariff_gbp_per_kw: pl.Expr, triad_mw: pl.Expr, energy_mwh: pl.Expr) -> pl.Expr:
    """The p/kWh rate that raises what the £/kW rate would raise at Triad (CUSC 14.16.2); 0 with nothing to raise."""
    rate = PENCE_PER_POUND * tariff_gbp_per_kw * triad_mw / energy_mwh
    return pl.when((tariff_gbp_per_kw == 0) | (triad_mw == 0)).then(0.0).otherwise(rate)


def nhh_p_per_kwh(tariff_gbp_per_kw: pl.Expr) -> pl.Expr:
    return energy_tariff_p_per_kwh(tariff_gbp_per_kw, pl.col("nhh_triad_mw"), pl.col("nhh_evening_mwh"))


def floored(bases: pl.DataFrame) -> pl.DataFrame:
    """Today's rule: HH demand pays max(0, L) at Triad, and NHH demand its equivalent from 4pm to 7pm."""
    return bases.with_columns(
        hh_gbp_per_kw=FLOORED, hh_p_per_kwh=0.0, nhh_p_per_kwh=nhh_p_per_kwh(FLOORED), energy_window=pl.lit("evening")
    )


def sourced(demand_bases: pl.DataFrame) -> pl.DataFrame:
    return demand_bases.with_columns(basis=pl.col("source").fill_null("demand_bases"))


def charging_bases(demand_locational: pl.DataFrame, demand_bases: pl.DataFrame) -> pl.DataFrame:
    zones = demand_locational.select(
        "demand_zone", locational_gbp_per_kw=pl.col("peak_gbp_per_kw") + pl.col("year_round_gbp_per_kw")
    )
    return zones.join(demand_bases, on="demand_zone", how="left").sort("demand_zone")


def zones_changed(bases: pl.DataFrame, rule: DemandRule, unmodified: pl.DataFrame) -> pl.DataFrame:
    """The bases of the zones in which a rule gives other tariffs than today's rule does on `unmodified` bases."""
    compared = ["demand_zone", "locational_gbp_per_kw", "hh_gbp_per_kw", "hh_p_per_kwh", "nhh_p_per_kwh"]
    changed = rule(bases).join(floored(unmodified), on=compared, how="anti", nulls_equal=True)
    return bases.join(changed, on="demand_zone", how="semi", maintain_order="left")


def shared_gsp_bases(shared_gsps: pl.DataFrame, bases: pl.DataFrame) -> pl.DataFrame:
    """A shared GSP takes the mean of its zones' elements (NESO's table 12), and their demand taken together."""
    return (
        shared_gsps.join(bases, on="demand_zone", how="left")
        .filter(LOCATIONAL.is_not_null().all().over("site_code"))
        .group_by("site_code")
        .agg(pl.col("site_name").first(), LOCATIONAL.mean(), pl.selectors.ends_with("_mw", "_mwh").sum())
    )


def demand_tariffs(bases: pl.DataFrame, rule: DemandRule, agic_gbp_per_kw: float | None) -> pl.DataFrame:
    """Unrounded tariffs beside their bases. No rule moves the embedded export tariff or Non-Final Demand's floor."""
    tariffs = rule(bases).with_columns(
        embedded_export_gbp_per_kw=(LOCATIONAL + pl.lit(agic_gbp_per_kw, pl.Float64)).clip(lower_bound=0),
        non_final_hh_gbp_per_kw=FLOORED,
        non_final_nhh_p_per_kwh=nhh_p_per_kwh(FLOORED),
    )
    impossible = tariffs.filter(pl.any_horizontal(RATES.is_infinite()))
    if not impossible.is_empty():
        raise InputError(
            f"demand_bases, zone {impossible[0, 0]}: there is Triad demand but no energy to spread its charge over. "
            "Give nhh_evening_mwh and the other energies as MWh above 0."
        )
    return tariffs


def published_form(tariffs: pl.DataFrame) -> pl.DataFrame:
    return tariffs.with_columns(as_published(pl.col(name)).alias(name) for name in tariffs.select(RATES).columns)


def demand_revenue(tariffs: pl.DataFrame) -> dict[str, float | None]:
    """What billing the bases at unrounded tariffs raises; None where a tariff or a base is not known."""

    def on_energy(kind: str) -> pl.Expr:
        rate, all_year = pl.col(f"{kind}_p_per_kwh"), pl.col("energy_window") == "all"
        mwh = pl.when(all_year).then(f"{kind}_annual_mwh").otherwise(f"{kind}_evening_mwh")
        return pl.when(rate == 0).then(0.0).otherwise(energy_gbp(rate, mwh))

    exported = pl.col("embedded_export_mw")
    by_zone = tariffs.select(
        demand_hh=capacity_gbp(pl.col("hh_gbp_per_kw"), pl.col("hh_triad_mw")) + on_energy("hh"),
        demand_nhh=on_energy("nhh"),
        demand_non_final=capacity_gbp(pl.col("non_final_hh_gbp_per_kw"), pl.col("non_final_triad_mw")),
        embedded_export=pl.when(exported == 0)
        .then(0.0)
        .otherwise(-capacity_gbp(pl.col("embedded_export_gbp_per_kw"), exported)),
    )
    return {column.name: None if column.has_nulls() else float(column.sum()) for column in by_zone}


def cost_of_modification_gbp(tariffs: pl.DataFrame, elements: pl.DataFrame) -> float:
    """What today's rule on `elements` would raise from these tariffs' HH and NHH bases, less what they raise."""
    todays = charging_bases(elements, tariffs.drop("locational_gbp_per_kw")).join(tariffs, "demand_zone", "semi")
    before, after = demand_revenue(floored(todays)), demand_revenue(tariffs)
    return sum((before[name] or 0.0) - (after[name] or 0.0) for name in ("demand_hh", "demand_nhh"))
