"""Which locational tariffs a run uses."""

import polars as pl

GIVEN, MODEL, ANCHORED = "input table", "transport model", "transport model, anchored"
_ELEMENT = pl.col("^(peak|year_round|shared|not_shared)_gbp_per_kw$")


def chosen_tariffs(
    given: pl.DataFrame, modelled: pl.DataFrame, anchored: pl.DataFrame, locational: str, *, lent: bool
) -> pl.DataFrame:
    """The year's own table; or else anchored tariffs, another year's, or the model's. `basis` says which."""
    if locational != "model" and anchored.height and (given.is_empty() or lent):
        return anchored.with_columns(basis=pl.lit(ANCHORED))
    if given.is_empty() or locational == "model":
        return modelled.with_columns(basis=pl.lit(MODEL))
    return given.with_columns(basis=pl.lit(GIVEN))


def anchored_tariffs(published: pl.DataFrame, before: pl.DataFrame, after: pl.DataFrame, zone: str) -> pl.DataFrame:
    """Each element = the anchor year's published one + the model's now − the model's in the anchor year."""
    parts = [published.select(zone, _ELEMENT), after.select(zone, _ELEMENT), before.select(zone, -_ELEMENT)]
    in_all = pl.concat(parts, how="diagonal").filter(pl.len().over(zone) == len(parts))
    return in_all.group_by(zone).agg(_ELEMENT.sum().round(10)).sort(zone)


def errors_for(model_errors: pl.DataFrame, reference_node: str) -> pl.DataFrame:
    """The errors were measured with the `net` reference node, and say nothing of another."""
    return model_errors if reference_node == "net" else model_errors.clear()


def with_errors(tariffs: pl.DataFrame, model_errors: pl.DataFrame, side: str, kind: str) -> pl.DataFrame:
    measured = model_errors.filter(side=side, kind=kind).select("mean_error_gbp_per_kw", "measured_on")
    return tariffs.join(measured if measured.height else measured.clear(1), how="cross")
