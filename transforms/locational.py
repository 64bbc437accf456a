"""The locational elements that a run uses, from a table, a publication or the transport model."""

from collections.abc import Mapping

import polars as pl

from tnuos.schemas.origin import MODELLED, with_origin
from tnuos.transforms.publications import best_publication
from tnuos.transforms.selection import Source

_ELEMENT = pl.col("^(peak|year_round|shared|not_shared)_gbp_per_kw$")


def chosen_elements(sources: Mapping[Source, pl.DataFrame], zone: str) -> pl.DataFrame:
    """The rows of the best source, with a `basis` that says which it is.

    The zones that a table or a publication lacks are taken from the next that has them. The model's are never mixed.
    """
    best, rows = next(iter(sources.items()))
    if best.is_model:
        basis = "transport model, anchored" if best is Source.ANCHORED else "transport model"
        no_text = pl.lit(None, pl.String)
        return with_origin(rows, MODELLED).with_columns(basis=pl.lit(basis), stage=no_text, source=no_text)
    tables = [
        best_publication(rows, zone).drop("adjustment_gbp_per_kw", "small_generator_discount_gbp_per_kw")
        if source.is_publication
        else rows.with_columns(basis=pl.lit("forecast" if source is Source.FORECAST else "input table"))
        for source, rows in sources.items()
        if not source.is_model
    ]
    return pl.concat(tables, how="diagonal").unique(zone, keep="first").sort(zone)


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
