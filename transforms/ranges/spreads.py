"""The measured spreads, for doubts that have no hard bound. tools/compile_spreads.py measures them."""

from functools import cache

import polars as pl

from tnuos.schemas.built_in import latest_final_year, published
from tnuos.schemas.calendar import ChargingYear

ANY = "any"
ALF_STEPS = (0.1, 0.3, 0.5, 0.7, 0.9)
_LAST_SCOTTISH_ZONE = 12


@cache
def _spreads(figure: str) -> pl.DataFrame:
    return published("spreads").filter(figure=figure)


def spread(figure: str, case: pl.Expr | str = ANY) -> tuple[pl.Expr, pl.Expr]:
    """The low and the high end of a case's spread. A case with none takes that of ANY, or else is null."""
    rows, case = _spreads(figure), pl.lit(case) if isinstance(case, str) else case
    low, high = (dict(rows["case", end].rows()) for end in ("low", "high"))
    return (
        case.replace_strict(low, default=low.get(ANY), return_dtype=pl.Float64),
        case.replace_strict(high, default=high.get(ANY), return_dtype=pl.Float64),
    )


def wider_spread(year: ChargingYear) -> tuple[pl.Expr, pl.Expr]:
    """That of a forecast locational tariff. A year between two published ones is forecast more closely."""
    return spread("wider_ahead" if year > latest_final_year() else "wider_between", wider_case())


def wider_case() -> pl.Expr:
    """A station's tariff class, the nearest of ALF_STEPS to its ALF, and whether it is in Scotland's zones."""
    place = (pl.col("alf") * len(ALF_STEPS)).floor().cast(pl.Int32).clip(0, len(ALF_STEPS) - 1)
    part = pl.when(pl.col("generation_zone") <= _LAST_SCOTTISH_ZONE).then(pl.lit("north")).otherwise(pl.lit("south"))
    return pl.format("{} at {} in the {}", "tariff_class", place.replace_strict(dict(enumerate(ALF_STEPS))), part)
