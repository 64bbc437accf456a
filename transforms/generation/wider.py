"""Wider generation tariffs and charges (CUSC 14.18)."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import polars as pl

from tnuos.schemas.findings import Findings
from tnuos.schemas.rounding import as_published, to_the_penny
from tnuos.schemas.vocabulary import CARBON, INTERMITTENT, LOW_CARBON
from tnuos.transforms.generation.fleet import ELEMENTS, Fleet
from tnuos.transforms.measures import capacity_gbp

EXAMPLE_ALFS = {CARBON: 0.40, LOW_CARBON: 0.75, INTERMITTENT: 0.45}  # Those of NESO's table 2.

ON_TEC = "highest TEC"
ON_PEAKS = "winter peaks"
AWAITING_PEAKS = "highest TEC, until the winter's metering is there"


@dataclass(frozen=True)
class WiderCharges:
    # station_id, alf, tariff_class, chargeable_mw, wider_gbp_per_kw, wider_gbp, capacity_basis, provisional,
    # and wider_negative, which is true if the station is to be paid on its winter peaks.
    stations: pl.DataFrame
    workings: dict[str, pl.DataFrame] = field(default_factory=dict)  # Rows to add to result tables.
    findings: Findings = field(default_factory=list)


NO_CHARGES = WiderCharges(
    pl.DataFrame(schema={"station_id": pl.String, "chargeable_mw": pl.Float64, "wider_gbp": pl.Float64})
)

# The adjustment tariff depends on the charges and they on it, so a rule returns a function of that tariff.
WiderRule = Callable[[Fleet], Callable[[float], WiderCharges]]


def pays_peak() -> pl.Expr:
    return pl.col("tariff_class") != INTERMITTENT


def effective_alf() -> pl.Expr:
    """The share of the not-shared element that a class pays."""
    return pl.when(pl.col("tariff_class") == CARBON).then("alf").otherwise(1.0)


def wider_gbp_per_kw(adjustment_gbp_per_kw: float) -> pl.Expr:
    """The wider tariff of a class (CUSC 14.18.7).

    Conventional Carbon      peak + ALF × shared + ALF × not shared + adjustment
    Conventional Low Carbon  peak + ALF × shared +       not shared + adjustment
    Intermittent                    ALF × shared +       not shared + adjustment
    """
    peak, shared, not_shared = map(pl.col, ELEMENTS)
    return as_published(
        pays_peak() * peak + pl.col("alf") * shared + effective_alf() * not_shared + adjustment_gbp_per_kw
    )


def chargeable_mw(tariff: pl.Expr) -> pl.Expr:
    """The highest TEC of the year or, under a negative tariff, the mean of three winter peaks (CUSC 14.18.13)."""
    return pl.when(tariff < 0).then(pl.col("peak_mw").fill_null(pl.col("tec_mw"))).otherwise("tec_mw")


def is_provisional(tariff: pl.Expr) -> pl.Expr:
    return (tariff < 0) & (pl.col("tec_mw") > 0) & (pl.col("peak_mw").is_null() | ~pl.col("winter_complete"))


def whole_station(fleet: Fleet) -> Callable[[float], WiderCharges]:
    """Today's rule: a station pays one tariff, that of its predominant technology."""
    return partial(_whole_station_charges, fleet.stations)


def _whole_station_charges(stations: pl.DataFrame, adjustment_gbp_per_kw: float) -> WiderCharges:
    tariff = pl.col("wider_gbp_per_kw")
    on_peaks = pl.when(pl.col("peak_mw").is_null()).then(pl.lit(AWAITING_PEAKS)).otherwise(pl.lit(ON_PEAKS))
    return WiderCharges(
        stations.with_columns(wider_gbp_per_kw=wider_gbp_per_kw(adjustment_gbp_per_kw)).select(
            "station_id",
            "alf",
            "tariff_class",
            "wider_gbp_per_kw",
            chargeable_mw=chargeable_mw(tariff),
            wider_gbp=to_the_penny(capacity_gbp(tariff, chargeable_mw(tariff))),
            capacity_basis=pl.when(tariff < 0).then(on_peaks).otherwise(pl.lit(ON_TEC)),
            provisional=is_provisional(tariff),
            wider_negative=tariff < 0,
        )
    )


def example_tariffs(generation_locational: pl.DataFrame, adjustment_gbp_per_kw: float) -> pl.DataFrame:
    examples = pl.DataFrame({"tariff_class": list(EXAMPLE_ALFS), "alf": list(EXAMPLE_ALFS.values())})
    tariffs = generation_locational.join(examples, how="cross")
    return tariffs.with_columns(wider_gbp_per_kw=wider_gbp_per_kw(adjustment_gbp_per_kw))
