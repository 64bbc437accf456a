"""What the ALFs that were used lack."""

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.errors import listing, near_matches
from tnuos.schemas.findings import NOTE, Code, Findings
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED
from tnuos.steps.generation.alfs import GIVEN_UNUSED
from tnuos.transforms.generation import load_factors as rules
from tnuos.transforms.peaks import OWNER

_OR_GIVEN = "or give NESO's published ALF for the station in the table station_alfs."
METERING_GAP = Code(
    "alf_metering_gap",
    "alf",
    "Metering is missing from the five years that set the load factor (ALF), so something stands in for it.",
    f"Ingest the metering, {_OR_GIVEN} If a unit did not exist then, give its dates in the table units.",
    ESTIMATED,
    ("wider",),
)
FPN_GAP = Code(
    "alf_fpn_gap",
    "alf",
    "Final Physical Notifications (FPNs) are missing from the years that set the load factor. Metering alone stands "
    "in, which misses output that was curtailed.",
    f"Ingest its FPNs, {_OR_GIVEN}",
    ESTIMATED,
    ("wider",),
)
TEC_WITHOUT_UNITS = Code(
    "alf_tec_without_units",
    "alf",
    "The station held TEC in the ALF years on days when it had no unit. Those days count as having no data.",
    f"Add the units that it then had, correct the dates in units or tec, {_OR_GIVEN}",
    ESTIMATED,
    ("wider",),
)
WITHOUT_TEC = Code(
    "alf_output_without_tec",
    "alf",
    "A unit exported in the ALF years on days when its station had no TEC. That output is not counted.",
    f"Add the station's earlier TEC to the table tec, {_OR_GIVEN}",
    ESTIMATED,
    ("wider",),
)
OUTSIDE_DATES = Code(
    "output_outside_dates",
    "alf",
    "A unit exported in the ALF years outside its dates in units. That output is not counted.",
    "Check its effective_from and effective_to.",
)
UNREGISTERED = Code(
    "units_unregistered", "alf", "Some BM Units have output but no row in units, so no station counts it.", kind=NOTE
)
_MOST_SUGGESTED = 8


@step(workings={"alf_gaps": "Change alfs instead."})
def alf_gaps(
    alf_output: Rows,
    unclaimed_units: Rows,
    units_without_tec: Rows,
    alfs: Rows,
    known_alfs: Rows,
    unit_charges: OptionalRows,
    stations_in_year: Rows,
    units: Rows,
) -> tuple[Rows, Findings]:
    exempt = stations_in_year.drop_nulls("exemption")
    worked_out = alfs.join(known_alfs, on="station_id", how="anti").join(exempt, on="station_id", how="anti")
    used = rules.output_in_use(alf_output.filter(projected=False), worked_out, unit_charges)
    gaps, unregistered = rules.gaps(used), unclaimed_units.join(units, on="bmu_id", how="anti")["bmu_id"].sort()
    no_metering = _by_unit(gaps, "without_metered")
    no_metering = no_metering.with_columns(hint=_hints(no_metering, unregistered.to_list()))
    no_fpn = _by_unit(gaps.filter(pl.col("without_fpn") != pl.col("without_metered")), "without_fpn")
    unitless = (
        rules.years_without_units(used).group_by("station_id").agg(years=pl.col("data_year").sort().str.join(", "))
    )
    outside = units.join(unclaimed_units, on="bmu_id").join(used, on="station_id", how="semi")
    untimely = units.join(units_without_tec, on="bmu_id").join(worked_out, on="station_id", how="semi")
    standing_in = unit_charges.drop_nulls("generic_alf").join(stations_in_year, ["station_id", "technology"], "semi")
    findings = [
        *WITHOUT_TEC.by_payer(untimely, "station_id", pl.format("{} exported in the ALF years with no TEC.", "bmu_id")),
        *METERING_GAP.by_payer(
            no_metering, "station_id", pl.format("{}{} has no metering for {}.", "bmu_id", "hint", "when")
        ),
        *FPN_GAP.by_payer(no_fpn, "station_id", pl.format("{} has no FPN for {}.", "bmu_id", "when")),
        *TEC_WITHOUT_UNITS.by_payer(unitless, "station_id", pl.format("It held TEC with no unit in {}.", "years")),
        *OUTSIDE_DATES.by_payer(outside, "station_id", pl.format("{} exported outside its dates in units.", "bmu_id")),
        *GIVEN_UNUSED.each(
            known_alfs.join(unit_charges, "station_id", "semi").join(standing_in, "station_id", "anti")["station_id"],
            "Its row of station_alfs is not used, because it is charged unit by unit, on its units' own output.",
        ),
    ]
    if len(unregistered):
        findings.append(UNREGISTERED(f"These BM Units have output but no row in units: {listing(unregistered)}."))
    return gaps, findings


def _by_unit(gaps: Rows, column: str) -> Rows:
    """Each unit's gaps in words, as `when`."""
    some = pl.format("{} periods of {}", column, "data_year")
    when = pl.when(pl.col(column) >= 365 * 48).then("data_year").otherwise(some).alias("when")
    worded = gaps.filter(pl.col(column) > 0).sort(*OWNER, "data_year").select(*OWNER, when)
    return worded.group_by(OWNER, maintain_order=True).agg("when").with_columns(pl.col("when").list.join(", "))


def _hints(units: Rows, unregistered: list[str]) -> pl.Series:
    """For the first few units, the unregistered ids that they may be misspellings of."""

    def hint(name: str) -> str:
        matches = [other for other in unregistered if other.endswith(f"_{name}")] or near_matches(name, unregistered)
        return f" (the data has {' and '.join(matches)})" if matches else ""

    return pl.Series(
        [hint(name) if place < _MOST_SUGGESTED else "" for place, name in enumerate(units["bmu_id"])], dtype=pl.String
    )
