"""The rest of a year that is still running, from a meter's own history. docs/method/sites.md has the method."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from tnuos.schemas import calendar
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.series import Array, Block, dates_of, end_slot, row_offset, slot_after, slot_of, slot_range
from tnuos.schemas.tables import PERIOD
from tnuos.transforms.demand.forecasts import LEAST, is_nil
from tnuos.transforms.demand.gaps import latest_day
from tnuos.transforms.demand.meters import LOADED, as_loaded
from tnuos.transforms.demand.sites import SERIES
from tnuos.transforms.demand.supplies import covered
from tnuos.transforms.demand.triads import triad_slots
from tnuos.transforms.demand.volumes import demand_zone, mean_loss_factor
from tnuos.transforms.peaks import PEAKS

DAY = 48
YEARS_BACK, MOST_YEARS_BACK = 3, 8
RECENT, LAG = 28 * DAY, 31 * DAY
BEHIND = 120 * DAY  # Settlement's second reconciliation, R2, comes about four months after the day.
MOSTLY = 0.9  # The share of a window that must have readings for it to stand for the whole.
SLIGHT = 0.25  # A rate below this share of the rate to be scaled, such as a solar site's summer import, is no guide.
SO_FAR = "its readings so far"
VOLUMES = ["triad_mw", "triad_export_mw", "evening_mwh", "annual_mwh", "annual_export_mwh"]
_PEAK_PERIODS = (35, 36)  # 5pm to 6pm, when most Triads have fallen.
_NAMES = pl.Enum(["so_far", "recent", "rest", "winter", "triads"])
_BILLED_AS = ["gsp_group", "demand_class", "final_demand"]
_WINDOW = ["supply", "back", "window"]
_SUMS = ("periods", "energy", "export", "evening", "evenings", "peak", "peak_export", "peaks")


def unfinished(
    supplies: pl.DataFrame, forecast: pl.DataFrame, year: ChargingYear, *, triads_known: bool
) -> pl.DataFrame:
    """The supplies whose readings stop before their year ends, and that should be estimated for the rest of it.

    A site is taken to continue for as long as its register says. Any other series continues if its readings are merely
    late: they end within four months of the latest ones, the year or its party is still being read, and no other series
    has replaced it. If the series has a `forecast`, that decides instead.
    """
    end, read = pl.col("end_slot"), pl.col("periods") > 0
    running = end.max() < slot_range(year.first_day, year.last_day).stop
    later_in_party = end < end.max().over("party_id")
    replaced = (pl.col("first_slot").max().over("party_id", "gsp_group", "demand_class") >= end - LAG) & (
        end < end.max().over("party_id", "gsp_group", "demand_class")
    )
    current = ~replaced.fill_null(False)
    behind = (end >= end.max() - BEHIND) & (running | later_in_party) & current
    of_site = read | (running & (end >= end.max() - LAG))
    goes_on = (
        pl.when("is_site")
        .then(of_site)
        .otherwise((pl.col("expected") & current).fill_null(behind & read.any().over("party_id")))
    )
    expected = forecast.select("party_id", "demand_zone", "demand_class", expected=~is_nil()).unique()
    supplies = supplies.with_columns(demand_zone()).join(
        expected, ["party_id", "demand_zone", "demand_class"], "left", maintain_order="left"
    )
    return supplies.filter(goes_on, (end < pl.col("due_slot")) | (running & (not triads_known)))


def _years_back(supplies: pl.DataFrame, year: ChargingYear) -> range:
    """The three years before this one; or, if it is further ahead, the latest three that have readings."""
    latest = max(year.start - ChargingYear.of(latest_day(supplies)).start, 1)
    return range(latest, min(latest + YEARS_BACK, MOST_YEARS_BACK + 1))


def _with_rest(supplies: pl.DataFrame) -> pl.DataFrame:
    opens = pl.max_horizontal("end_slot", "open_slot")
    return supplies.with_columns(open_slot=slot_of(pl.col("first_day"))).with_columns(
        rest_slot=opens, rest=(pl.col("due_slot") - opens).clip(lower_bound=0)
    )


def windows(supplies: pl.DataFrame, earlier_triads: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """The windows of slots, `since` and `until`, over which each supply's readings are summed for its estimate.

    `back` is how many years before this one a window is.
    """
    end, opens = pl.col("end_slot"), slot_range(year.first_day, year.last_day).start

    def each() -> Iterator[tuple[int, str, pl.Expr | int, pl.Expr | int]]:
        yield 0, "so_far", opens, end
        yield 0, "recent", end - RECENT, end
        for back in _years_back(supplies, year):
            past = year + -back
            slots, winter = slot_range(past.first_day, past.last_day), slot_range(*past.winter)
            shift = opens - slots.start
            yield back, "so_far", pl.col("first_slot") - shift, end - shift
            yield back, "rest", pl.col("rest_slot") - shift, (pl.col("due_slot") - shift).clip(upper_bound=slots.stop)
            yield back, "winter", winter.start, winter.stop
            for slot in triad_slots(earlier_triads.filter(charging_year=str(past)))["slot"]:
                yield back, "triads", slot, slot + 1

    supplies = _with_rest(supplies)
    found = (
        supplies.select("supply", back=back, window=pl.lit(name, _NAMES), since=since, until=until).cast(
            {"since": pl.Int64, "until": pl.Int64}
        )
        for back, name, since, until in each()
    )
    return pl.concat(found).filter(pl.col("since") < pl.col("until"))


def _marks(first: date, last: date, evening: str) -> pl.DataFrame:
    day, period = map(pl.col, PERIOD)
    return calendar.periods(first, last).select(
        evening=calendar.evenings(first, last, by_clock=evening == "clock"),
        peak=period.is_in(_PEAK_PERIODS) & (day.dt.weekday() <= 5),
    )


def _overlaps(wanted: pl.DataFrame, spans: pl.DataFrame, on: list[str]) -> pl.DataFrame:
    both = wanted.join(spans, on=on)
    both = both.with_columns(
        since=pl.max_horizontal("since", "first_slot"), until=pl.min_horizontal("until", end_slot())
    )
    return both.filter(pl.col("since") < pl.col("until"))


def _between(values: Array, since: pl.Series, until: pl.Series) -> Array:
    running = np.concatenate([[0], np.cumsum(values, dtype=np.float64)])
    return running[until.to_numpy()] - running[since.to_numpy()]


def window_sums(block: Block, wanted: pl.DataFrame, evening: str) -> pl.DataFrame:
    """The block's import and export in each wanted window."""
    slots = slot_range(block.first, block.last)
    wanted = wanted.filter(pl.col("since") < slots.stop, pl.col("until") > slots.start)
    parts = _overlaps(wanted, as_loaded(block.spans).with_columns(offset=row_offset()), LOADED)
    offsets, rows = block.offsets(), (parts["since"] + parts["offset"], parts["until"] + parts["offset"])
    in_evening, at_peak = (column.to_numpy()[offsets] for column in _marks(block.first, block.last, evening))
    imported, exported = (column.to_numpy() for column in block.values)
    return parts.select(_WINDOW).with_columns(
        energy=_between(imported, *rows),
        export=_between(exported, *rows),
        evening=_between(imported * in_evening, *rows),
        peak=_between(imported * at_peak, *rows),
        peak_export=_between(exported * at_peak, *rows),
    )


def window_counts(spans: pl.DataFrame, wanted: pl.DataFrame, year: ChargingYear, evening: str) -> pl.DataFrame:
    """How many periods of each window have a reading: in all, from 4pm to 7pm, and at the peak."""
    days = (year + -MOST_YEARS_BACK).first_day, year.last_day
    parts, marks = _overlaps(wanted, covered(spans, "supply"), ["supply"]), _marks(*days, evening)
    rows = [parts[name] - slot_range(*days).start for name in ("since", "until")]
    return parts.select(*_WINDOW, periods=pl.col("until") - pl.col("since")).with_columns(
        evenings=_between(marks["evening"].to_numpy(), *rows), peaks=_between(marks["peak"].to_numpy(), *rows)
    )


def _rates(sums: pl.DataFrame, name: str) -> pl.DataFrame:
    """A window's mean MWh in a period: of all its periods, of those from 4pm to 7pm, and of those at the peak."""
    over = {"energy": "periods", "export": "periods", "evening": "evenings", "peak": "peaks", "peak_export": "peaks"}
    means = ((pl.col(one) / pl.col(count)).fill_nan(None).alias(f"{name}_{one}") for one, count in over.items())
    return sums.filter(window=name).select("supply", "back", pl.col("periods").alias(f"{name}_periods"), *means)


def _earlier(supplies: pl.DataFrame, sums: pl.DataFrame) -> pl.DataFrame:
    """The earlier year to base each supply's estimate on: the latest with most readings needed, or else the fullest."""
    years = supplies.select("supply", "rest").join(
        sums.filter(pl.col("back") > 0).select("supply", "back").unique(), "supply"
    )
    for name in ("so_far", "rest", "winter", "triads"):
        years = years.join(_rates(sums, name), on=["supply", "back"], how="left")
    has = pl.when(pl.col("rest") > 0).then("rest_periods").otherwise("winter_periods").fill_null(0)
    enough = has >= pl.col("rest").replace(0, LEAST).clip(upper_bound=LEAST) * MOSTLY
    ranked = years.filter(enough).sort((has / pl.col("rest")).clip(upper_bound=MOSTLY), -pl.col("back"))
    return ranked.unique("supply", keep="last").drop("rest")


def _scale(measure: str) -> pl.Expr:
    """The ratio of this year so far to the same days of the earlier year, or 1 if those days are too poor a guide."""
    then, now = pl.col(f"so_far_{measure}"), pl.col(f"now_{measure}")
    matched = pl.col("so_far_periods") >= pl.max_horizontal(pl.col("periods"), RECENT) * MOSTLY
    telling = matched & (then > 0) & (then >= SLIGHT * pl.col(f"rest_{measure}").fill_null(0))
    return pl.when(telling).then(now / then).fill_null(1.0)


def _triad_share(triads: pl.DataFrame, year: ChargingYear) -> pl.Expr:
    """The share of the Triads that a supply is connected for and has no reading of yet."""
    if not triads.is_empty():
        to_come = ((pl.col("rest_slot") <= slot) & (slot < pl.col("due_slot")) for slot in triad_slots(triads)["slot"])
        return pl.sum_horizontal(to_come) / PEAKS
    first, last = year.winter
    days = calendar.day_count(pl.max_horizontal("first_day", first), pl.min_horizontal("last_day", last))
    return days.clip(lower_bound=0) / ((last - first).days + 1)


def estimates(
    supplies: pl.DataFrame,
    sums: pl.DataFrame,
    stretches: pl.DataFrame,
    triads: pl.DataFrame,
    year: ChargingYear,
    evening: str,
) -> pl.DataFrame:
    """What each supply is expected to add to its measured volumes, in each zone and class that it will be billed in.

    One with too little to go on has no row.
    """
    sums, supplies = sums.group_by(_WINDOW).agg(pl.sum(*_SUMS)), _with_rest(supplies)
    this_year = sums.filter(back=0).with_columns(pl.col("window").cast(pl.String).replace("so_far", "now"))
    rows = supplies.join(_earlier(supplies, sums), on="supply", how="left")
    for name in ("now", "recent"):
        rows = rows.join(_rates(this_year, name).drop("back"), on="supply", how="left")
    earlier = pl.col("back").is_not_null()
    rows = rows.filter(earlier | (pl.col("periods") >= LEAST))
    rows = rows.with_columns(_scale(name).alias(f"{name}_scale") for name in ("energy", "evening", "export"))
    to_come = _to_come(supplies, stretches, triads, year, evening)
    rows = rows.drop("rest", *_BILLED_AS).join(to_come, "supply", maintain_order="left_right")

    def rate(measure: str) -> pl.Expr:
        return pl.coalesce(pl.col(f"rest_{measure}") * pl.col(f"{measure}_scale"), f"now_{measure}", 0.0)

    def at_triad(measure: str, peak: str, scale: str) -> pl.Expr:
        read = pl.when(pl.col("triads_periods") == PEAKS).then(f"triads_{measure}")
        mwh = pl.coalesce(pl.coalesce(read, f"winter_{peak}") * pl.col(scale), f"recent_{peak}", f"now_{measure}", 0.0)
        return mwh / calendar.PERIOD_HOURS * pl.col("triad_share_with_losses")

    years = {back: f"its own readings of {year + -back}" for back in range(1, MOST_YEARS_BACK + 1)}
    return rows.with_columns(
        demand_zone(),
        read_to=dates_of(rows["end_slot"] - 1),
        periods_estimated="rest",
        basis=pl.col("back").replace_strict(years, default=SO_FAR, return_dtype=pl.String),
        triad_mw=at_triad("energy", "peak", "evening_scale").round(9),
        triad_export_mw=at_triad("export", "peak_export", "export_scale").round(9),
        evening_mwh=(rate("evening") * pl.col("evenings_with_losses")).round(9),
        annual_mwh=(rate("energy") * pl.col("rest")).round(9),
        annual_export_mwh=(rate("export") * pl.col("rest")).round(9),
    )


def _to_come(
    supplies: pl.DataFrame, stretches: pl.DataFrame, triads: pl.DataFrame, year: ChargingYear, evening: str
) -> pl.DataFrame:
    """The periods, evening periods and share of the Triads still to come for each supply, by zone and class."""
    parts = stretches.join(supplies.select("supply", "end_slot"), "supply")
    parts = _with_rest(parts.with_columns(due_slot=slot_after(pl.col("last_day"))))
    parts = parts.with_columns(triad_share=_triad_share(triads, year), evenings=_evenings(parts, year, evening))
    factor, rest = pl.col("line_loss_factor"), pl.col("rest")
    added = (
        parts.sort("supply", "first_day")
        .group_by("supply", *_BILLED_AS, maintain_order=True)
        .agg(
            pl.sum("rest", "triad_share"),
            triad_share_with_losses=(pl.col("triad_share") * factor).sum(),
            evenings_with_losses=(pl.col("evenings") * factor).sum(),
            line_loss_factor=((rest * factor).sum() / rest.sum()).round(12).fill_nan(factor.last()),
        )
    )
    adds = (rest > 0) | (pl.col("triad_share") > 0)
    return added.filter(adds | (~adds.any() & pl.col("supply").is_last_distinct()).over("supply"))


def _evenings(supplies: pl.DataFrame, year: ChargingYear, evening: str) -> pl.Series:
    """How many periods from 4pm to 7pm each supply has to come."""
    until = supplies["due_slot"] - slot_range(year.first_day, year.last_day).start
    in_evening = _marks(year.first_day, year.last_day, evening)["evening"].to_numpy()
    return pl.Series(_between(in_evening, until - supplies["rest"], until))


def whole_year(volumes: pl.DataFrame, spans: pl.DataFrame, estimated: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """Measured volumes plus estimated ones. `year_covered` is the share of the year that a party's volumes cover."""
    added = estimated.group_by(SERIES).agg(pl.sum(*VOLUMES), mean_loss_factor())
    factors = pl.concat(rows.select(*SERIES, "annual_mwh", "line_loss_factor") for rows in (volumes, added))
    both = volumes.join(added, on=SERIES, how="full", coalesce=True, suffix="_added", maintain_order="left")
    read = covered(spans, "party_id").group_by("party_id").agg(pl.sum("periods"))
    to_come = estimated.group_by("party_id").agg(periods=pl.max("periods_estimated").cast(pl.Int64))
    shares = pl.concat([read, to_come]).group_by("party_id").agg(year_covered=pl.sum("periods") / year.periods)

    def total(name: str) -> pl.Expr:
        return pl.coalesce(pl.col(name) + pl.col(f"{name}_added"), name, f"{name}_added").round(9)

    return (
        both.with_columns(*map(total, VOLUMES), pl.col("triad_periods", "coverage").fill_null(0))
        .update(factors.group_by(SERIES).agg(mean_loss_factor()), on=SERIES)
        .select(volumes.columns)
        .join(shares, on="party_id", how="left", maintain_order="left")
    )
