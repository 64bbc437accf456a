"""Units of measure, and the pounds that a rate and a volume give."""

import polars as pl

KW_PER_MW = 1_000
KWH_PER_MWH = 1_000
KWH_PER_GWH = 1_000_000
PENCE_PER_POUND = 100
FULL_SHARE = 0.98  # The share of periods that must have data for a year or a winter to count as complete.


def capacity_gbp(gbp_per_kw: pl.Expr, mw: pl.Expr) -> pl.Expr:
    return gbp_per_kw * mw * KW_PER_MW


def energy_gbp(p_per_kwh: pl.Expr, mwh: pl.Expr) -> pl.Expr:
    return p_per_kwh * mwh * KWH_PER_MWH / PENCE_PER_POUND
