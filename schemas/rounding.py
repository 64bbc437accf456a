"""The rounding that published tariffs and bills use."""

import polars as pl

TARIFF_DECIMALS = 6


def _rounded(value: pl.Expr, decimals: int) -> pl.Expr:
    """Halves go away from zero, as in a spreadsheet. Rounding twice first drops binary noise from a true half."""
    whole = (value * 10**decimals).round(4).round(0, mode="half_away_from_zero")
    return pl.when(whole == 0).then(0.0).otherwise((whole / 10**decimals).round(decimals))


def as_published(tariff: pl.Expr) -> pl.Expr:
    return _rounded(tariff, TARIFF_DECIMALS)


def to_the_penny(gbp: pl.Expr) -> pl.Expr:
    return _rounded(gbp, 2)


def in_parts(rows: pl.DataFrame, gbp: str, weight: str, whole: str) -> pl.DataFrame:
    """Rows sorted by `whole`, each with its weight's part of that whole's `gbp`.

    The running total is what is rounded, so the parts add up exactly.
    """
    share = (pl.col(weight).cum_sum() / pl.col(weight).sum()).over(whole)
    before = pl.when(pl.col(whole) == pl.col(whole).shift()).then(pl.col("_so_far").shift()).otherwise(0)
    running = rows.with_columns(_so_far=((pl.col(gbp) * 100).round() * share).round())
    return running.with_columns(to_the_penny((pl.col("_so_far") - before) / 100).alias(gbp)).drop("_so_far")


def in_pounds(gbp: float) -> str:
    return f"{'-' if gbp < 0 else ''}£{abs(gbp):,.2f}"
