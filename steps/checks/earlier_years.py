"""Demand against earlier years: a series that has gone, and a site whose band has moved."""

from datetime import date
from typing import Annotated

import polars as pl

from tnuos.engine.declaring import OptionalFiles, Window, step
from tnuos.engine.summaries import Summaries
from tnuos.schemas.calendar import ChargingYear, price_control_start
from tnuos.schemas.catalogue import RESULTS
from tnuos.schemas.findings import Code, Findings
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED
from tnuos.steps.demand.volumes import summarised
from tnuos.store.reads import Files
from tnuos.transforms.demand import bands
from tnuos.transforms.demand.estimates import whole_year
from tnuos.transforms.demand.forecasts import not_forecast
from tnuos.transforms.demand.gaps import series_in_words
from tnuos.transforms.demand.meters import LOADED
from tnuos.transforms.demand.supplies import party_spans, pooled, supplies
from tnuos.transforms.demand.volumes import demand_zone, party_volumes

FROM_LAST_YEAR = Window(lambda year: ((year + -1).first_day, year.last_day))
CONTROL_SO_FAR = Window(lambda year: (min(price_control_start(year), year).first_day, year.last_day))
ABSENT = Code(
    "series_absent",
    "demand",
    "A series of the party's demand was there last year, and has no readings in this one. It counts as 0.",
    "Ingest its readings or a forecast. If it has ended, give a forecast of 0 in demand_forecasts, or a connected_to.",
    ESTIMATED,
    ("locational", "consumption"),
)
BAND_MOVED = Code(
    "band_moved",
    "residual",
    "The site's size now puts it in another band, which is charged. A site usually keeps its band for a price control.",
    "Give its band in sites, from its network's notice or its invoice.",
    ESTIMATED,
    ("residual",),
)


@step
def demand_billed(demand_spans: Rows, forecast_volumes: OptionalRows) -> bool | None:
    """Last year's demand is read only if this year has some."""
    return bool(demand_spans.height or forecast_volumes.height) or None


@step
def absent_series(
    demand_billed: bool,
    gsp_demand: Annotated[OptionalFiles, FROM_LAST_YEAR],
    demand_spans: Rows,
    demand_slots: Rows,
    meters: OptionalRows,
    flagged_sites: Rows,
    forecast_volumes: OptionalRows,
    estimated_series: OptionalRows,
    year: ChargingYear,
) -> tuple[None, Findings]:
    """Findings for the series that had demand last year and have none in this one.

    A party with no demand at all has a finding of its own, as does a listed meter with no readings.
    """
    if not gsp_demand.between(date.min, (year + -1).last_day):
        return None, []
    spans = pooled(party_spans(gsp_demand.spans(), demand_slots, meters, flagged_sites))
    gone = supplies(spans, meters, flagged_sites, year).filter(periods=0).with_columns(demand_zone())
    gone = not_forecast(gone, forecast_volumes, flagged_sites)
    gone = gone.join(estimated_series, LOADED, "anti") if estimated_series.height else gone
    gone = gone.join(
        meters.join(demand_spans, "party_id", "semi").join(demand_spans, "meter_id", "anti"), "meter_id", "anti"
    )
    gone = gone.filter(~pl.col("is_site") | pl.col("party_id").is_in(demand_spans["party_id"].implode()))
    said = pl.format(f"{year + -1} has readings of {{}}, and {year} has none.", series_in_words())
    return None, ABSENT.by_payer(gone, "party_id", said)


@step
def sites_by_size(banded_sites: Rows, site_counts: Rows) -> Rows | None:
    """The sites whose band is not stated."""
    sized = banded_sites.filter(pl.col("by_thresholds").any().over("party_id")).join(site_counts, "party_id", "anti")
    return sized if sized.height else None


@step
def sized_on_readings(sites_by_size: Rows) -> bool | None:
    return sites_by_size["on_readings"].any() or None


@step
def earlier_consumption(
    sized_on_readings: bool,
    gsp_demand: Annotated[OptionalFiles, CONTROL_SO_FAR],
    demand_slots: Rows,
    meters: OptionalRows,
    flagged_sites: Rows,
    summaries: Summaries,
    year: ChargingYear,
) -> dict[ChargingYear, Rows]:
    """Each party's measured consumption in the price control's earlier years."""

    def measured(files: Files, past: ChargingYear) -> Rows:
        spans = party_spans(files.spans(), demand_slots, meters, flagged_sites)
        summary = summarised(files, RESULTS["triads"].empty(), summaries, demand_slots)
        volumes, _ = party_volumes(summary, spans, past, "clock", triads_known=False)
        return bands.measured_consumption(whole_year(volumes, spans, RESULTS["demand_estimates"].empty(), past))

    years = sorted(set(map(ChargingYear.of, gsp_demand.months)) - {year})
    return {past: measured(gsp_demand.between(past.first_day, past.last_day), past) for past in years}


@step
def band_checks(
    sites_by_size: Rows,
    flagged_sites: Rows,
    band_thresholds: Annotated[OptionalRows, CONTROL_SO_FAR],
    earlier_consumption: dict[ChargingYear, Rows] | None,
    year: ChargingYear,
) -> tuple[None, Findings]:
    earlier = [
        bands.banded_sites(
            flagged_sites, (earlier_consumption or {}).get(past), band_thresholds.filter(charging_year=str(past)), past
        )
        for past in map(ChargingYear, range(price_control_start(year).start, year.start))
    ]
    moved = bands.moved_bands(sites_by_size, pl.concat([sites_by_size.clear(), *earlier]))
    said = pl.format(
        "From {} its size puts it in {}. Earlier in this price control it was in {}.", "first_day", "band", "was"
    )
    return None, BAND_MOVED.by_payer(moved, "party_id", said)
