"""Wider tariffs as NESO published them, for billing the years that cannot be worked out from inputs."""

import polars as pl

from tnuos.schemas.errors import InputError
from tnuos.store.borrowing import LENT_ROW
from tnuos.transforms.generation.fleet import ELEMENTS
from tnuos.transforms.locational import GIVEN
from tnuos.transforms.publications import STAGE, beats_lent, best_publication


def generation_zones(given: pl.DataFrame, published: pl.DataFrame) -> pl.DataFrame:
    """The rows of `generation_locational`, and the best publication's for the zones that it lacks."""
    if beats_lent(published, given):
        borrowed = given.filter(LENT_ROW).join(published, "generation_zone", "semi")
        given = given.join(borrowed, on="generation_zone", how="anti")
    lacking = best_publication(published, "generation_zone").join(given, on="generation_zone", how="anti")
    return pl.concat(
        [
            given.with_columns(basis=pl.lit(GIVEN)),
            lacking.select("charging_year", "generation_zone", *ELEMENTS, "basis"),
        ],
        how="diagonal",
    ).sort("generation_zone")


def adjustment_tariff(published: pl.DataFrame) -> tuple[float, str]:
    """The best publication's adjustment tariff, and its basis."""
    zones = best_publication(published, "generation_zone").sort(STAGE, "published_date")
    best = zones.filter(basis=zones["basis"][-1])
    if best["adjustment_gbp_per_kw"].n_unique() > 1:
        raise InputError(
            f"published_generation_tariffs, {best['charging_year'][0]} ({best['basis'][0]}): the adjustment tariff "
            "differs between zones. Correct the file, or give adjustment_gbp_per_kw in parameters."
        )
    return best["adjustment_gbp_per_kw"][0], best["basis"][0]
