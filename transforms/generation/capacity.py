"""Transmission Entry Capacity and BM Units over time. A stretch is a row that holds from first_day to last_day."""

from datetime import date

import polars as pl

from tnuos.schemas.calendar import ChargingYear, within
from tnuos.schemas.series import end_slot, slot_after, slot_of
from tnuos.schemas.vocabulary import INTERCONNECTOR, STATION_DEMAND, TARIFF_CLASS

EMBEDDED_LIMIT_MW = 100
FIRM = pl.col("product") == "tec"
GENERATING = pl.col("technology") != STATION_DEMAND
_DAY = pl.duration(days=1)


def _next(value: pl.Expr, *within_same: str) -> pl.Expr:
    """The next row's value, in rows sorted by these columns. It is much faster than a window."""
    return pl.when(pl.col(name) == pl.col(name).shift(-1) for name in within_same).then(value.shift(-1))


def _firm_end() -> pl.Expr:
    """A `tec` row holds to its effective_to or until the next, in rows sorted by station, product and date."""
    return pl.min_horizontal("effective_to", _next(pl.col("effective_from"), "station_id", "product") - _DAY)


def tec_held(tec: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """Each station's total of these rights from `first` to `last`: station_id, first_day, last_day and tec_mw.

    Stretches with no capacity are left out.
    """
    start = pl.col("effective_from")
    year_end = pl.date(start.dt.year() + (start.dt.month() >= 4).cast(pl.Int32), 3, 31)
    end = pl.when(FIRM).then(_firm_end()).otherwise(pl.col("effective_to").fill_null(year_end))
    ordered = tec.sort("station_id", "product", "effective_from")
    rights = within(ordered.select("station_id", "tec_mw", first_day=start, last_day=end), first, last)
    changes = pl.concat(
        [
            rights.select("station_id", "first_day", change="tec_mw"),
            rights.select("station_id", first_day=pl.col("last_day") + _DAY, change=-pl.col("tec_mw")),
        ]
    )
    return (
        changes.group_by("station_id", "first_day")
        .agg(pl.col("change").sum())
        .filter(pl.col("change") != 0)
        .sort("station_id", "first_day")
        .select(
            "station_id",
            "first_day",
            last_day=_next(pl.col("first_day"), "station_id") - _DAY,
            tec_mw=pl.col("change").cum_sum().over("station_id").round(6),
        )
        .filter(pl.col("tec_mw") > 0)
    )


def tec_in_year(tec: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    return tec_held(tec, year.first_day, year.last_day)


def assumed_tec(tec: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """The station_id and `assumed` text of the TEC rows that rest on an assumption and hold on any of these days."""
    ordered = tec.filter(FIRM).sort("station_id", "effective_from")
    held = within(ordered.with_columns(first_day="effective_from", last_day=_firm_end()), first, last)
    return held.drop_nulls("assumed").select("station_id", "assumed")


def superseded_tec(tec: pl.DataFrame) -> pl.DataFrame:
    """For each station, the first compiled TEC row that overrides the user's last, open-ended row with another MW."""
    firm = tec.filter(FIRM).sort("station_id", "effective_from")
    own = (
        firm.filter(pl.col("compiled").is_null())
        .unique("station_id", keep="last")
        .filter(pl.col("effective_to").is_null())
    )
    later = firm.join(own.select("station_id", own_from="effective_from", own_mw="tec_mw"), on="station_id")
    changed = later.filter(pl.col("effective_from") > pl.col("own_from"), pl.col("tec_mw") != pl.col("own_mw"))
    return changed.sort("effective_from").unique("station_id", keep="first")


def periods_of() -> pl.Expr:
    """The number of settlement periods in each stretch."""
    return slot_after(pl.col("last_day")) - slot_of(pl.col("first_day"))


def units_between(units: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """The register's rows as stretches."""
    return within(units.rename({"effective_from": "first_day", "effective_to": "last_day"}), first, last)


def unit_stretches(units: pl.DataFrame, held: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """Each generating unit while its station holds TEC, cut wherever the station's TEC or units change.

    tec_mw is the station's, and mtec_mw = CAP / ΣCAP × TEC the unit's share of it (CMP316).
    """
    existing = units_between(units.filter(GENERATING), first, last)
    changes = pl.concat(
        rows.select("station_id", opens=day)
        for rows in (existing, held)
        for day in (pl.col("first_day"), pl.col("last_day") + _DAY)
    )
    steady = changes.unique().sort("station_id", "opens")
    steady = steady.with_columns(closes=_next(pl.col("opens"), "station_id") - _DAY)
    for rows in (held, existing):
        inside = pl.col("opens").is_between("first_day", "last_day")
        steady = steady.join(rows, on="station_id").filter(inside).drop("first_day", "last_day")
    capacity = pl.col("installed_capacity_mw")
    return steady.sort("station_id", "bmu_id", "opens").select(
        "station_id",
        "bmu_id",
        "tec_mw",
        mtec_mw=capacity / capacity.sum().over("station_id", "opens") * pl.col("tec_mw"),
        first_day="opens",
        last_day="closes",
    )


def units_in_year(units: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """A row for each generating unit of each station. As with TEC, a unit's highest capacity in the year counts."""
    existing = units_between(units.filter(GENERATING), year.first_day, year.last_day)
    return (
        existing.sort("bmu_id", "station_id", "installed_capacity_mw", "first_day")
        .unique(["bmu_id", "station_id"], keep="last", maintain_order=True)
        .drop("first_day", "last_day")
    )


def units_ending(units: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """The units whose last row at a station ends before the year does."""
    last_days = units.group_by("bmu_id", "station_id").agg(pl.col("effective_to").fill_null(year.last_day).max())
    return last_days.filter(pl.col("effective_to") < year.last_day)


def tariff_class(technology: pl.Expr) -> pl.Expr:
    return technology.replace_strict(TARIFF_CLASS, return_dtype=pl.String)


def _largest_technologies(units: pl.DataFrame) -> pl.DataFrame:
    """Each station's technologies with the most installed capacity, in order."""
    sizes = units.group_by("station_id", "technology").agg(mw=pl.col("installed_capacity_mw").sum().round(6))
    return sizes.filter(pl.col("mw") == pl.max("mw").over("station_id")).drop("mw").sort("station_id", "technology")


def predominant_technologies(units: pl.DataFrame) -> pl.DataFrame:
    """Each station's technology with the most installed capacity; a tie goes to the first in the alphabet."""
    return _largest_technologies(units).unique("station_id", keep="first", maintain_order=True)


def tied_technologies(units: pl.DataFrame) -> pl.DataFrame:
    """The stations at which more than one technology has the most installed capacity."""
    return _largest_technologies(units).filter(pl.col("station_id").is_duplicated())


def stations_in_year(
    stations: pl.DataFrame, units: pl.DataFrame, tec: pl.DataFrame, year: ChargingYear
) -> pl.DataFrame:
    """The stations that have units and any capacity in the year, with their technology and tariff_class.

    tec_mw is the year's highest TEC, without STTEC or LDTEC. `exemption` says why a station pays nothing.
    """
    held, firm = tec_in_year(tec, year), tec.filter(FIRM)
    firm_held = held if firm.height == tec.height else tec_in_year(firm, year)
    highest = firm_held.group_by("station_id").agg(pl.max("tec_mw"))
    exemption = (
        pl.when(pl.col("technology") == INTERCONNECTOR)
        .then(pl.lit("not charged: interconnector"))
        .when(pl.col("embedded") & (pl.col("tec_mw") < EMBEDDED_LIMIT_MW))
        .then(pl.lit(f"not charged: embedded and under {EMBEDDED_LIMIT_MW} MW"))
    )
    return (
        stations.join(held, on="station_id", how="semi")
        .join(highest, on="station_id", how="left")
        .with_columns(pl.col("tec_mw").fill_null(0.0))
        .join(predominant_technologies(units), on="station_id")
        .with_columns(tariff_class=tariff_class(pl.col("technology")), exemption=exemption)
        .sort("station_id")
    )


def exporting_stations(
    idle: pl.DataFrame, units: pl.DataFrame, stations: pl.DataFrame, spans: pl.DataFrame, year: ChargingYear
) -> pl.DataFrame:
    """The station_id of the `idle` units that the spans of `metered` show exporting while they exist.

    A small embedded station needs no TEC, so it is left out.
    """
    sizes = idle.group_by("station_id").agg(pl.sum("installed_capacity_mw")).join(stations, on="station_id")
    small = sizes.filter("embedded", pl.col("installed_capacity_mw") < EMBEDDED_LIMIT_MW)
    existing = units_between(units, year.first_day, year.last_day).join(idle, on=["station_id", "bmu_id"], how="semi")
    exporting = existing.join(spans.filter(pl.col("peak") > 0), on="bmu_id").filter(
        pl.col("first_slot") < slot_after(pl.col("last_day")), end_slot() > slot_of(pl.col("first_day"))
    )
    return exporting.select("station_id").unique().join(small, on="station_id", how="anti")


def unlisted_stations(
    stations: pl.DataFrame, units: pl.DataFrame, existing: pl.DataFrame, tec: pl.DataFrame
) -> pl.DataFrame:
    """The ids of the stations with no row in `tec`, except those whose units all belong to other years."""
    bare = stations.join(units, on="station_id", how="anti")
    return (
        pl.concat(rows.select("station_id") for rows in (existing, bare)).unique().join(tec, "station_id", how="anti")
    )
