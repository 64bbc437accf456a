"""Who pays the demand residual, and how much."""

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.calendar import TODAYS_RULES_FROM, ChargingYear, day_count
from tnuos.schemas.errors import listing
from tnuos.schemas.findings import Code, Findings, assumed
from tnuos.schemas.origin import ORIGIN_COLUMNS
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED, INCOMPLETE, UNMETERED
from tnuos.transforms.demand import bands
from tnuos.transforms.demand import residual as rules
from tnuos.transforms.demand import site_counts as counts
from tnuos.transforms.demand.sites import connected
from tnuos.transforms.editions import uses_by_payer

NO_BAND = Code(
    "no_band",
    "residual",
    "The party has Final Demand but no residual band.",
    "Give its voltage and capacity_kva or annual_mwh in sites, or its bands in residual_sites; or mark it Non-Final. "
    "A site's size needs the year's band_thresholds.",
    INCOMPLETE,
    ("residual",),
)
BAND_UNPRICED = Code(
    "band_tariff_unknown",
    "residual",
    "One of the party's bands has no residual tariff in the year.",
    "Ingest that band's row of residual_bands.",
    INCOMPLETE,
    ("residual",),
)
LISTED_TWICE = Code(
    "site_listed_twice",
    "residual",
    "The party is in both residual_sites and sites, with different days. Its residual goes by residual_sites.",
    "Take it out of one of them.",
)
BAND_OF_VOLTAGE = Code(
    "band_against_voltage",
    "residual",
    "The site's stated band is not one of its voltage's. The band is used.",
    "Correct its band or its voltage in sites.",
    ESTIMATED,
    ("residual",),
)
COUNT_OUTRANKED = Code(
    "site_count_outranked",
    "residual",
    "A row of residual_sites for the whole year, or for all zones, is not used, because others give months or zones.",
    "Ingest a file that has all the year's rows that you want, with --replace.",
)
MONTHS_LACKING = Code(
    "site_counts_missing",
    "residual",
    "residual_sites gives the party's sites by month, and lacks some months. They count as 0, but for those at the "
    "end of a year that is estimated or forecast, which take the latest count.",
    "Ingest those months, with 0 site_days for one in which it had no sites.",
    ESTIMATED,
    ("residual",),
)


@step
def site_counts(residual_sites: OptionalRows) -> tuple[Rows, Findings]:
    outranked = counts.is_outranked()
    said = pl.format("Its {} row for the whole year or for all zones is not used: others give months or zones.", "band")
    return residual_sites.filter(~outranked).drop(ORIGIN_COLUMNS), [
        *COUNT_OUTRANKED.by_payer(residual_sites.filter(outranked), "party_id", said),
        *uses_by_payer("residual_sites", residual_sites.filter(~outranked), "party_id", "residual"),
    ]


@step
def banded_sites(
    flagged_sites: Rows, band_thresholds: OptionalRows, whole_year_volumes: Rows, year: ChargingYear
) -> Rows:
    return bands.banded_sites(flagged_sites, bands.measured_consumption(whole_year_volumes), band_thresholds, year)


@step
def residual_payers(
    site_counts: Rows,
    banded_sites: Rows,
    flagged_sites: Rows,
    band_thresholds: OptionalRows,
    whole_year_volumes: Rows,
    forecast_volumes: OptionalRows,
    demand_forecasts: OptionalRows,
    demand_estimates: OptionalRows,
    year: ChargingYear,
) -> tuple[Rows, Findings]:
    """Every party with Final Demand, and its bands. The band is null where it is not known."""
    counted, banded = _one_source(site_counts, banded_sites)
    running = pl.concat([demand_forecasts["party_id"], demand_estimates["party_id"]]).implode()
    to_come = counts.days_left(counted.filter(pl.col("party_id").is_in(running)), year)
    listed = pl.concat(
        [
            counts.with_days(counted).with_columns(basis=pl.lit("residual_sites")),
            to_come.with_columns(basis=pl.lit("the latest count, for the days left")),
            banded,
        ],
        how="diagonal",
    )
    importing = forecast_volumes.filter(pl.sum_horizontal("triad_mw", "evening_mwh") > 0)
    final = pl.concat(rows.filter("final_demand").select("party_id") for rows in (whole_year_volumes, importing))
    unknown = final.unique().join(listed, on="party_id", how="anti")
    payers = pl.concat([listed, unknown], how="diagonal")
    if year < TODAYS_RULES_FROM:
        return payers.clear(), []
    by_size, stated = banded.filter("by_thresholds"), connected(flagged_sites, year).join(banded, "party_id", "semi")
    findings = [
        *NO_BAND.each(unknown["party_id"], f"It has Final Demand, but no site connected in {year}."),
        *NO_BAND.each(
            banded.filter(pl.col("band").is_null())["party_id"],
            "Its size is not known: a site with under 98% of the year's data must give it."
            if band_thresholds.height
            else f"{year} has no band_thresholds.",
        ),
        *LISTED_TWICE.each(_days_differ(counted, flagged_sites, year)),
        *BAND_OF_VOLTAGE.by_payer(
            bands.stated_against_voltage(stated),
            "party_id",
            pl.format("Its band is {}, at {} voltage.", "band", "voltage"),
        ),
        *_of_missing_months(counted, to_come, year),
        *uses_by_payer("band_thresholds", by_size.join(band_thresholds, on="band"), "party_id", "residual"),
    ]
    if by_size.height:
        findings += assumed(
            "residual", "A site is banded on this year's capacity or consumption; its network may use earlier ones."
        )
    return payers, findings


def _one_source(counted: Rows, banded: Rows) -> tuple[Rows, Rows]:
    """`residual_sites` comes before `sites`, unless they agree on each band's days. `sites` then has the dates too."""
    days = [rows.group_by("party_id", "band").agg(pl.sum("site_days")) for rows in (counted, banded)]
    both = days[0].join(days[1], ["party_id", "band"], "full", coalesce=True)
    same = (pl.col("band") != UNMETERED) & pl.col("site_days").eq_missing(pl.col("site_days_right"))
    counted = counted.join(both.filter(same.fill_null(False).all().over("party_id")), "party_id", "anti")
    return counted, banded.join(counted, "party_id", "anti")


def _days_differ(counted: Rows, sites: Rows, year: ChargingYear) -> pl.Series:
    """The sites whose rows of `residual_sites` do more than state their bands."""
    days = day_count(pl.col("first_day"), pl.col("last_day")).filter("final_demand").sum()
    both = (
        counted.join(sites, "party_id", "semi")
        .group_by("party_id")
        .agg(pl.sum("site_days"))
        .join(connected(sites, year).group_by("party_id").agg(days=days), "party_id", "left")
    )
    return both.filter(pl.col("site_days").ne_missing(pl.col("days")))["party_id"]


def _of_missing_months(counted: Rows, to_come: Rows, year: ChargingYear) -> Findings:
    series = ["party_id", "demand_zone"]
    starts = to_come.group_by(series).agg(pl.min("first_day"))
    lacking = counts.missing_months(counted, year).join(starts, series, "left", nulls_equal=True, maintain_order="left")
    stretches = lacking.group_by(*series, filled=pl.col("month") >= pl.col("first_day"), maintain_order=True).agg(
        pl.col("month").dt.strftime("%B %Y")
    )
    return [
        MONTHS_LACKING(
            f"It has no count of sites{f' in zone {zone}' if zone else ''} for {listing(months, most=3)}. "
            f"{'The latest count stands in' if filled else 'They count as 0'}.",
            party,
        )
        for party, zone, filled, months in stretches.rows()
    ]


@step
def residual_charges(residual_tariffs: Rows, residual_payers: Rows) -> tuple[Rows, Findings]:
    unpriced = residual_payers.drop_nulls("band").join(residual_tariffs, on="band", how="anti")
    findings = BAND_UNPRICED.by_payer(unpriced, "party_id", pl.format("Band {} has no residual tariff.", "band"))
    return rules.residual_charges(residual_payers, residual_tariffs), findings
