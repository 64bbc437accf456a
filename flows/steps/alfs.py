"""Load factors and ALFs, and the checks that the registers agree with each other and with the data."""

import polars as pl

from tnuos.flows.summaries import gathered, output_summaries
from tnuos.flows.workspace import Workspace
from tnuos.schemas.errors import MissingInputError, listing, near_matches
from tnuos.schemas.vocabulary import INTERCONNECTOR
from tnuos.store.files import read_spans
from tnuos.transforms import capacity, load_factors

_STATION = pl.col("bmu_id").is_null()
_MOST_SUGGESTED = 8


def annual_load_factors(work: Workspace) -> None:
    units = work.input("units")
    held = pl.concat(work.input("tec", year) for year in (*work.year.alf_years, work.year))
    if units.is_empty() or held.is_empty():
        raise MissingInputError(f"units and tec for {work.year}, with metered or fpn for the ALF years")
    if no_tec := _ids(units.join(held, on="station_id", how="anti")):
        work.warn("alf", f"These stations have units but no TEC, so no ALF and no charge: {no_tec}. Add them to tec.")
    if no_units := _ids(held.join(units, on="station_id", how="anti")):
        work.warn(
            "alf", f"These stations have TEC but no units, so no ALF and no charge: {no_units}. Add them to units."
        )

    work.output = pl.concat([load_factors.NO_OUTPUT, *_yearly_output(work)])
    factors = load_factors.load_factors(work.output.filter(_STATION))
    owners = (
        capacity.predominant_technologies(units.join(held, on="station_id", how="semi"))
        .filter(pl.col("technology") != INTERCONNECTOR)
        .join(work.input("generic_alfs").select("technology", generic_alf="alf"), on="technology", how="left")
        .with_columns(bmu_id=pl.lit(None, pl.String))
    )
    years = load_factors.alf_years(factors, owners)
    alfs = load_factors.alfs(years, owners)
    work.save("load_factors", factors)
    work.save("alf_years", years)
    work.save("alfs", alfs.drop_nulls("alf"))

    if not (lacking := alfs.filter(pl.col("alf").is_null())).is_empty():
        technologies = listing(lacking["technology"].unique().sort())
        work.left_out(
            f"the ALF and charge of {_ids(lacking)}",
            f"generic_alfs for {work.year} ({technologies}), or three full years of data",
        )
    if filled := _ids(alfs.drop_nulls(["alf", "generic_alf"])):
        work.note("alf", f"With fewer than three full years, the generic ALF is part of the ALF of {filled}.")
    if too_high := _ids(factors.filter(pl.col("load_factor") > 1)):
        work.warn(
            "alf", f"A load factor is above 1 for {too_high}. Check TEC, and that MW or kWh was not given for MWh."
        )
    _report_units_without_data(work, units.join(owners, on="station_id", how="semi"))
    _record_assumptions(work)


def _yearly_output(work: Workspace) -> list[pl.DataFrame]:
    return [
        load_factors.yearly_output(
            gathered(work, summaries, "output"), work.input("tec", year), year, work.switch("alf_maximum")
        )
        for year in work.year.alf_years
        if (summaries := output_summaries(work, year))
    ]


def _report_units_without_data(work: Workspace, units: pl.DataFrame) -> None:
    silent = units.join(work.output, on="bmu_id", how="anti")["bmu_id"].sort()
    if silent.is_empty():
        return
    first, last = work.year.alf_years[0], work.year.alf_years[-1]
    partitions = [part for name in ("metered", "fpn") for part in work.partitions(name, first.first_day, last.last_day)]
    stored = {name for part in partitions for name in read_spans(work.snapshot.root, part)["bmu_id"].unique()}
    unregistered = sorted(stored - set(work.input("units")["bmu_id"]))

    def described(name: str) -> str:
        matches = [other for other in unregistered if other.endswith(f"_{name}")] or near_matches(name, unregistered)
        return f"{name} (the data has {' and '.join(matches)})" if matches else name

    names = [*map(described, silent[:_MOST_SUGGESTED]), *silent[_MOST_SUGGESTED:]]
    work.warn(
        "alf",
        f"These registered units have no metered or FPN data under TEC from {first} to {last}: {listing(names)}. "
        "Where an ALF has no data, the generic ALF stands in.",
    )


def _record_assumptions(work: Workspace) -> None:
    level = "unit by unit" if work.switch("alf_maximum") == "unit" else "after adding up a station's units"
    work.assume("calendar", "Sums use the periods that the year really has: 17,520, or 17,568 in a leap year.")
    for assumption in (
        f"The maximum of FPN and metered output is taken {level}, and a negative period counts as 0 (alf_maximum).",
        "A year is full when TEC was held throughout and 98% of its periods have data; its gaps count as 0.",
        "Of five full years the highest and lowest are dropped; of four, the lowest; of three, none.",
        "With fewer than three full years the latest part year counts, the generic ALF filling its other periods.",
        "A mixed station's predominant technology is the one with the most installed capacity.",
    ):
        work.assume("alf", assumption)


def _ids(rows: pl.DataFrame) -> str:
    return listing(rows["station_id"].unique().sort())
