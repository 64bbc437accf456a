"""NESO's publications of tariffs: the best one's rows, and how the run's tariffs stand against a Final."""

import polars as pl

from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.findings import Code, Findings
from tnuos.schemas.origin import INGESTED, best_edition
from tnuos.schemas.tables import Rows

UNLIKE_FINAL = Code(
    "unlike_published_final",
    "tariffs",
    "The year's inputs give another tariff than the Final one that was ingested. The inputs are used.",
    "To bill at the Final tariff, correct or remove those inputs.",
)
_ROUNDING = 5e-6  # A tariff is a sum of figures that were each published to six decimals.


def best_publication(published: Rows, key: str) -> Rows:
    """Each zone's or band's row from the best edition that has it, with a `basis` that names the edition."""
    parts = "published: " + pl.col("publication"), "published_date", "lent by " + pl.col("from_year")
    return best_edition(published, key).with_columns(basis=pl.concat_str(parts, separator=", ", ignore_nulls=True))


def unlike_final(what: str, used: Rows, published: Rows, zone: str, *rates: str) -> Findings:
    """A finding for the zones or bands whose rate in the run is not the year's Final one, by more than rounding."""
    final = best_edition(published.filter(pl.col("from_year").is_null(), stage="final"), zone)
    apart = pl.any_horizontal((pl.col(rate) - pl.col(f"{rate}_right")).abs() > _ROUNDING for rate in rates)
    zones = listing(used.select(zone, *rates).join(final, on=zone).filter(apart)[zone].sort())
    said = f"{what} in {zone.rpartition('_')[2]} {zones} follow the year's inputs, not NESO's Final figures."
    return [UNLIKE_FINAL(said)] if zones else []


def ingested(published: Rows) -> Rows:
    return published.filter(pl.col("origin").is_in(INGESTED))


def published_adjustment(published_generation_tariffs: Rows) -> Rows:
    """One row of the best edition, which has the adjustment tariff and its `basis`."""
    zones = best_publication(published_generation_tariffs, "generation_zone")
    edition = zones.join(zones.tail(1), on=["publication", "published_date"], how="semi")
    if edition["adjustment_gbp_per_kw"].n_unique() > 1:
        raise InputError(
            f"published_generation_tariffs, {edition['charging_year'][0]} ({edition['basis'][0]}): the adjustment "
            "tariff differs between zones. Correct the file, or give adjustment_gbp_per_kw in parameters."
        )
    return edition.head(1)
