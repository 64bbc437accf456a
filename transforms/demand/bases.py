"""Demand bases, measured from years of half-hourly demand: what each series lacks, and the zones' totals."""

from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from tnuos.schemas import calendar
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.series import dates_of, end_slot, slot_of, slot_range
from tnuos.schemas.tables import PERIOD
from tnuos.schemas.vocabulary import DEMAND_ZONES
from tnuos.transforms.demand.sites import SERIES
from tnuos.transforms.demand.supplies import covered
from tnuos.transforms.demand.triads import triad_slots
from tnuos.transforms.demand.volumes import at_gsp_group, demand_zone
from tnuos.transforms.measures import FULL_SHARE

NATIONAL_TRIAD_MW = 30_000  # Great Britain's Triad demand is about 40 GW, and no supplier has three quarters of it.
LARGEST_YEARLY_CHANGE = 0.2
LEAST_BREADTH = 0.5  # A year with under this share of another's zones and classes is only some parties' demand.
_COUNTS = ("periods", "evenings", "triads")
_ZONE_CLASS = ["demand_zone", "demand_class"]


def _with_counts(stretches: pl.DataFrame, triads: pl.DataFrame, year: ChargingYear, evening: str) -> pl.DataFrame:
    """Stretches from `since` to `until`, each with its number of periods, of those from 4pm to 7pm, and of Triads."""
    in_evening = calendar.in_evening(*map(pl.col, PERIOD), by_clock=evening == "clock")
    marks = calendar.periods(year.first_day, year.last_day).select(in_evening).to_series()
    before = pl.lit(pl.concat([pl.Series([0]), marks.cast(pl.Int64).cum_sum()]))
    since, until, opens = pl.col("since"), pl.col("until"), slot_range(year.first_day, year.last_day).start
    days = (
        pl.when(since <= slot, slot < until).then(pl.lit(str(day))) for day, slot in triad_slots(triads).iter_rows()
    )
    return stretches.with_columns(
        triad_days=pl.concat_list(pl.lit(None, pl.String), *days).list.drop_nulls()
    ).with_columns(
        periods=until - since,
        evenings=before.gather(until - opens) - before.gather(since - opens),
        triads=pl.col("triad_days").list.len().cast(pl.Int64),
    )


def due_periods(histories: pl.DataFrame, triads: pl.DataFrame, year: ChargingYear, evening: str) -> pl.DataFrame:
    """The stretch in which each meter's history, or each series, should have readings."""
    stretches = histories.with_columns(demand_zone(), since=slot_of(pl.col("first_day")), until="due_slot")
    return _with_counts(stretches.select("supply", *SERIES, "since", "until"), triads, year, evening)


def gaps(
    spans: pl.DataFrame, due: pl.DataFrame, triads: pl.DataFrame, year: ChargingYear, evening: str
) -> pl.DataFrame:
    """Each stretch in which a history lacks readings that are due, from first_day to last_day.

    A gap is `filled` at its series' own rate, unless it is at an end of the year and the zone has other series of that
    class. Its customers may then be with another supplier.
    """
    held = covered(spans, "supply").select("supply", "first_slot", end_slot())
    ends = due.select("supply", first_slot="until", end_slot="until")
    read_to = pl.col("end_slot").shift().over("supply")
    lacking = (
        pl.concat([held, ends], how="vertical_relaxed")
        .join(due.drop(*_COUNTS, "triad_days"), on="supply")
        .sort("supply", "first_slot")
        .with_columns(
            since=pl.max_horizontal(read_to, "since"),
            until=pl.min_horizontal("first_slot", "until"),
            filled=(read_to.is_not_null() & (pl.col("first_slot") < pl.col("until")))
            | (pl.n_unique("supply").over(_ZONE_CLASS) == 1),
        )
        .filter(pl.col("since") < pl.col("until"))
    )
    return _with_counts(lacking, triads, year, evening).with_columns(
        first_day=dates_of(lacking["since"]), last_day=dates_of(lacking["until"] - 1)
    )


def share_read(spans: pl.DataFrame, year: ChargingYear) -> float:
    """The share of the year for which the least-read zone has any reading.

    It goes by zone because parties come and go, so no single party need cover the year.
    """
    by_zone = covered(spans, "gsp_group").group_by("gsp_group").agg(pl.sum("periods"))
    return by_zone.select(pl.min("periods")).item() / year.periods if by_zone.height else 0.0


def breadth(spans: pl.DataFrame) -> int:
    """How many zones and classes of demand have any reading."""
    return spans.select("gsp_group", "demand_class").n_unique()


def unread_zones(spans: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """Each stretch from first_day to last_day in which a zone has no reading at all, the longest first."""
    slots = slot_range(year.first_day, year.last_day)
    held = covered(spans, "gsp_group").select(demand_zone(), "first_slot", end_slot())
    ends = held.select("demand_zone").unique().with_columns(first_slot=slots.stop, end_slot=slots.stop)
    read_to = pl.col("end_slot").shift(fill_value=slots.start).over("demand_zone")
    both = pl.concat([held, ends], how="vertical_relaxed").sort("demand_zone", "first_slot").with_columns(since=read_to)
    lacking = both.filter(pl.col("since") < pl.col("first_slot")).sort(
        pl.col("since") - pl.col("first_slot"), "demand_zone"
    )
    return lacking.select(
        "demand_zone", first_day=dates_of(lacking["since"]), last_day=dates_of(lacking["first_slot"] - 1)
    )


def read_at_start(histories: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """The series of those histories that are connected in a year, and were read until it began."""
    read = histories.filter(pl.col("end_slot") >= slot_range(year.first_day, year.last_day).start)
    return read.with_columns(demand_zone()).select(SERIES).unique()


def shortfalls(due: pl.DataFrame, lacking: pl.DataFrame) -> pl.DataFrame:
    """The series that lack a Triad reading, or lack too many periods to count as a full year."""
    missing = lacking.group_by(SERIES).agg(pl.sum("periods", "triads"))
    both = missing.join(due.group_by(SERIES).agg(due=pl.sum("periods")), on=SERIES)
    return both.filter((pl.col("triads") > 0) | (pl.col("periods") > (1 - FULL_SHARE) * pl.col("due")))


def absent_classes(volumes: pl.DataFrame, zones: pl.DataFrame) -> pl.DataFrame:
    """Each zone that has a tariff, with each class of Final Demand that it lacks and that another zone has."""
    final = volumes.filter("final_demand")
    wanted = zones.select("demand_zone").join(final.select("demand_class").unique(), how="cross")
    return wanted.join(final, on=_ZONE_CLASS, how="anti").sort(_ZONE_CLASS)


def nhh_at_zero(summary: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """The months and Triads, in words, in which a zone's NHH demand reads 0. That is a fault: homes never all stop."""
    energy, at_triads = (
        summary[name].filter(demand_class="nhh").with_columns(demand_zone()) for name in ("energy", "at_triads")
    )
    readings = [
        energy.select("demand_zone", when=pl.format("from {} to {}", "first_day", "last_day"), read="annual_mwh"),
        at_triads.select("demand_zone", when=pl.format("in the Triad of {}", "settlement_date"), read="import_mw"),
    ]
    totals = pl.concat(readings).group_by("demand_zone", "when").sum()
    return totals.filter(pl.col("read") == 0, pl.sum("read").over("demand_zone") > 0).sort("demand_zone", "when")


def with_gaps_filled(volumes: pl.DataFrame, due: pl.DataFrame, lacking: pl.DataFrame) -> pl.DataFrame:
    """Each volume over the periods that were read, scaled up to those that were due."""
    missing = lacking.filter("filled").group_by(SERIES).agg(pl.sum(*_COUNTS))
    counts = due.group_by(SERIES).agg(pl.sum(*_COUNTS)).join(missing, on=SERIES, suffix="_missing")

    def scaled(count: str, *measures: str) -> pl.Expr:
        read = pl.col(count) - pl.col(f"{count}_missing")
        return pl.col(measures) * pl.when(read > 0).then(pl.col(count) / read).otherwise(1.0)

    return volumes.join(counts, on=SERIES, how="left", maintain_order="left").with_columns(
        scaled("periods", "annual_mwh"),
        scaled("evenings", "evening_mwh"),
        scaled("triads", "triad_mw", "triad_export_mw"),
    )


def zone_bases(
    volumes: pl.DataFrame, station_imports: pl.DataFrame, zones: pl.DataFrame, on_transmission: pl.Series
) -> pl.DataFrame:
    """One year's bases in each zone. Non-Final Demand is kept apart, and stations' Triad imports are part of it."""
    final, embedded = pl.col("final_demand"), ~pl.col("party_id").is_in(on_transmission.implode())
    imports = station_imports.select(
        "demand_zone", "triad_mw", "triad_export_mw", party_id="station_id", final_demand=False
    )
    measured = (
        pl.concat([at_gsp_group(volumes), imports], how="diagonal_relaxed")
        .group_by("demand_zone")
        .agg(
            *(
                pl.col(volume).filter(final & (pl.col("demand_class") == kind)).sum().alias(f"{kind}_{volume}")
                for kind in ("hh", "nhh")
                for volume in ("triad_mw", "evening_mwh", "annual_mwh")
            ),
            embedded_export_mw=pl.col("triad_export_mw").filter(embedded).sum(),
            non_final_triad_mw=pl.col("triad_mw").filter(~final).sum(),
        )
    )
    bases = zones.select("demand_zone").join(measured, on="demand_zone", how="left")
    return bases.with_columns(pl.exclude("demand_zone").fill_null(0.0))


def mean_bases(years: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(years).group_by("demand_zone").mean().sort("demand_zone")


def large_changes(bases: pl.DataFrame, before: pl.DataFrame) -> Sequence[tuple[int, str, float, float]]:
    """Each zone and volume of Final Demand that is far from the year before's, with both figures."""
    measures = ("hh_triad_mw", "nhh_triad_mw", "nhh_evening_mwh")
    now, then = (rows.unpivot(measures, index="demand_zone") for rows in (bases, before))
    both = now.join(then, on=["demand_zone", "variable"]).sort("demand_zone", "variable")
    return both.filter(
        (pl.col("value") - pl.col("value_right")).abs() > LARGEST_YEARLY_CHANGE * pl.col("value_right")
    ).rows()


def triad_demand_mw(bases: pl.DataFrame) -> float:
    return float(bases.select(pl.sum_horizontal("hh_triad_mw", "nhh_triad_mw", "non_final_triad_mw").sum()).item())


def looks_national(bases: pl.DataFrame) -> bool:
    in_every_zone = bases.filter(pl.col("hh_triad_mw") + pl.col("nhh_triad_mw") > 0).height == DEMAND_ZONES
    return in_every_zone and triad_demand_mw(bases) >= NATIONAL_TRIAD_MW
