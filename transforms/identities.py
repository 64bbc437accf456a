"""The identities that a run tests on its own results.

Each is worked out again here from the stored tariffs and the inputs. None calls the rule that it tests.
"""

from dataclasses import dataclass

import polars as pl

from tnuos.schemas.tables import Rows
from tnuos.schemas.vocabulary import UNMETERED

_HALF_LAST_PLACE = 5e-7  # The most that rounding to six decimals moves a tariff by.


@dataclass(frozen=True)
class Check:
    expected: float | None
    found: float | None
    holds: bool | None  # None where a figure that it needs is not known.
    why: str  # What is wrong, or what is not known.


@dataclass(frozen=True)
class Raised:
    """What some tariffs raise, and the most that their rounding can have moved that by."""

    gbp: float
    rounding_gbp: float = 0.0

    def __add__(self, other: "Raised") -> "Raised":
        return Raised(self.gbp + other.gbp, self.rounding_gbp + other.rounding_gbp)

    @classmethod
    def of(cls, rows: Rows, *charges: tuple[pl.Expr, pl.Expr]) -> "Raised":
        """Each charge is a tariff, and the pounds that one unit of it raises. Where either is 0, so is the charge."""
        gbp = pl.sum_horizontal(tariff * volume for tariff, volume in charges).sum()
        volumes = pl.sum_horizontal(volume.abs() for _, volume in charges).sum()
        return cls(*rows.select(gbp=gbp, rounding=volumes * _HALF_LAST_PLACE).row(0))


def by_demand_tariffs(tariffs: Rows, bases: Rows) -> Raised:
    def energy(kind: str) -> pl.Expr:
        return 10 * pl.when(energy_window="all").then(f"{kind}_annual_mwh").otherwise(f"{kind}_evening_mwh")

    return Raised.of(
        tariffs.join(bases, on="demand_zone"),
        (pl.col("hh_gbp_per_kw"), 1000 * pl.col("hh_triad_mw")),
        (pl.col("hh_p_per_kwh"), energy("hh")),
        (pl.col("nhh_p_per_kwh"), energy("nhh")),
        (pl.col("non_final_hh_gbp_per_kw"), 1000 * pl.col("non_final_triad_mw")),
        (pl.col("embedded_export_gbp_per_kw"), -1000 * pl.col("embedded_export_mw")),
    )


def by_residual_tariffs(tariffs: Rows, bands: Rows, days: int) -> Raised:
    """What the residual tariffs raise. Any gap_to_final is left out, because the inputs do not account for it."""
    unmetered, gap = pl.col("band") == UNMETERED, pl.col("gap_to_final").fill_null(0.0)
    tariff = pl.when(unmetered).then("p_per_kwh").otherwise("gbp_per_site_day") - gap
    volume = pl.when(unmetered).then(10_000 * pl.col("consumption_gwh")).otherwise(days * pl.col("site_count"))
    return Raised.of(bands.join(tariffs.drop("site_count"), on="band"), (tariff, volume))


def by_wider_tariffs(adjustment: Rows) -> Raised:
    """Wider revenue, plus the adjustment tariff times the generation base, without any gap_to_final."""
    tariff = pl.col("adjustment_gbp_per_kw") - pl.col("gap_to_final").fill_null(0.0)
    adjusted = Raised.of(adjustment, (tariff, 1000 * pl.col("generation_base_mw")))
    return Raised(adjustment["wider_revenue_gbp"][0], adjusted.rounding_gbp) + adjusted


def unbalanced_payers(bills: Rows, lines: Rows, charges: Rows) -> list[str]:
    """The payers whose bill, whose lines and whose charges do not all come to the same, to the penny.

    `charges` has each payer's amounts from the tables of charges. It need not have every payer.
    """
    payer = ["payer_id", "charge"]
    added = lines.group_by(payer).agg(
        of_lines=pl.sum("known_gbp"), total=pl.when(pl.col("gbp").null_count() == 0).then(pl.sum("gbp"))
    )
    charged = charges.group_by(payer).agg(charged=pl.sum("gbp"), parts=pl.len())
    both = bills.join(added, payer, "full", coalesce=True).join(charged, payer, "full", coalesce=True)

    def apart(this: str, that: str, most: pl.Expr | float = 0.005) -> pl.Expr:
        return (pl.col(this).fill_null(0.0) - pl.col(that).fill_null(0.0)).abs() > most

    differs = apart("known_gbp", "of_lines") | apart("total_gbp", "total")
    rounding = 0.005 * (pl.col("parts") + 3)  # A user's rule may leave a charge unrounded. A bill has three lines.
    differs |= pl.col("charged").is_not_null() & apart("charged", "of_lines", rounding)
    return both.filter(differs)["payer_id"].unique().sort().to_list()
