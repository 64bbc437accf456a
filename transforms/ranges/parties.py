"""The terms of parties' demand bills, and the doubts about them."""

from collections import Counter

import polars as pl

from tnuos.schemas.calendar import PERIOD_HOURS, ChargingYear
from tnuos.schemas.findings import Findings
from tnuos.schemas.vocabulary import AGIC, STAGES, STATION_DEMAND
from tnuos.transforms.demand.charges import EXPORT
from tnuos.transforms.demand.sites import SERIES, connected, loss_factor
from tnuos.transforms.generation.capacity import units_between
from tnuos.transforms.measures import KW_PER_MW, KWH_PER_MWH, PENCE_PER_POUND
from tnuos.transforms.peaks import PEAKS
from tnuos.transforms.plausibility import STORAGE
from tnuos.transforms.ranges.pricing import doubt, doubt_of
from tnuos.transforms.ranges.spreads import spread

_EVENING_PERIODS = 6
_GBP_PER_MWH = KWH_PER_MWH / PENCE_PER_POUND  # At 1 p/kWh.
_RATE, _VOLUME, _AT_TRIADS = pl.col("rate"), pl.col("volume"), pl.col("volume_unit") == "MW"
_EXPORT = pl.col("element") == "embedded_export"


def terms_of(charge_lines: pl.DataFrame, paid_for_export: pl.DataFrame, residual_charges: pl.DataFrame) -> pl.DataFrame:
    """A locational term is in £ per MW or MWh. A residual one is a band's whole charge, at a volume of 1."""
    lines = charge_lines.with_columns(
        element=pl.when(line=EXPORT).then(pl.lit("embedded_export")).otherwise(pl.lit("locational")),
        term=pl.concat_str(*SERIES[1:], "line", separator=" "),
        rate=_RATE * pl.when(_AT_TRIADS).then(KW_PER_MW).otherwise(_GBP_PER_MWH),
    )
    no_export = paid_for_export.join(lines.filter(_EXPORT), "party_id", "anti").with_columns(
        element=pl.lit("embedded_export"), term=pl.lit(""), rate=0.0, volume=0.0, volume_unit=pl.lit("MW")
    )
    bands = residual_charges.select(
        "party_id", element=pl.lit("residual"), term="band", rate="residual_gbp", volume=1.0
    )
    terms = pl.concat([lines, no_export, bands], how="diagonal")
    return terms.with_columns(payer_id="party_id", volume_if_positive=pl.lit(None, pl.Float64))


def unknown_readings(findings: Findings, estimates: pl.DataFrame) -> pl.DataFrame:
    """For each party and doubt: how many `periods` and `triads` are not known, and what has been estimated for them."""
    counts: Counter[tuple[str | None, str | None]] = Counter()
    for finding in findings:
        counts[finding.payer_id, doubt_of(finding)] += finding.unread
    unread = pl.DataFrame(
        [(*key, count) for key, count in counts.items() if count],
        {"party_id": pl.String, "doubt": pl.String, "unread": pl.Float64},
        orient="row",
    )
    at_triads = pl.col("doubt") == "unread Triads"
    to_come = estimates.group_by("party_id").agg(
        doubt=pl.lit("rest of the year"),
        periods=pl.max("periods_estimated").cast(pl.Float64),
        triads=pl.max("triad_share") * PEAKS,
        estimated_mwh=pl.sum("annual_mwh"),
    )
    gaps = unread.select(
        "party_id",
        "doubt",
        periods=pl.col("unread") * ~at_triads,
        triads=pl.col("unread") * at_triads,
        estimated_mwh=0.0,
    )
    return pl.concat([gaps, to_come])


def capacities(sites: pl.DataFrame, units: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """Each site's highest capacity_mw in the year, and its highest line loss factor. A supplier has neither.

    A station's is that of its storage and station demand units, if it has any.
    """
    capacity = pl.col("capacity_kva").replace(0, None) / KW_PER_MW
    of_sites = (
        connected(sites, year)
        .group_by("party_id")
        .agg(capacity_mw=pl.when(capacity.null_count() == 0).then(capacity.max()), losses=loss_factor().max())
    )
    importing = units_between(units, *year.winter).filter(pl.col("technology").is_in([*STORAGE, STATION_DEMAND]))
    of_stations = importing.group_by(party_id="station_id").agg(
        capacity_mw=pl.sum("installed_capacity_mw").replace(0, None), losses=1.0
    )
    return pl.concat([of_sites, of_stations.join(of_sites, "party_id", "anti")])


def volume_doubts(
    terms: pl.DataFrame, unknown: pl.DataFrame, estimates: pl.DataFrame, sizes: pl.DataFrame, year: ChargingYear
) -> pl.DataFrame:
    """A reading that is not known lies between nothing and the site's capacity.

    That is a capacity to import, so it bounds no export. A party that has never exported is taken not to.
    """
    terms = terms.filter(pl.col("element") != "residual").join(sizes, "party_id", "left")
    most_mw = pl.when(_RATE == 0).then(0.0).when(~_EXPORT).then(pl.col("capacity_mw") * pl.col("losses"))
    added = estimates.group_by(SERIES).agg(
        pl.sum("triad_mw", "triad_export_mw", "evening_mwh"),
        annual_mwh=(pl.col("annual_mwh") * pl.col("line_loss_factor")).sum(),
    )
    evenings = pl.col("line") == "4-7pm energy"
    energy = pl.when(evenings).then("evening_mwh").otherwise("annual_mwh")
    estimate = pl.when(_EXPORT).then("triad_export_mw").when(_AT_TRIADS).then("triad_mw").otherwise(energy).fill_null(0)
    running = pl.col("doubt") == "rest of the year"
    evening_periods = pl.when(running).then((pl.col("periods") / 48).ceil()).otherwise(year.days) * _EVENING_PERIODS
    periods = pl.when(evenings).then(pl.min_horizontal("periods", evening_periods)).otherwise("periods")
    size = pl.when(_AT_TRIADS).then(pl.col("triads").clip(0, PEAKS) / PEAKS).otherwise(periods * PERIOD_HOURS)
    rows = terms.join(unknown, "party_id").join(added, SERIES, "left")
    rows = rows.with_columns(room=pl.when(size == 0).then(0.0).otherwise(size * most_mw), stood_in=estimate * running)
    down, up = -pl.col("stood_in"), (pl.col("room") - pl.col("stood_in")).clip(0)
    return pl.concat(
        [
            doubt(rows, pl.col("doubt"), hard=True, volume_down=down, volume_up=up),
            doubt(
                terms.filter(_AT_TRIADS),
                "other Triads",
                hard=True,
                volume_down=-_VOLUME,
                volume_up=(most_mw - _VOLUME).clip(0),
            ),
        ]
    )


def band_doubts(
    terms: pl.DataFrame, unknown: pl.DataFrame, sizes: pl.DataFrame, banded: pl.DataFrame, bands: pl.DataFrame
) -> pl.DataFrame:
    """How far a residual charge could move, for a site that is banded on its readings and lacks some.

    The site may be in any band that the missing readings could take it to. With no known capacity, they have no upper
    limit. `banded` has each site's rows with its measured_mwh, and `bands` each band's thresholds and tariff.
    """
    rows = banded.filter("on_readings").join(unknown, "party_id").join(sizes, "party_id")
    read = pl.col("measured_mwh") - pl.col("estimated_mwh")
    most = read + pl.col("periods") * PERIOD_HOURS * pl.col("capacity_mw").fill_null(float("inf"))
    within_reach = rows.join(bands.filter(measure="annual_mwh").drop("band"), "voltage").filter(
        read <= pl.col("upper").fill_null(float("inf")), most.fill_nan(read) > pl.col("lower").fill_null(-1)
    )
    days = pl.col("site_days").filter(pl.col("first_day").is_first_distinct()).sum()
    charges = within_reach.group_by("party_id", "doubt", term="band").agg(
        least=pl.min("gbp_per_site_day") * days, most=pl.max("gbp_per_site_day") * days
    )
    reached = terms.filter(element="residual").join(charges, ["party_id", "term"])
    down, up = ((pl.col(end) - _RATE).round(2) for end in ("least", "most"))
    return doubt(reached, pl.col("doubt"), hard=True, rate_down=down.clip(upper_bound=0), rate_up=up.clip(0))


def tariff_doubts(terms: pl.DataFrame, zones: pl.DataFrame, agic_gbp_per_kw: float) -> pl.DataFrame:
    """How far each demand tariff that is not final could move, going by the errors of NESO's past forecasts.

    No tariff goes below 0, and one at 0 rises only if its zone's elements could pass 0.
    """
    locational = pl.col("peak_gbp_per_kw") + pl.col("year_round_gbp_per_kw")
    terms = terms.join(zones.select("demand_zone", locational=locational), "demand_zone", "left")
    imports, exports = (terms.filter(element=name) for name in ("locational", "embedded_export"))
    exports = exports.with_columns(unit=pl.when(_VOLUME != 0).then(KW_PER_MW).otherwise(0))
    of_agic = spread("indexed")[1] * agic_gbp_per_kw * pl.col("unit")
    doubts = [doubt(exports, AGIC, rate_down=-of_agic, rate_up=of_agic)]
    for stage in STAGES[:-1]:
        hh, nhh, residual = (spread(name, stage) for name in ("hh_gbp_per_kw", "nhh_p_per_kwh", "residual"))
        reach = ((pl.col("locational").fill_null(0).clip(upper_bound=0) + hh[1]) / hh[1]).clip(0)
        for table, (fall, rise), unit, own in (
            ("published_hh_tariffs", hh, KW_PER_MW, _AT_TRIADS),
            ("published_nhh_tariffs", nhh, _GBP_PER_MWH, ~_AT_TRIADS),
        ):
            down, up = pl.max_horizontal(fall * unit, -_RATE) * own, rise * unit * reach * own
            doubts.append(doubt(imports, f"{table} {stage}", rate_down=down, rate_up=up))
        fall, rise = (end * pl.col("unit") for end in hh)
        doubts += [
            doubt(exports, f"published_hh_tariffs {stage}", rate_down=-rise, rate_up=pl.min_horizontal(-fall, -_RATE)),
            doubt(
                terms.filter(element="residual"),
                f"published_residual_tariffs {stage}",
                rate_down=_RATE * residual[0],
                rate_up=_RATE * residual[1],
            ),
        ]
    return pl.concat(doubts)
