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
