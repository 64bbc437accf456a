"""Holding payments, a month and a group of units at a time."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Annotated, NamedTuple

import polars as pl

from tnuos.engine.declaring import TO_YEAR_END, OptionalFiles, step
from tnuos.schemas.calendar import ChargingYear, month_end
from tnuos.schemas.findings import NOTE, Code, Findings, assumed
from tnuos.schemas.scenario import CMP326_FROM, NEVER, Scenario
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import COMPLETE, ESTIMATED
from tnuos.store.timed_rows import Carried, Segments
from tnuos.transforms.response import holding_payments as rules
from tnuos.transforms.response import levels

UNITS_AT_ONCE = 25  # At most 1.1 million minutes.
MOST_DERIVED_ROWS = 1_000_000

NO_MINUTES = Code(
    "nothing_instructed",
    "response",
    "response_instructions instructs no service in any minute of the year.",
    "Check its services and times.",
)
NOT_KEPT = Code(
    "derived_levels_not_kept",
    "response",
    f"derived_levels is not kept, because it has more than {MOST_DERIVED_ROWS:,} rows.",
    kind=NOTE,
)
# Something stood in, in some minutes of a month. Each is listed under the column that says so.
STAND_INS = {
    "outside_table": Code(
        "deload_outside_table",
        "response",
        "A de-load is beyond the capability table. The table's nearest row stands in.",
        "Extend the unit's rows in response_capability.",
    ),
    "on_mel": Code(
        "no_power_available",
        "response",
        "The power park module has no Power Available, so its MEL stands in, which overstates its de-load.",
        "Ingest its power_available.",
    ),
    "on_old_level": Code(
        "level_from_earlier_year",
        "response",
        "The unit's latest level or Power Available is from an earlier charging year, and stands in.",
        "Ingest this year's response_levels, or its segments and power_available.",
    ),
}
RESET = Code(
    "response_factor_reset",
    "response",
    "A dated row of response_units changes one figure, and puts a factor back to 1, which is what an empty cell means.",
    "If the factor has not changed, give it in that row too.",
)
PASSED_OVER = Code(
    "old_level_passed_over",
    "response",
    "The unit's latest row of response_levels is from an earlier charging year, so its segments are used instead.",
    "Ingest this year's response_levels, or take the old ones out with `tnuos remove`.",
)


class Payments(NamedTuple):
    holding_payments: Rows | None = None
    holding_services: Rows | None = None
    derived_levels: Rows | None = None


@step
def cmp326_from(scenario: Scenario) -> date:
    """The day from which the availability cap applies."""
    asked = scenario.values.get(CMP326_FROM, str(rules.CAP_STARTS))
    return date.max if asked == NEVER else date.fromisoformat(asked)


@step(workings=dict.fromkeys(("holding_services", "derived_levels"), "Change holding_payments instead."))
def holding_payments(
    response_instructions: Rows,
    response_units: OptionalRows,
    response_capability: OptionalRows,
    response_prices: OptionalRows,
    response_levels: Annotated[OptionalFiles, TO_YEAR_END],
    power_available: Annotated[OptionalFiles, TO_YEAR_END],
    mel_segments: Annotated[OptionalFiles, TO_YEAR_END],
    pn_segments: OptionalFiles,
    acceptance_segments: Annotated[OptionalFiles, TO_YEAR_END],
    year: ChargingYear,
    cmp326_from: date,
) -> tuple[Payments, Findings]:
    rules.refuse_overlaps(response_instructions)
    supplied, available = Carried(response_levels), Carried(power_available)
    segments = [Segments(files) for files in (mel_segments, pn_segments, acceptance_segments)]
    payments, services, derived = [], [], list[Rows]()
    for month, stretches in _instructed(response_instructions, response_units, year, cmp326_from):
        rows, capability, prices = rules.registers_for(
            stretches, month, response_units, response_capability, response_prices
        )
        units = rules.in_force(rows, month)
        given, to_derive = levels.supplied_levels(stretches, supplied.rows(month, units), year)
        if to_derive.height:
            others = units.join(to_derive, on="bmu_id", how="semi")
            mel, pn, accepted = (table.rows(month, others) for table in segments)
            modules = others.filter("power_park_module")
            found = levels.derived_levels(
                to_derive, month, mel, pn, accepted, available.rows(month, modules), modules, year
            )
            if sum(rows.height for rows in derived) <= MOST_DERIVED_ROWS:
                derived.append(levels.changes(found.filter("derived")))
            given = pl.concat([given, levels.known(found)], how="diagonal")
        paid, working = rules.holding_payments(
            given.drop(levels.MARKS, strict=False), rows, capability, prices, month, cmp326_from
        )
        payments.append(paid.join(levels.origins(given), on="bmu_id"))
        services.append(working)
    if not payments:
        return Payments(), [NO_MINUTES()]

    paid = pl.concat(payments).with_columns(outside_table=pl.col("outside_table_minutes") > 0)
    paid = paid.with_columns(
        status=pl.when(pl.any_horizontal(list(STAND_INS))).then(pl.lit(ESTIMATED)).otherwise(pl.lit(COMPLETE))
    )
    findings = assumed(
        "response",
        "MW is read linearly between the rows of a capability table.",
        "K_T and K_GRC are the ambient temperature and configuration factors.",
    )
    for column, code in (*STAND_INS.items(), ("passed_over", PASSED_OVER)):
        findings += code.each(paid.filter(column)["bmu_id"])
    said = pl.format("From {}, its {} goes from {} to 1.", "effective_from", "factor", "was")
    findings += RESET.by_payer(rules.reset_factors(response_units, year), "bmu_id", said)
    if derived:
        findings += assumed(
            "response", "De-load is Power Available, or else MEL, less the PN as changed by the latest acceptance."
        )
    if sum(rows.height for rows in derived) > MOST_DERIVED_ROWS:
        findings.append(NOT_KEPT())
        derived = []
    return Payments(paid, pl.concat(services), pl.concat(derived) if derived else None), findings


def _instructed(instructions: Rows, units: Rows, year: ChargingYear, cap_from: date) -> Iterator[tuple[date, Rows]]:
    for month in year.months:
        opens, closes = month - timedelta(days=1), month_end(month)
        active = instructions.filter(pl.col("end_time").dt.date() >= opens, pl.col("start_time").dt.date() <= closes)
        for group in active["bmu_id"].unique().sort().to_frame().iter_slices(UNITS_AT_ONCE):
            stretches = rules.instructed(
                active.join(group, on="bmu_id"), units.join(group, on="bmu_id"), month, cap_from
            )
            if stretches.height:
                yield month, stretches
