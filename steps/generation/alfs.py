"""Load factors and Annual Load Factors."""

from collections.abc import Sequence, Set
from dataclasses import replace
from datetime import date
from typing import Annotated, NamedTuple

import polars as pl

from tnuos.engine.declaring import ALF_YEARS, OptionalFiles, step
from tnuos.engine.summaries import Reduction, Summaries
from tnuos.schemas.calendar import ChargingYear, month_end, within
from tnuos.schemas.findings import NOTE, Code, Findings, assumed
from tnuos.schemas.series import Block
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED
from tnuos.store.reads import Files
from tnuos.transforms.editions import uses_by_payer
from tnuos.transforms.generation import capacity
from tnuos.transforms.generation import load_factors as rules
from tnuos.transforms.kernels.output_summary import output_summary, unclaimed_output
from tnuos.transforms.kernels.profile import screened
from tnuos.transforms.plausibility import unit_ceilings

GENERIC = Code(
    "generic_alf_used", "alf", "With fewer than three full years, the generic ALF is part of the ALF.", kind=NOTE
)
ABOVE_ONE = Code(
    "load_factor_above_1", "alf", "A load factor is above 1.", "Check TEC, and that MW or kWh was not given for MWh."
)
GIVEN_UNUSED = Code(
    "station_alf_unused",
    "alf",
    "Its row of station_alfs is not used: it has no units and TEC in the year, or its units have ALFs of their own.",
    "Check its station_id. Under CMP316 each unit's ALF comes from its own data.",
)
GENERIC_GAPS = Code(
    "generic_alf_on_gaps",
    "alf",
    "Its generic ALF is measured from stations that lack some metering or FPNs.",
    "measured_generic_alfs names them, and alf_gaps has what they lack.",
    ESTIMATED,
    ("wider",),
)
NOT_BY_UNIT = Code(
    "own_rule_skips_units",
    "cmp316",
    "A rule on alfs does not reach the stations that CMP316 charges unit by unit, whose units have ALFs of their own.",
    "unit_charges has those ALFs. To see the rule at every station, leave out CMP316.",
)

_SMALL_YEAR = 3_000_000  # Rows, or cells of a grid: less than a national month has.


class Output(NamedTuple):
    yearly_output: Rows  # Each station's and unit's, in each ALF year.
    unclaimed_units: Rows  # The bmu_id of those that exported in an ALF year on a day for which `units` has no row.
    units_without_tec: Rows  # The same, on a day when its station had no TEC.
    output_profile: Rows | None = None  # Of each unit's metering and FPNs, by month.


def screened_output(files: Files, ceilings: Rows) -> tuple[list[Block], list[Rows]]:
    """The blocks of `metered` or `fpn` without their impossible readings, and their profiles."""
    pairs = [screened(block, ceilings) for block in files.blocks(files.table.values)]
    return [block for block, _ in pairs], [profile for _, profile in pairs]


def _reduce(
    metered: Files, fpn: Files, stretches: Rows, units: Rows, ceilings: Rows, first: date, last: date
) -> dict[str, Rows]:
    (readings, of_metered), (notified, of_fpn) = (screened_output(files, ceilings) for files in (metered, fpn))
    read_months = metered.months
    either = readings + [block for block in notified if block.first.replace(day=1) not in read_months]
    dated = stretches.rename({"first_day": "effective_from", "last_day": "effective_to"})
    return {
        "output": output_summary(readings, notified, stretches, first, last).with_columns(
            data_year=pl.lit(str(ChargingYear.of(first)))
        ),
        "profile": pl.concat([*of_metered, *of_fpn]).join(stretches, "bmu_id", "semi"),
        "unclaimed": unclaimed_output(either, units, first, last),
        "without_tec": unclaimed_output(either, dated, first, last),
    }


def _parts(past: ChargingYear, tables: Sequence[Files], stretches: Rows) -> list[tuple[date, date]]:
    """The dates to reduce at once: each month that has data, or all of them where the year is small."""
    own = [files.between(past.first_day, past.last_day) for files in tables]
    months = sorted({month for files in own for month in files.months})
    rows = sum(part.file.rows for files in own for part in files.partitions)
    if months and max(rows, stretches.height * past.periods) <= _SMALL_YEAR:
        return [(months[0], month_end(months[-1]))]
    return [(month, month_end(month)) for month in months]


def _add_up(
    summaries: Summaries,
    units: Rows,
    tec: Rows,
    metered: Files,
    fpn: Files,
    years: Sequence[ChargingYear],
    alf_maximum: str,
    place: str,
) -> dict[str, Rows]:
    days = years[0].first_day, years[-1].last_day
    held = capacity.tec_held(tec, *days)
    stretches = capacity.unit_stretches(units, held, *days)
    wanted, dated = {}, units.select("bmu_id", "effective_from", "effective_to")
    for past in years:
        if not any(files.between(past.first_day, past.last_day) for files in (metered, fpn)):
            continue
        own = within(stretches, past.first_day, past.last_day)
        ceilings = unit_ceilings(units.join(own, "bmu_id", "semi"), own)
        for first, last in _parts(past, (metered, fpn), own):
            files = (one.between(first, last) for one in (metered, fpn))
            wanted[f"{place} {first}"] = Reduction(_reduce, [*files, own, dated, ceilings, first, last])
    found = summaries.of(dict(sorted(wanted.items())))
    output = rules.yearly_output(found.get("output", rules.NO_SUMMARY), held, stretches, years, alf_maximum)
    unclaimed, without_tec = (found.get(name, dated[:0, :1]).unique() for name in ("unclaimed", "without_tec"))
    tables = Output(output, unclaimed, without_tec.join(unclaimed, on="bmu_id", how="anti"), found.get("profile"))
    return {name: rows for name, rows in tables._asdict().items() if rows is not None}


@step
def yearly_output(
    units: Rows,
    tec: Rows,
    metered: Annotated[OptionalFiles, ALF_YEARS],
    fpn: Annotated[OptionalFiles, ALF_YEARS],
    summaries: Summaries,
    year: ChargingYear,
    alf_maximum: str,
) -> Output:
    whole = Reduction(_add_up, [units, tec, metered, fpn, list(year.alf_years), alf_maximum, "output"])
    return Output(**summaries.of_others(f"yearly output {year}", whole))


def output_of(
    units: Rows,
    tec: Rows,
    metered: Files,
    fpn: Files,
    years: list[ChargingYear],
    summaries: Summaries,
    alf_maximum: str,
) -> Rows:
    """`yearly_output` of other years than the ALF years."""
    files = (table.between(years[0].first_day, years[-1].last_day) for table in (metered, fpn))
    whole = Reduction(_add_up, [units, tec, *files, years, alf_maximum, "output"])
    return summaries.of_others(f"output of {years[0]} to {years[-1]}", whole)["yearly_output"]


def metered_output(
    units: Rows, tec: Rows, metered: Files, summaries: Summaries, year: ChargingYear, alf_maximum: str
) -> Rows:
    """`yearly_output` of the charging year itself, from metering alone."""
    no_fpn = replace(metered, name="fpn", partitions=[])
    whole = Reduction(_add_up, [units, tec, metered, no_fpn, [year], alf_maximum, "metered output"])
    return summaries.of_others(f"yearly metered output {year}", whole)["yearly_output"]


@step(workings={"load_factors": "Change yearly_output or alfs instead."})
def load_factors(yearly_output: Rows) -> tuple[Rows, Findings]:
    factors = rules.load_factors(yearly_output.filter(pl.col("bmu_id").is_null()))
    return factors, ABOVE_ONE.each(factors.filter(pl.col("load_factor") > 1)["station_id"])


class Alfs(NamedTuple):
    alfs: Rows
    station_alf_years: Rows


@step(workings={"station_alf_years": "Change alfs instead."})
def alfs(
    alf_output: Rows,
    existing_units: Rows,
    tec: Rows,
    generic_alfs_used: OptionalRows,
    station_alfs: OptionalRows,
    known_alfs: Rows,
    year: ChargingYear,
    alf_maximum: str,
) -> tuple[Alfs, Findings]:
    held = capacity.tec_held(tec, year.alf_years[0].first_day, year.last_day)
    owners = rules.station_owners(existing_units.join(held, "station_id", how="semi"), generic_alfs_used)
    years = rules.alf_years(rules.load_factors(alf_output), owners)
    found = rules.with_given(rules.alfs(years, owners), known_alfs)
    level = "unit by unit" if alf_maximum == "unit" else "after adding up a station's units"
    unknown = pl.format(f"It has no ALF, for want of generic_alfs for {year} ({{}}).", "technology")
    return Alfs(found.drop_nulls("alf"), years.join(known_alfs, on="station_id", how="anti")), [
        *rules.NO_GENERIC.by_payer(found.filter(pl.col("alf").is_null()), "station_id", unknown),
        *GENERIC.each(found.drop_nulls(["alf", "generic_alf"])["station_id"]),
        *GIVEN_UNUSED.each(
            station_alfs.join(found, on="station_id", how="anti")["station_id"],
            f"Its row of station_alfs is not used, because it has no units and TEC in {year}.",
        ),
        *assumed(
            "calendar",
            "Period 1 starts at local midnight, and a day has 46, 48 or 50 periods.",
            "Sums use the periods that the year really has: 17,520, or 17,568 in a leap year.",
        ),
        *assumed(
            "alf",
            f"The maximum of FPN and metered output is taken {level}, and a negative period counts as 0 (alf_maximum).",
            "A year is full when TEC was held throughout and 98% of its periods have data; its gaps count as 0.",
            "Of five full years the highest and lowest are dropped; of four, the lowest; of three, none.",
            "With fewer than three full years the latest part year counts, the generic ALF filling its other periods.",
            "A station's output in a period is that of the units it then had. Its technology is the one with the most "
            "installed capacity in the charging year.",
        ),
    ]


@step
def alf_origins(
    alfs: Rows,
    unit_charges: OptionalRows,
    generic_alfs_used: OptionalRows,
    measured_generic_alfs: OptionalRows,
    known_alfs: Rows,
    modified: Set[str],
) -> tuple[None, Findings]:
    """The use of each given or generic ALF, by the stations whose charges rest on it."""
    whole = alfs.join(unit_charges, on="station_id", how="anti")
    columns = ("station_id", "technology", "generic_alf")
    generic = pl.concat([whole.select(columns), unit_charges.select(columns)]).drop_nulls("generic_alf")
    findings = [
        *uses_by_payer("station_alfs", known_alfs.join(alfs, on="station_id", how="semi"), "station_id", "wider"),
        *uses_by_payer("generic_alfs", generic.join(generic_alfs_used, on="technology"), "station_id", "wider"),
        *GENERIC_GAPS.each(
            generic.join(measured_generic_alfs.drop_nulls("alf").filter(status=ESTIMATED), "technology")["station_id"]
        ),
    ]
    if "alfs" in modified and unit_charges.height:
        findings.append(NOT_BY_UNIT())
    return None, findings
