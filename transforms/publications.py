"""Which of NESO's publications holds, and how it ranks against figures that another year lent."""

import polars as pl

from tnuos.schemas.vocabulary import PUBLICATIONS
from tnuos.store.borrowing import LENT_BY, is_lent

STAGE = pl.col("publication").cast(pl.Enum(PUBLICATIONS))
_ROUNDING = 5e-6  # A tariff is a sum of figures that were each published to six decimals.


def beats_lent(published: pl.DataFrame, inputs: pl.DataFrame) -> bool:
    """A year's own published tariffs come before inputs that another year lent it."""
    return is_lent(inputs) and published.height > 0 and not is_lent(published)


def best_publication(published: pl.DataFrame, key: str) -> pl.DataFrame:
    """Final beats Draft, which beats Forecast; then the later date wins."""
    lender = pl.col("source").str.extract(rf"^({LENT_BY}[\d/]+)")
    return (
        published.sort(STAGE, "published_date", maintain_order=True)
        .unique(key, keep="last")
        .with_columns(
            basis=pl.concat_str(
                "published: " + pl.col("publication"), "published_date", lender, separator=", ", ignore_nulls=True
            )
        )
    )


def zones_unlike_final(used: pl.DataFrame, published: pl.DataFrame, zone: str, *rates: str) -> list[int]:
    """The zones in which a rate that the run uses is not the Final one, by more than rounding."""
    final = best_publication(published.filter(publication="Final"), zone)
    apart = pl.any_horizontal((pl.col(rate) - pl.col(f"{rate}_right")).abs() > _ROUNDING for rate in rates)
    return used.join(final, on=zone).filter(apart)[zone].sort().to_list()
