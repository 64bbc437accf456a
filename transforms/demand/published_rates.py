"""Demand tariffs as NESO published them, for billing the years that cannot be worked out from inputs."""

import polars as pl

from tnuos.schemas.calendar import TODAYS_RULES_FROM, ChargingYear
from tnuos.schemas.errors import MissingInputError
from tnuos.schemas.vocabulary import UNMETERED
from tnuos.transforms.locational import GIVEN
from tnuos.transforms.publications import STAGE, best_publication, is_lent

BUILT_IN = "NESO data portal"  # How the source of a built-in publication starts.
EXPORT_RATE = "embedded_export_gbp_per_kw"


def only_as_published(year: ChargingYear) -> str:
    return f"the floor and the banded residual began in {TODAYS_RULES_FROM}, so {year} is billed only as published"


def gives_way(published: pl.DataFrame, zones: pl.DataFrame, year: ChargingYear) -> bool:
    """Built-in tariffs never hide a user's own locational tariffs, even where the year has no bases."""
    if year < TODAYS_RULES_FROM or zones["basis"][0] != GIVEN or is_lent(zones) or published.is_empty():
        return False
    return published["source"].fill_null("").str.starts_with(BUILT_IN).all()


def are_used(
    year: ChargingYear,
    zones: pl.DataFrame | None,
    demand_bases: pl.DataFrame,
    locational: str,
    *,
    changed: bool,
    available: bool,
) -> bool:
    """Published demand tariffs serve a year that lacks its inputs, unless a scenario asks for a change to them."""
    if year < TODAYS_RULES_FROM:
        if changed or not available:
            tables = "published_hh_tariffs and published_nhh_tariffs"
            raise MissingInputError(f"{tables}, and no demand modification: {only_as_published(year)}")
        return True
    has_inputs = zones is not None and zones["basis"][0] == GIVEN and not demand_bases.is_empty()
    return available and not (has_inputs or changed or locational == "model")


def demand_tariffs(
    hh: pl.DataFrame, nhh: pl.DataFrame, agic_gbp_per_kw: float | None, export: pl.DataFrame
) -> pl.DataFrame:
    """Each rate from its own best publication, and null in a zone that has none."""
    hh = best_publication(hh, "demand_zone")
    rates = {
        "HH": hh.select("demand_zone", "hh_gbp_per_kw", HH="basis"),
        "NHH": best_publication(nhh, "demand_zone").select("demand_zone", "nhh_p_per_kwh", NHH="basis"),
        "export": _export_tariffs(hh, export, agic_gbp_per_kw).select("demand_zone", EXPORT_RATE, export="basis"),
    }
    distinct = pl.concat_list(list(rates)).list.drop_nulls().list.n_unique()
    each = pl.concat_str([pl.lit(f"{name} ") + pl.col(name) for name in rates], separator="; ", ignore_nulls=True)
    return (
        pl.concat(rates.values(), how="align_full")
        .with_columns(
            hh_p_per_kwh=0.0,
            energy_window=pl.lit("evening"),
            non_final_hh_gbp_per_kw="hh_gbp_per_kw",
            non_final_nhh_p_per_kwh="nhh_p_per_kwh",
            basis=pl.when(distinct > 1).then(each).otherwise(pl.coalesce(list(rates))),
        )
        .drop(rates)
    )


def _export_tariffs(hh: pl.DataFrame, export: pl.DataFrame, agic_gbp_per_kw: float | None) -> pl.DataFrame:
    """As published; or max(0, peak + year round + AGIC), where the HH tariffs are of a later stage or stand alone."""
    from_agic = pl.col("peak_gbp_per_kw") + pl.col("year_round_gbp_per_kw") + pl.lit(agic_gbp_per_kw, pl.Float64)
    stated = pl.concat([hh.drop_nulls(EXPORT_RATE), export], how="diagonal")
    worked_out = hh.with_columns(from_agic.clip(lower_bound=0).alias(EXPORT_RATE)).drop_nulls(EXPORT_RATE)
    both = pl.concat([worked_out, best_publication(stated, "demand_zone")], how="diagonal")
    return both.sort(STAGE, maintain_order=True).unique("demand_zone", keep="last")


def with_export_tariffs(tariffs: pl.DataFrame, export: pl.DataFrame) -> pl.DataFrame:
    """Worked-out tariffs, with the published embedded export tariff where they lack one. `export_basis` marks those."""
    published = best_publication(export, "demand_zone").select(
        "demand_zone", published=EXPORT_RATE, export_basis="basis"
    )
    return (
        tariffs.join(published, on="demand_zone", how="left", maintain_order="left")
        .with_columns(
            pl.coalesce(EXPORT_RATE, "published"),
            export_basis=pl.when(pl.col(EXPORT_RATE).is_null()).then("export_basis"),
        )
        .drop("published")
    )


def residual_tariffs(published: pl.DataFrame) -> pl.DataFrame:
    unmetered = pl.col("band") == UNMETERED
    return best_publication(published, "band").with_columns(
        gbp_per_site_day=pl.when(unmetered).then(0.0).otherwise("tariff"),
        p_per_kwh=pl.when(unmetered).then("tariff").otherwise(0.0),
    )
