"""Yearly load factors and the five-year Annual Load Factor (CUSC 14.15.101)."""

from collections.abc import Sequence

import polars as pl

from tnuos.schemas.calendar import PERIOD_HOURS, ChargingYear, within
from tnuos.schemas.findings import Code
from tnuos.schemas.vocabulary import COMPLETE, ESTIMATED, INCOMPLETE, INTERCONNECTOR
from tnuos.transforms.generation.capacity import periods_of, predominant_technologies
from tnuos.transforms.measures import FULL_SHARE
from tnuos.transforms.peaks import OWNER

YEARS_AVERAGED, ALF_YEARS, GENERIC_STATIONS = 3, 5, 10
NO_GENERIC = Code(
    "no_generic_alf",
    "alf",
    "There is no ALF: the record is short, and the year has no generic ALF for the technology.",
    "Ingest the year's generic_alfs, the station's row of station_alfs, or three full years of data.",
    INCOMPLETE,
    ("wider",),
)
WORKED_OUT, GIVEN = "worked out", "station_alfs"
_COUNTS = ("periods", "metered_periods", "fpn_periods")
NO_SUMMARY = pl.DataFrame(
    schema=dict.fromkeys([*OWNER, "data_year"], pl.String)
    | dict.fromkeys(("output_mwh", "unit_output_mwh", "capacity_mwh", "mtec_mwh"), pl.Float64)
    | dict.fromkeys(_COUNTS, pl.Int64)
)


def yearly_output(
    summaries: pl.DataFrame, held: pl.DataFrame, stretches: pl.DataFrame, years: Sequence[ChargingYear], maximum: str
) -> pl.DataFrame:
    """Each year of each station that held TEC and each unit that it then had, from their summaries.

    A year is full when TEC was held, and a unit existed, throughout, and 98% of its periods have data. Its capacity is
    then Σ 0.5 × TEC over every period, so that a gap counts as no output. A part year is measured only over the
    periods that have data, and `coverage` is their share of the year. `due` counts the periods that should have data.
    """

    def mwh(mw: str) -> pl.Expr:
        return (pl.col("due") * pl.col(mw)).sum() * PERIOD_HOURS

    both, key = pl.concat([held, stretches], how="diagonal"), [*OWNER, "data_year"]
    spans = pl.DataFrame(
        [(str(year), year.periods, year.first_day, year.last_day) for year in years],
        {"data_year": pl.String, "whole": pl.Int32, "opens": pl.Date, "closes": pl.Date},
        orient="row",
    )
    due = (
        within(spans.join(both, how="cross", maintain_order="left_right"), "opens", "closes")
        .with_columns(due=periods_of())
        .group_by(*key, "whole")
        .agg(pl.sum("due"), due_tec_mwh=mwh("tec_mw"), due_mtec_mwh=mwh("mtec_mw"))
    )
    coverage = pl.col("periods") / pl.col("whole")
    full = (pl.col("due") == pl.col("whole")) & (coverage >= FULL_SHARE)
    return (
        due.join(summaries.select(NO_SUMMARY.columns).group_by(key).sum(), on=key, how="left", nulls_equal=True)
        .fill_null(0)
        .select(
            *key,
            "due",
            "due_tec_mwh",
            "due_mtec_mwh",
            *_COUNTS,
            output_mwh=pl.col("unit_output_mwh" if maximum == "unit" else "output_mwh").round(6),
            capacity_mwh=pl.when(full).then("due_tec_mwh").otherwise("capacity_mwh").round(6),
            mtec_mwh=pl.when(full).then("due_mtec_mwh").otherwise("mtec_mwh").round(6),
            coverage=coverage,
            full_year=full,
        )
    )


def output_in_use(output: pl.DataFrame, worked_out: pl.DataFrame, unit_charges: pl.DataFrame) -> pl.DataFrame:
    """The rows of `output` that ALFs were worked out from.

    A station that is charged as a whole uses its own rows and all its units'. One that is charged by unit uses those of
    its charged units.
    """
    whole = worked_out.join(unit_charges, on="station_id", how="anti")
    return pl.concat([output.join(whole, on="station_id", how="semi"), output.join(unit_charges, on=OWNER, how="semi")])


def years_without_units(output: pl.DataFrame) -> pl.DataFrame:
    """The stations' years with TEC on days when they had no unit: the units' shares then add up to less than TEC."""
    own, key = pl.col("bmu_id").is_null(), ["station_id", "data_year"]
    sums = output.group_by(key).agg(held=pl.col("due_tec_mwh").filter(own).sum(), shared=pl.sum("due_mtec_mwh"))
    return sums.filter(pl.col("shared") < pl.col("held") * (1 - 1e-9))


def gaps(output: pl.DataFrame) -> pl.DataFrame:
    """Each unit's years that lack metering or FPNs."""
    lacking = output.drop_nulls("bmu_id").select(
        *OWNER,
        "data_year",
        periods="due",
        without_metered=pl.col("due") - pl.col("metered_periods"),
        without_fpn=pl.col("due") - pl.col("fpn_periods"),
    )
    return lacking.filter(pl.col("without_metered") + pl.col("without_fpn") > 0)


def load_factors(output: pl.DataFrame) -> pl.DataFrame:
    """Σ max(FPN, metered) / Σ 0.5 × TEC."""
    with_data = output.filter(pl.col("periods") > 0)
    return with_data.with_columns(load_factor=pl.col("output_mwh") / pl.col("capacity_mwh")).sort(*OWNER, "data_year")


def station_owners(units: pl.DataFrame, generic_alfs: pl.DataFrame) -> pl.DataFrame:
    """The stations that have an ALF, each with the generic_alf of its predominant technology."""
    return (
        predominant_technologies(units)
        .filter(pl.col("technology") != INTERCONNECTOR)
        .join(generic_alfs.select("technology", generic_alf="alf"), on="technology", how="left")
        .with_columns(bmu_id=pl.lit(None, pl.String))
    )


def alf_years(factors: pl.DataFrame, owners: pl.DataFrame) -> pl.DataFrame:
    """How each year is treated, and the figure that it is `counted` at. `owners` gives each one's generic_alf.

    Five full years: drop the highest and the lowest. Four: drop the lowest. Three: count all. With fewer,
    the latest part year counts too, the generic ALF standing in for its periods without TEC or data.
    """
    full, factor, coverage = pl.col("full_year"), pl.col("load_factor"), pl.col("coverage")
    full_years = full.sum().over(OWNER)
    rank = pl.when(full).then(factor).rank("ordinal").over(OWNER)
    latest_part = ~full & (pl.col("data_year") == pl.when(~full).then("data_year").max().over(OWNER))
    lowest, highest = full & (full_years > YEARS_AVERAGED) & (rank == 1), full & (rank > YEARS_AVERAGED + 1)
    counts = pl.when(full).then(~lowest & ~highest).otherwise(latest_part & (full_years < YEARS_AVERAGED))
    treatment = (
        pl.when(lowest)
        .then(pl.lit("dropped: lowest"))
        .when(highest)
        .then(pl.lit("dropped: highest"))
        .when(full)
        .then(pl.lit("counted"))
        .when(counts)
        .then(pl.lit("counted: part year, filled with the generic ALF"))
        .otherwise(pl.lit("not used: part year"))
    )
    if "projected" in factors.columns:
        treatment += pl.when("projected").then(pl.lit(", at its recent load factor")).otherwise(pl.lit(""))
    filled = pl.when(full).then(factor).otherwise(coverage * factor + (1 - coverage) * pl.col("generic_alf"))
    return (
        factors.join(owners.select(*OWNER, "generic_alf"), on=OWNER, nulls_equal=True)
        .sort(*OWNER, "data_year")
        .with_columns(treatment=treatment, counts=counts)
        .with_columns(counted=pl.when("counts").then(filled))
    )


def alfs(years: pl.DataFrame, owners: pl.DataFrame) -> pl.DataFrame:
    """The mean of three years, generic ALFs making up the number. It is null if one is needed and there is none."""
    record = years.group_by(OWNER).agg(
        total=pl.col("counted").sum(),
        counted_years=pl.sum("counts"),
        full_years=pl.col("full_year").sum(),
    )
    needs_generic = pl.col("full_years") < YEARS_AVERAGED
    generic_total = pl.when(needs_generic).then(pl.col("generic_years") * pl.col("generic_alf")).otherwise(0)
    return (
        owners.join(record, on=OWNER, how="left", nulls_equal=True, maintain_order="left")
        .with_columns(pl.col("total", "counted_years", "full_years").fill_null(0))
        .with_columns(generic_years=YEARS_AVERAGED - pl.col("counted_years").cast(pl.Int32))
        .with_columns(
            alf=(pl.col("total") + generic_total) / YEARS_AVERAGED,
            generic_alf=pl.when(needs_generic).then("generic_alf"),
        )
        .drop("total", "counted_years")
    )


def with_given(alfs: pl.DataFrame, station_alfs: pl.DataFrame) -> pl.DataFrame:
    """A known ALF wins over one that was worked out."""
    given = station_alfs.select(
        "station_id", "alf", generic_years=pl.lit(0), generic_alf=pl.lit(None, pl.Float64), basis=pl.lit(GIVEN)
    )
    return alfs.with_columns(basis=pl.lit(WORKED_OUT)).update(given, on="station_id", include_nulls=True)


def measured_generic_alfs(output: pl.DataFrame, units: pl.DataFrame, held: pl.DataFrame) -> pl.DataFrame:
    """Each technology's mean ALF over its ten newest stations with five full years. The newest first held TEC last."""
    owners = station_owners(units, pl.DataFrame(schema={"technology": pl.String, "alf": pl.Float64}))
    measured = alfs(alf_years(load_factors(output), owners), owners).filter(full_years=ALF_YEARS)
    opened = held.group_by("station_id").agg(opened=pl.min("first_day"))
    newest = measured.join(opened, on="station_id").sort("opened", "station_id", descending=[True, False])
    with_gaps = pl.col("station_id").is_in(gaps(output)["station_id"].implode()).any()
    return (
        newest.group_by("technology", maintain_order=True)
        .head(GENERIC_STATIONS)
        .group_by("technology")
        .agg(
            alf=pl.when(pl.len() == GENERIC_STATIONS).then(pl.mean("alf")),
            stations=pl.len(),
            station_ids=pl.col("station_id").str.join(", "),
            status=pl.when(with_gaps).then(pl.lit(ESTIMATED)).otherwise(pl.lit(COMPLETE)),
        )
    )
