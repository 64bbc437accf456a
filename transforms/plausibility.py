"""Whether readings and registers can be true. Each test gives an id and what is `said` of it, for each that fails.

The tests run on profiles, which have a row for each series and month, so the order of ingest plays no part.
The limits are this project's own, and docs/method/readings.md lists them.
"""

import polars as pl

from tnuos.schemas.calendar import PERIOD_HOURS
from tnuos.transforms.demand.bases import NATIONAL_TRIAD_MW
from tnuos.transforms.demand.sites import site_row
from tnuos.transforms.kernels.profile import TOTALS
from tnuos.transforms.measures import FULL_SHARE, KW_PER_MW

IMPOSSIBLE = 10  # Times capacity. A stray reading above this is set aside.
UNLIKELY = 1.25  # Times capacity.
TRICKLE = 1 / 500  # Of capacity: what MWh typed for kWh would leave.
SPIKE = 100  # Times the mean of the month's other readings.
OUT_OF_SCALE = 200  # Times the usual month's mean reading, or a part of it.
DOUBLED = 1.9, 2.1
REVERSED_YEAR, REVERSED_MONTH = 0.02, 0.1  # Of capacity: more import than a generator's own auxiliaries take.
RARELY = 0.02  # Of a series' periods.
TEC_TO_UNITS, UNITS_TO_TEC = 3, 20
# The most MW that a connection at each voltage carries, with room to spare; and that any party takes in one zone.
MOST_MW = {"domestic": 0.2, "lv": 10.0, "hv": 100.0, "ehv": 1_000.0}
ANY_PARTY_MW = 20_000.0
STORAGE = ("battery", "pumped_storage")
_LEAST_READINGS, _LEAST_TRICKLE = 48, 1_000  # A unit that is being commissioned may trickle for a few days.
_MONTH = pl.col("first_day").dt.strftime("%B %Y")
_HIGHEST_MW = pl.col("highest_mwh") / PERIOD_HOURS


def _said(rows: pl.DataFrame, failing: pl.Expr, text: str, *values: pl.Expr | str) -> pl.DataFrame:
    return rows.filter(failing).with_columns(said=pl.format(text, *values))


def _rounded(figure: pl.Expr | str) -> pl.Expr:
    figure = pl.col(figure) if isinstance(figure, str) else figure
    return figure.round_sig_figs(4).cast(pl.String).str.strip_suffix(".0")


def added_up(profile: pl.DataFrame, *by: str) -> pl.DataFrame:
    return profile.group_by(by, maintain_order=True).agg(pl.sum(*TOTALS), pl.max("highest_mwh"))


def unit_ceilings(units: pl.DataFrame, stretches: pl.DataFrame) -> pl.DataFrame:
    """Either register may understate a unit, so the larger of its capacity and its station's TEC counts."""
    sizes = pl.concat([units.select("bmu_id", mw="installed_capacity_mw"), stretches.select("bmu_id", mw="tec_mw")])
    largest = sizes.group_by("bmu_id").agg(ceiling_mwh=IMPOSSIBLE * PERIOD_HOURS * pl.max("mw"))
    return largest.filter(pl.col("ceiling_mwh") > 0).sort("bmu_id")


def _capacity_mw() -> pl.Expr:
    return pl.when(pl.col("capacity_kva") > 0).then(pl.col("capacity_kva") / KW_PER_MW)


def _most_mw() -> pl.Expr:
    return pl.col("voltage").replace_strict(MOST_MW, default=ANY_PARTY_MW, return_dtype=pl.Float64)


def site_ceilings(sites: pl.DataFrame, meters: pl.DataFrame) -> pl.DataFrame:
    """For each id under which a site's readings may be stored, at the largest capacity that it has had."""
    ids = pl.concat([meters.select("meter_id", "party_id"), sites.select(meter_id="party_id", party_id="party_id")])
    ceiling = (IMPOSSIBLE * _capacity_mw()).fill_null(_most_mw()) * PERIOD_HOURS
    sized = ids.unique("meter_id", keep="first").join(sites, "party_id")
    return sized.group_by(party_id="meter_id").agg(ceiling_mwh=ceiling.max())


def set_aside(totals: pl.DataFrame) -> pl.DataFrame:
    return _said(
        totals, pl.col("set_aside") > 0, "{}: {} readings cannot be true, and count as 0.", "named", "set_aside"
    )


def estimated(totals: pl.DataFrame) -> pl.DataFrame:
    return _said(totals, pl.col("estimated") > 0, "{}: {} readings are estimates.", "named", "estimated")


def interim(totals: pl.DataFrame) -> pl.DataFrame:
    """The series with over 2% of their readings at the interim run. A few are normal: later runs never replace them."""
    most = pl.col("interim") > (1 - FULL_SHARE) * pl.col("periods")
    return _said(totals, most, "{}: {} readings are of the interim run, II.", "named", "interim")


def against_capacity(totals: pl.DataFrame) -> pl.DataFrame:
    """The series whose highest reading is far above or far below their capacity_mw, where that is known."""
    share = _HIGHEST_MW / pl.when(pl.col("capacity_mw") > 0).then("capacity_mw")
    trickles = (share < TRICKLE) & (pl.col("active") > pl.max_horizontal(pl.col("periods") / 2, _LEAST_TRICKLE))
    text = "{}: the highest reading is {} MW, on a capacity of {} MW."
    return _said(totals, (share > UNLIKELY) | trickles, text, "named", _rounded(_HIGHEST_MW), _rounded("capacity_mw"))


def against_own_scale(profile: pl.DataFrame, series: list[str]) -> pl.DataFrame:
    """The months with a spike that the capacity cannot explain, or that seem to be in another unit than the rest."""
    others = (pl.col("above_mwh") - pl.col("highest_mwh")) / (pl.col("active") - 1)
    vouched = (UNLIKELY * pl.col("capacity_mw") >= _HIGHEST_MW).fill_null(False)
    months = profile.filter(pl.col("active") >= _LEAST_READINGS).with_columns(
        mean=pl.col("above_mwh") / pl.col("active")
    )
    months = months.with_columns(times=pl.col("mean") / pl.col("mean").quantile(0.5, "higher").over(series))
    steady = pl.col("active") > pl.col("periods") / 2
    spike = "{}: a reading of {} MW in {} is far above all its others."
    scale = "{}: the readings of {} are {} times those of a usual month."
    unlike = (pl.col("times") > OUT_OF_SCALE) | (steady & (pl.col("times") < 1 / OUT_OF_SCALE))
    return pl.concat(
        [
            _said(
                months,
                (pl.col("highest_mwh") > SPIKE * others) & ~vouched,
                spike,
                "named",
                _rounded(_HIGHEST_MW),
                _MONTH,
            ),
            _said(months, unlike, scale, "named", _MONTH, _rounded("times")),
        ]
    )


def reversed_signs(totals: pl.DataFrame, share: float = REVERSED_YEAR) -> pl.DataFrame:
    """The series that take more energy than they give. Storage normally does, so it fails only if it gives nothing."""
    gives = (
        pl.when(pl.col("technology").is_in(STORAGE))
        .then(pl.col("active") == 0)
        .otherwise(pl.col("below_mwh") > pl.col("above_mwh"))
    )
    takes = pl.col("below_mwh") > share * pl.col("capacity_mw") * PERIOD_HOURS * pl.col("periods")
    text = "{}: it takes {} MWh and gives {}, as if its signs were reversed."
    return _said(totals, gives & takes, text, "named", _rounded("below_mwh"), _rounded("above_mwh"))


def against_each_other(profile: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """A unit's FPNs against its metering, in the months that have both.

    Curtailment lowers metered energy but not its highest reading, and offers raise it by no fixed ratio.
    """
    metered, notified = (profile.filter(column=name) for name in ("metered_mwh", "fpn_mwh"))
    both = (
        metered.join(notified, [*by, "first_day"])
        .group_by(by)
        .agg(
            energy=(pl.sum("above_mwh_right") / pl.sum("periods_right")) / (pl.sum("above_mwh") / pl.sum("periods")),
            peak=pl.max("highest_mwh_right") / pl.max("highest_mwh"),
            active=pl.min_horizontal(pl.sum("active"), pl.sum("active_right")),
        )
    )
    ratios = pl.col("energy", "peak")
    apart = pl.all_horizontal(ratios >= DOUBLED[0]) | pl.all_horizontal((1 / ratios).is_between(*DOUBLED))
    text = "{} in {}: its FPNs are {} times its metering, at their highest and in all."
    return _said(both, apart & (pl.col("active") >= _LEAST_READINGS), text, "bmu_id", "data_year", _rounded("energy"))


def reversed_months(profile: pl.DataFrame) -> pl.DataFrame:
    """Each year's first month with reversed signs. Storage is exempt: it may fill one month and empty the next."""
    months = profile.filter(~pl.col("technology").is_in(STORAGE)).sort("first_day")
    failing = reversed_signs(
        months.with_columns(year="named", named=pl.format("{} in {}", "named", _MONTH)), REVERSED_MONTH
    )
    return failing.unique(["station_id", "year"], keep="first")


def stuck_metering(profile: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """A month in which a unit's metering never moves, though its FPNs do."""
    months = profile.filter(pl.col("periods") >= _LEAST_READINGS).with_columns(
        level=pl.col("above_mwh") / pl.col("periods") / pl.col("highest_mwh")
    )
    both = months.filter(column="metered_mwh").join(months.filter(column="fpn_mwh"), [*by, "first_day"])
    stuck = (pl.col("active") > 0) & (pl.col("level") > 1 - 1e-9) & (pl.col("level_right") < 0.9)
    return _said(both, stuck, "{}: it never moves in {}, though the FPNs do.", "named", _MONTH)


def dead_months(profile: pl.DataFrame, series: list[str]) -> pl.DataFrame:
    """A month in which an import that is otherwise hardly ever 0 is read, and is 0 throughout."""
    live, read = pl.col("active") > 0, pl.col("periods") - pl.col("import_unread")
    steady = pl.sum("active").over(series) > (1 - RARELY) * read.filter(live).sum().over(series)
    dead = steady & ~live & (read >= _LEAST_READINGS)
    return _said(profile.filter(column="import_mwh"), dead, "{}: it is 0 all through {}.", "named", _MONTH)


def stray_export(totals: pl.DataFrame, sites: pl.DataFrame) -> pl.DataFrame:
    """The sites whose export exceeds their import capacity, but that export in only a few readings of the year."""
    sized = totals.join(sites.group_by("party_id").agg(pl.max("capacity_kva")), "party_id").with_columns(
        rare=pl.col("active") < RARELY * pl.max("periods").over("party_id")
    )
    stray = (pl.col("column") == "export_mwh") & pl.col("rare") & (UNLIKELY * _capacity_mw() < _HIGHEST_MW)
    text = "{}: it reaches {} MW in a few readings, on an import capacity of {} MW."
    return _said(sized, stray, text, "named", _rounded(_HIGHEST_MW), _rounded(_capacity_mw()))


def against_tec(load_factors: pl.DataFrame) -> pl.DataFrame:
    """The years with a load factor well above 1. A station may run a little above its TEC in cold weather."""
    factor = pl.col("load_factor")
    return _said(load_factors, factor > UNLIKELY, "Its load factor in {} is {}.", "data_year", _rounded(factor))


def with_site_sizes(rows: pl.DataFrame, sites: pl.DataFrame) -> pl.DataFrame:
    """With each party's capacity_mw, and the most_mw of its voltage. An import capacity says nothing of export."""
    sized = rows.join(sites.select("party_id", site_row(), "voltage", "capacity_kva"), ["party_id", "site_row"], "left")
    return sized.with_columns(capacity_mw=pl.when(column="import_mwh").then(_capacity_mw()), most_mw=_most_mw())


def against_voltage(totals: pl.DataFrame) -> pl.DataFrame:
    text = "{}: the highest reading is {} MW, where such a connection carries under {} MW."
    unsized = pl.col("capacity_mw").is_null()
    return _said(
        totals, unsized & (pl.col("most_mw") < _HIGHEST_MW), text, "named", _rounded(_HIGHEST_MW), _rounded("most_mw")
    )


def against_zone(volumes: pl.DataFrame, bases: pl.DataFrame) -> pl.DataFrame:
    """A party with more demand than the whole of its zone. Only bases of the size of Great Britain's can show that."""
    triad_mw = pl.col("hh_triad_mw") + pl.col("nhh_triad_mw")
    zones = bases.filter(triad_mw.sum() >= NATIONAL_TRIAD_MW).select(
        "demand_zone", zone_mw=triad_mw, nhh="nhh_evening_mwh"
    )
    both = volumes.join(zones, "demand_zone")
    evening = (pl.col("demand_class") == "nhh") & (pl.col("evening_mwh") > UNLIKELY * pl.col("nhh"))
    of_evening = "Its NHH energy from 4pm to 7pm in zone {} is {} MWh, and the whole zone's is {} MWh."
    of_triads = "Its Triad demand in zone {} is {} MW, and the whole zone's is {} MW."
    too_high = ~evening & (pl.col("triad_mw") > UNLIKELY * pl.col("zone_mw"))
    return pl.concat(
        [
            _said(both, evening, of_evening, "demand_zone", _rounded("evening_mwh"), _rounded("nhh")),
            _said(both, too_high, of_triads, "demand_zone", _rounded("triad_mw"), _rounded("zone_mw")),
        ]
    )


def unread_import(totals: pl.DataFrame) -> pl.DataFrame:
    """The series with export readings but no import ones. An export-only meter passes if another has the import."""
    never = pl.col("import_unread") == pl.col("periods")
    lacks = (pl.col("import_unread") > 0) & (~never | never.all().over("party_id"))
    return _said(totals, lacks, "{}: {} periods have export and no import reading.", "named", "import_unread")


def no_import(totals: pl.DataFrame, sites: pl.DataFrame) -> pl.DataFrame:
    """A Final Demand site that only ever exports, though its import is read."""
    imports, read = pl.col("column") == "import_mwh", pl.col("import_unread") < pl.col("periods")
    parties = totals.join(sites.filter("final_demand"), "party_id", "semi").group_by("party_id")
    sums = parties.agg(
        takes=pl.col("active").filter(imports).sum(),
        gives=pl.col("active").filter(~imports).sum(),
        read=(imports & read).any(),
    )
    reversed_ = pl.col("read") & (pl.col("takes") == 0) & (pl.col("gives") > 0)
    return sums.filter(reversed_).with_columns(said=pl.lit("It only ever exports, as if its signs were reversed."))


def tec_against_units(stations: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    sizes = stations.join(units.group_by("station_id").agg(units_mw=pl.sum("installed_capacity_mw")), "station_id")
    tec, installed = pl.col("tec_mw"), pl.col("units_mw")
    apart = (tec > TEC_TO_UNITS * installed) | ((tec > 0) & (installed > UNITS_TO_TEC * tec))
    return _said(sizes, apart, "It has {} MW of TEC, and {} MW of units.", _rounded(tec), _rounded(installed))


def capacity_against_voltage(sites: pl.DataFrame) -> pl.DataFrame:
    text = "Its capacity is {} kVA, where such a connection carries under {} MW."
    return _said(sites, _capacity_mw() > _most_mw(), text, _rounded("capacity_kva"), _rounded(_most_mw()))
